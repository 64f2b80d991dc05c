"""The fundamental that is reported. The filter's wave is already free of the decaying offset."""

from typing import Final

from ...language import Machine
from ...values import Value, clamp, rough_rsqrt, where
from .inrush import Inrush
from .memory import Kept, Part
from .primary import Primary
from .rough import inverse
from .secondary import WARM_UP, Secondary
from .states import CURRENT, SLOPE, WAVE

SETTLED: Final = 0.07  # of the peak: the uncertainty at which a new wave counts as much as the old


class Phasor(Part):
    value = Kept()
    slope = Kept()

    def __init__(self, m: Machine, step: float, primary: Primary, inrush: Inrush, y: Secondary, peak: Value) -> None:
        super().__init__(m, step)
        f = primary.f
        value, slope = primary.fundamental()

        # A sinusoid plus c times its amplitude, cut off at zero, keeps 1/2 + (asin c + c sqrt(1 - c²)) / pi of it.
        pulse, pulse_slope = value - inrush.load, slope - inrush.load_slope
        c = clamp(inrush.polarity * (f[CURRENT] - f[WAVE]) * rough_rsqrt(pulse**2 + pulse_slope**2), -1, 1)
        lost = where(inrush.polarity, 0.5 - c * (0.648 - 0.148 * c**2), 0)
        value, slope = value - lost * pulse, slope - lost * pulse_slope

        # For a few samples after a change the wave could be anything: move to it only as it becomes known.
        known = inverse(1 + ((f[WAVE, WAVE] + f[SLOPE, SLOPE]) * inverse((SETTLED * peak) ** 2 + 1e-6)) ** 2)
        held = where(known > 0.99, 0, 1 - known)
        old, old_slope = primary.turn(self.value, self.slope)
        self.value, self.slope = value + held * (old - value), slope + held * (old_slope - slope)
        self.valid = y.samples > WARM_UP / step
