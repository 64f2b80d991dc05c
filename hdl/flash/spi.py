"""The bus of a serial flash, in SPI mode 0."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..adc.controller import cycles

_SCLK_HZ = 10e6  # a fifth of what the parts take: the ECP5's path to this pin is slow, and nothing times it
_FEWEST_CYCLES = 2  # to half a period
_GAP = 4  # half periods between commands

PINS = wiring.Signature({"cs_n": Out(1, init=1), "sclk": Out(1), "copi": Out(1), "cipo": In(1)})


class Spi(wiring.Component):
    """A pulse of `start` while `idle` exchanges the top 8 or 32 bits of `send` for the bottom ones of `word`.

    With `command`, the part is first deselected and selected again. It stays selected until then, or until `release`.
    The input is read as SCLK falls, which leaves the part and the pads a whole period.
    """

    pins: Out(PINS)
    start: In(1)
    command: In(1)
    whole_word: In(1)
    send: In(32)
    release: In(1)
    idle: Out(1, init=1)
    word: Out(32)

    def __init__(self, clock_hz: float) -> None:
        self._half_period = max(cycles(0.5 / _SCLK_HZ, clock_hz), _FEWEST_CYCLES)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m, pins = Module(), self.pins
        divider, edge = Signal(range(self._half_period)), Signal()
        gap, bits_left = Signal(range(_GAP + 1)), Signal(5)

        m.d.comb += pins.copi.eq(self.word[-1])
        m.d.sync += [divider.eq(divider + 1), edge.eq(divider == self._half_period - 2)]
        with m.If(edge | self.idle):
            m.d.sync += [divider.eq(0), edge.eq(0)]
        with m.If(self.release):
            m.d.sync += pins.cs_n.eq(1)

        with m.If(self.idle & self.start):
            m.d.sync += [self.idle.eq(0), self.word.eq(self.send), bits_left.eq(Mux(self.whole_word, 31, 7))]
            m.d.sync += gap.eq(Mux(self.command, _GAP, 0))
        with m.Elif(edge & gap.any()):
            m.d.sync += [gap.eq(gap - 1), pins.cs_n.eq(gap != 1)]
        with m.Elif(edge):
            m.d.sync += pins.sclk.eq(~pins.sclk)
            with m.If(pins.sclk):
                m.d.sync += [self.word.eq(Cat(pins.cipo, self.word)), bits_left.eq(bits_left - 1)]
                m.d.sync += self.idle.eq(bits_left == 0)
        return m
