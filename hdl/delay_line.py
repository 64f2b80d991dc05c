"""Holds each channel's measurements until the program's answer for them is ready."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ..spec.formats import MAX_DELAY
from .beats import DetectionBeat
from .pipeline import NEVER_READ_WHILE_WRITTEN, registered

_POSITION_BITS = MAX_DELAY.bit_length()


class DelayLine(wiring.Component):
    """`latency` cycles after `push`, `delayed` is that channel's beat from `length` pushes before, or zeros.

    `beat` must hold from `push` for as long as `delayed` is wanted.
    """

    length: In(_POSITION_BITS)
    clear: In(1)
    push: In(1)
    beat: In(DetectionBeat)
    delayed: Out(DetectionBeat)

    latency = 5
    delay = latency  # its released name

    def __init__(self, channels: int) -> None:
        super().__init__()
        self._channels = channels

    def elaborate(self, platform: Any) -> Module:
        m, channel = Module(), self.beat.channel

        # Each count's top bit sticks once the ring has filled.
        counts = Signal(data.ArrayLayout(_POSITION_BITS + 1, self._channels))
        count = Signal(_POSITION_BITS + 1, reset_less=True)
        with m.If(self.push):
            m.d.sync += count.eq(counts[channel])
        position = count[:-1]
        writing = registered(m, self.push, "writing", reset=True)
        with m.If(self.clear):
            m.d.sync += counts.eq(0)
        with m.Elif(writing):
            m.d.sync += counts[channel].eq((position + 1) | (count[-1] << _POSITION_BITS))

        earlier = registered(m, (position - self.length)[:_POSITION_BITS], "earlier")
        filled = registered(m, count >= self.length, "filled")

        # Samples and flags apart, so that each fits one block RAM with no multiplexer after it.
        beat, stored = self.beat, []
        for part in (beat.sample, Cat(beat.saturated, beat.negative, beat.clipped, beat.overflow)):
            depth = self._channels << _POSITION_BITS
            ring = memory.Memory(shape=len(part), depth=depth, init=[], attrs=NEVER_READ_WHILE_WRITTEN)
            m.submodules += ring
            write, read = ring.write_port(), ring.read_port()
            m.d.comb += [write.en.eq(writing), write.addr.eq(Cat(position, channel)), write.data.eq(part)]
            m.d.comb += read.addr.eq(Cat(earlier, channel))
            stored.append(registered(m, read.data, "stored"))
        m.d.comb += self.delayed.eq(Cat(channel, registered(m, Mux(filled, Cat(stored), 0), "delayed")))
        return m
