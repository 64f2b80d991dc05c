"""Packs each sampling instant's results into a frame, and queues frames for the line."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import MAX_CHANNELS
from ...spec.link.packets import CHANNEL_FIELDS, FRAME_HEADER, QUEUE_BYTES, SYNC, VERSION, Kind, frame_bytes
from ..adc.acquisition import FrameBeat
from ..beats import CHANNEL, ResultBeat
from .packet_queue import PacketQueue
from .transmitter import PacketBeat

_BITS = {kind: sum(fields.values()) for kind, fields in CHANNEL_FIELDS.items()}


class Framer(wiring.Component):
    """Takes a frame's announcement, then its results up to `last_channel`, at one bit a cycle.

    It never waits for the line: a frame for which there is no room is dropped whole, and `dropped` pulses.
    One that starts while `keeping_up` is high is never dropped.
    `frames.ready` means that the last frame has left the core.
    """

    def __init__(self, *, has_phasors: bool = True) -> None:
        self._kept_bits = _BITS[Kind.PHASORS] if has_phasors else sum(FRAME_HEADER.values())  # zeros follow them
        super().__init__(
            {
                "frames": In(stream.Signature(FrameBeat)),
                "results": In(stream.Signature(ResultBeat)),
                "last_channel": In(CHANNEL),
                "stream_channels": In(MAX_CHANNELS),
                "stream_phasors": In(1),
                "generation": In(FRAME_HEADER["generation"]),
                "packets": Out(stream.Signature(PacketBeat)),
                "keeping_up": Out(1),
                "dropped": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.queue = queue = PacketQueue(QUEUE_BYTES, frame_bytes(Kind.PHASORS, MAX_CHANNELS))
        wiring.connect(m, queue.packets, wiring.flipped(self.packets))
        result = self.results.payload

        header = Signal(data.StructLayout(FRAME_HEADER))
        m.d.comb += [
            self.keeping_up.eq(queue.half_empty),
            header.sync.eq(SYNC),
            header.kind.eq(Mux(self.stream_phasors, Kind.PHASORS.value, Kind.CURRENTS.value)),
            header.version.eq(VERSION),
            header.channels.eq(self.stream_channels & Cat(self.last_channel >= k for k in range(MAX_CHANNELS))),
            header.health.eq(self.frames.payload.health),
            header.generation.eq(self.generation),
            header.sequence.eq(self.frames.payload.sequence),
        ]

        bits = Signal(self._kept_bits, reset_less=True)
        bits_left = Signal(range(_BITS[Kind.PHASORS]))  # less one
        wanted = Signal(MAX_CHANNELS)  # from the next result's channel up
        filled = Signal(range(8))
        keeping, last = Signal(), Signal()
        # These steer all the bits, so each comes straight from a register of its own.
        between, taking = Signal(init=1), Signal()
        m.d.comb += [self.frames.ready.eq(between), self.results.ready.eq(taking)]
        with m.If(between):
            m.d.sync += bits.eq(header)
        with m.Elif(taking):
            m.d.sync += bits.eq(Cat(result[name] for name in CHANNEL_FIELDS[Kind.PHASORS]))
        with m.Else():
            m.d.sync += bits.eq(bits >> 1)

        def emit(bit: Any) -> None:
            m.d.sync += [queue.beat.octet.eq(Cat(queue.beat.octet[1:], bit)), filled.eq(filled + 1)]
            m.d.sync += queue.push.eq(keeping & (filled == 7))

        m.d.sync += [queue.push.eq(0), queue.beat.end.eq(0), self.dropped.eq(0)]
        with m.FSM():
            with m.State("between"):
                streaming = header.channels.any()
                m.d.sync += [bits_left.eq(len(header.as_value()) - 1), wanted.eq(header.channels), last.eq(0)]
                m.d.sync += keeping.eq(streaming & queue.room)
                with m.If(self.frames.valid):
                    m.d.sync += [between.eq(0), self.dropped.eq(streaming & ~queue.room)]
                    m.next = "shift"
            with m.State("shift"):
                emit(bits[0])
                m.d.sync += bits_left.eq(bits_left - 1)
                with m.If((bits_left == 0) & last):
                    m.next = "pad"
                with m.Elif(bits_left == 0):
                    m.d.sync += taking.eq(1)
                    m.next = "take"
            with m.State("take"):
                m.d.sync += bits_left.eq(Mux(self.stream_phasors, _BITS[Kind.PHASORS] - 1, _BITS[Kind.CURRENTS] - 1))
                final = result.channel == self.last_channel
                with m.If(self.results.valid):
                    m.d.sync += [wanted.eq(wanted >> 1), last.eq(final), taking.eq(~wanted[0] & ~final)]
                    with m.If(wanted[0]):
                        m.next = "shift"
                    with m.Elif(final):
                        m.next = "pad"
            with m.State("pad"):
                with m.If(filled != 0):
                    emit(0)
                with m.Else():
                    m.d.sync += [queue.beat.end.eq(1), queue.push.eq(keeping), between.eq(1)]
                    m.next = "between"
        return m
