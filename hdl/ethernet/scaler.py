"""A value times a gain, with no hardware multiplier."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.layout import GAIN_BITS, GAIN_FRACTION_BITS
from ..fixed.arithmetic import saturate


class Scaler(wiring.Component):
    """Rounds and limits as `golden.ethernet.merger.scaled` does, one bit of the value a cycle.

    `busy` is high from the cycle after `start` until `product` is ready, and `gain` must hold for as long.
    """

    start: In(1)
    value: In(signed(GAIN_FRACTION_BITS))
    gain: In(signed(GAIN_BITS))
    busy: Out(1)
    product: Out(signed(32))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Each step halves the total, so the value's 32 bits shift out exactly the gain's 32 of fraction.
        bits, total, step = Signal(len(self.value)), Signal(signed(GAIN_BITS + 1)), Signal(range(len(self.value) + 1))
        sign = step == len(bits) - 1
        addend = Mux(bits[0], self.gain ^ sign.replicate(GAIN_BITS).as_signed(), 0)
        with m.If(self.start):
            m.d.sync += [bits.eq(self.value), total.eq(1 << GAIN_FRACTION_BITS - 1), step.eq(0), self.busy.eq(1)]
        with m.Elif(step == len(bits)):
            m.d.sync += [self.product.eq(saturate(total, len(self.product))[0]), self.busy.eq(0)]
        with m.Elif(self.busy):
            m.d.sync += [total.eq(total + addend + (sign & bits[0]) >> 1), bits.eq(bits >> 1), step.eq(step + 1)]
        return m
