"""Sampling instants locked to a pulse per second."""

import math
from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.layout import CLOCK, HOLDOVER_SECONDS, RATE_BITS
from ..pipeline import registered

_PULL_IN = 150e-6  # at least; it is rounded up to a power of two of cycles
_AGREEMENT_SECONDS = 4e-6
_SMOOTHING_BITS = 2  # once locked, each pulse corrects a quarter of the error in the second's length


class PulseClock(wiring.Component):
    """Ticks `rate` times a second, with `count` 0 at `offset_cycles` after each rising edge of `pulse`.

    It measures the second in cycles and spreads the ticks evenly over it. An edge counts only if it comes a second
    after the one before. `locked` rises when one comes within 4 µs of where the last measurement put it; from then
    on no other counts. Without them the clock runs on as measured, and `locked` falls `HOLDOVER_SECONDS` after the
    first that was missed. The first tick after a reset comes one period later, with `count` 0.
    """

    pulse: In(1)
    rate: In(RATE_BITS)
    offset_cycles: In(CLOCK.settings["offset_cycles"])
    tick: Out(1)
    count: Out(RATE_BITS, init=(1 << RATE_BITS) - 1)  # changes with `tick`
    locked: Out(1)

    def __init__(self, clock_hz: int) -> None:
        super().__init__()
        self._clock_hz = clock_hz

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        surplus, accepted = self._measure(m, self._delayed_edge(m))

        # As in SampleClock, the phase is kept modulo the second itself, so that nothing is rounded.
        shape = signed(self._clock_hz.bit_length() + 2)
        second = Signal(shape, init=-self._clock_hz)  # negated
        phase, step, turn = Signal(shape, init=-self._clock_hz), Signal(shape), Signal(shape)
        due, last = ~phase[-1] & ~self.tick, Signal()
        m.d.sync += [second.eq(-self._clock_hz - surplus), turn.eq(second + self.rate)]
        m.d.sync += last.eq(self.count == registered(m, (self.rate - 1)[:RATE_BITS], "last_count"))
        m.d.sync += [self.tick.eq(due), step.eq(Mux(due, turn, self.rate)), phase.eq(phase + step)]
        with m.If(due):
            m.d.sync += self.count.eq(Mux(last, 0, self.count + 1))

        missed = Signal(range(HOLDOVER_SECONDS + 1))
        with m.If(due & last):
            m.d.sync += missed.eq(missed + 1)
            with m.If(missed == HOLDOVER_SECONDS):
                m.d.sync += self.locked.eq(0)

        # If a tick is nearly due, it comes now. If not, the last one stands, lest the ADC be started twice over.
        nearly_due = phase[self._clock_hz.bit_length() - 4 :].all() & ~self.tick | due
        with m.If(accepted):
            m.d.sync += [self.tick.eq(nearly_due), self.count.eq(0), last.eq(0), missed.eq(0)]
            m.d.sync += [phase.eq(second), step.eq(self.rate)]
        return m

    def _delayed_edge(self, m: Module) -> Signal:
        level, edge = Signal(), Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(self.pulse, level)
        left = Signal(signed(len(self.offset_cycles) + 1), init=-1)
        waiting, rose = ~left[-1], level & ~registered(m, level, "was_high")
        m.d.sync += edge.eq(registered(m, waiting, "was_waiting", reset=True) & ~waiting)
        with m.If(waiting):
            m.d.sync += left.eq(left - 1)
        with m.Elif(rose):
            m.d.sync += left.eq(self.offset_cycles)
        return edge

    def _measure(self, m: Module, edge: Signal) -> tuple[Signal, Signal]:
        """Returns the cycles by which a second is longer than nominal, and a pulse for each edge that counts."""
        bits = math.ceil(math.log2(_PULL_IN * self._clock_hz))
        window = round(_AGREEMENT_SECONDS * self._clock_hz)
        elapsed = Signal(signed(self._clock_hz.bit_length() + 1), init=1 << bits)  # since the last edge, less nominal
        overdue = ~elapsed[-1] & elapsed[bits]
        m.d.sync += elapsed.eq(Mux(edge, 1 - self._clock_hz, elapsed + ~overdue))

        surplus, measured, error = Signal(signed(bits + 2)), Signal(signed(bits + 1)), Signal(signed(bits + 3))
        plausible, agrees, accepted = Signal(), Signal(), Signal()
        with m.If(edge):
            m.d.sync += measured.eq(elapsed)
        m.d.sync += plausible.eq(edge & (elapsed[bits:].all() | ~elapsed[bits:].any()))
        m.d.sync += [error.eq(measured - surplus), agrees.eq((error >= -window) & (error <= window))]
        m.d.sync += accepted.eq(registered(m, plausible, "judged", 2, reset=True) & (agrees | ~self.locked))
        correction = registered(m, error + (1 << _SMOOTHING_BITS - 1) >> _SMOOTHING_BITS, "correction")
        with m.If(accepted):
            m.d.sync += [surplus.eq(Mux(self.locked, surplus + correction, measured)), self.locked.eq(agrees)]
        return surplus, accepted
