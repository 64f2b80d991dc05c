"""What can be read off the measured current without a model."""

from typing import Final

from ...language import Machine
from ...values import Value, clamp, maximum, minimum, where
from ..interface import Measurement
from .memory import LARGEST_CURRENT, Kept, Part, Passing
from .rough import inverse

ENVELOPE_FADE: Final = 0.015  # per radian
ENVELOPE_SLEW = 38.0  # rated currents per radian that a lone sample may add, so that a spike does not count
USUAL_RISE: Final = 0.001  # per radian
HEAVIEST_LOAD = 4.7  # rated currents, peak
SWING_FADE: Final = 0.001  # per radian
LARGEST_CODE: Final = 2**18  # twice the ADC's range
OFFSET_RATE: Final = 0.01  # per radian
SETTLING: Final = 9.5  # radians after a reset during which whatever flows is taken as usual
WARM_UP: Final = 3.2  # radians after a reset by which the wave is known
HEAVY: Final = 2.0  # rated currents, and times the load


class Secondary(Part):
    samples = Kept(0, 1e4)  # since the reset
    offset = Kept(-0.5, 0.5)  # the ADC's
    value = Passing()
    rise = Passing()  # since the sample before
    envelope = Kept(0, LARGEST_CURRENT)
    usual = Kept(0, LARGEST_CURRENT)  # the envelope before the event
    upswing = Kept(0, 100 * LARGEST_CURRENT)  # flux gained since its lowest
    downswing = Kept(0, 100 * LARGEST_CURRENT)

    def __init__(self, m: Machine, step: float, x: Measurement, rated: float, expected: Value, hold: Value) -> None:
        """A clipped sample is replaced by the `expected` one if that lies beyond it. `hold` keeps the envelope up."""
        super().__init__(m, step)
        self.samples += 1
        self.clipped = x.clipped
        value = x.current / rated - self.offset
        beyond = x.clipped & (value * expected > value**2)
        value = where(beyond, clamp(expected, -3 * abs(value), 3 * abs(value)), value)

        before = self.value
        self.bend = value - before - self.rise
        self.turn = where(self.rise * (value - before) < 0, minimum(abs(self.rise), abs(value - before)), 0)
        self.value, self.rise = value, value - before

        faded = minimum(self.envelope, LARGEST_CODE / rated) * where(hold, 1, 1 - ENVELOPE_FADE * step)
        self.envelope = maximum(faded, minimum(abs(value), abs(before) + ENVELOPE_SLEW * step))
        usual = minimum(self.usual + (self.envelope - self.usual) * (USUAL_RISE * step), self.envelope)
        self.usual = where(self.samples < SETTLING / step, self.envelope, usual)
        self.usual = minimum(self.usual, HEAVIEST_LOAD)
        self.ordinariness = self.usual * inverse(self.envelope)  # 1 on a steady load, near 0 in a heavy fault

        self.flux_gain = (value + before) * (step / 2)
        self.upswing = maximum(self.upswing * (1 - SWING_FADE * step) + self.flux_gain, 0)
        self.downswing = maximum(self.downswing * (1 - SWING_FADE * step) - self.flux_gain, 0)

    @property
    def heavy(self) -> Value:
        """Well above both the rating and the load."""
        return (self.envelope > HEAVY) & (self.ordinariness < 1 / HEAVY)

    def restart_swings(self, condition: Value) -> None:
        self.upswing = where(condition, 0, self.upswing)
        self.downswing = where(condition, 0, self.downswing)

    def learn_offset(self, wave: Value, steady: Value) -> Value:
        """A CT passes no steady direct current, so any is the ADC's. Returns the change."""
        learning = self.samples - WARM_UP / self.step
        calm = steady & (learning > 0) & (self.envelope < 1.5 * self.usual + 0.3)
        change = where(calm, (self.value - wave) * maximum(inverse(learning + 3), OFFSET_RATE * self.step), 0)
        self.offset += change
        return change
