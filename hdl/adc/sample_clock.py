"""Sampling instants at any rate, with no drift against the system clock."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.link.registers import RATE_BITS, RATE_SECONDS


class SampleClock(wiring.Component):
    """Pulses `tick` exactly `rate` times in 1000 seconds, each within one cycle of its ideal time.

    The phase is kept modulo the clock frequency rather than a power of two, so nothing is ever rounded.
    The first tick comes one period after `restart`.
    """

    def __init__(self, clock_hz: int) -> None:
        self._turn = clock_hz * RATE_SECONDS
        super().__init__({"rate": In(RATE_BITS), "restart": In(1), "tick": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shape = signed(self._turn.bit_length() + 1)
        phase, step = Signal(shape, init=-self._turn), Signal(shape)
        due = ~phase[-1] & ~self.tick  # the turn is taken off one cycle after the phase passes zero

        m.d.sync += [
            self.tick.eq(due),
            step.eq(Mux(due, self.rate - self._turn, self.rate)),
            phase.eq(phase + step),
        ]
        with m.If(self.restart):
            m.d.sync += [phase.eq(-self._turn), step.eq(0), self.tick.eq(0)]
        return m
