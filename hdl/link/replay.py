"""Samples from the host, in place of an ADC's."""

from typing import Any

from amaranth.hdl import Module, ResetInserter, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import SAMPLE_BITS
from ...spec.link.registers import REPLAY_DEPTH
from ..adc.acquisition import FrameBeat
from ..beats import CHANNEL, SampleBeat
from .queue import Queue
from .receiver import MessageLayout


class Replay(wiring.Component):
    """Takes a SAMPLE only if its address is `position`, so the host can send again from a lost one.

    A frame starts only once all its samples are here: a host that goes away leaves the core between frames.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "request": In(MessageLayout),
                "sample": In(1),
                "position": Out(16),
                "last_channel": In(CHANNEL),
                "restart": In(1),
                "frames": Out(stream.Signature(FrameBeat)),
                "samples": Out(stream.Signature(SampleBeat)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        queue = Queue(signed(SAMPLE_BITS), REPLAY_DEPTH)
        m.submodules.queue = ResetInserter(self.restart)(queue)
        beat, sequence = self.samples.payload, self.frames.payload.sequence
        enough, feeding = Signal(), Signal()

        m.d.comb += [queue.entry.eq(self.request.data), beat.sample.eq(queue.oldest.payload)]
        m.d.sync += queue.push.eq(self.sample & (self.request.address == self.position) & (queue.level != REPLAY_DEPTH))
        m.d.sync += enough.eq(queue.oldest.valid & (queue.level >= self.last_channel))
        with m.If(queue.push):
            m.d.sync += self.position.eq(self.position + 1)

        m.d.comb += self.frames.valid.eq(enough & ~feeding)
        m.d.comb += [
            self.samples.valid.eq(feeding & queue.oldest.valid),
            queue.oldest.ready.eq(feeding & self.samples.ready),
        ]
        with m.If(self.frames.ready & self.frames.valid):
            m.d.sync += [feeding.eq(1), beat.channel.eq(0), sequence.eq(sequence + 1)]
        with m.If(self.samples.valid & self.samples.ready):
            m.d.sync += [feeding.eq(beat.channel != self.last_channel), beat.channel.eq(beat.channel + 1), enough.eq(0)]
        with m.If(self.restart):
            m.d.sync += [self.position.eq(0), sequence.eq(0), enough.eq(0), queue.push.eq(0)]
        return m
