"""The primary current from unsaturated samples: first the offset, through the AR filter; then the sinusoid.

The paper predicts a sinusoid from the two samples before it (equation 4) and subtracts that prediction (equation 6).
This filter starts as exactly that, then spreads its taps over every clean sample so far, by least squares. It still
cancels the sinusoid, but it no longer magnifies noise, and it reaches across saturated gaps.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...language import Machine
from ...values import Operand, Value, clamp, maximum, rough_reciprocal, where

MEMORY = 0.5  # cycles over which a sample's weight falls by e
DECAY, DECAY_SPREAD = 0.3, 0.15  # 1/τ per cycle, before the samples say otherwise
FASTEST_DECAY = 0.6
LEAST_PIVOT = 1e-6  # of its diagonal, so that rounding cannot make the normal equations singular

# In sizes of the current.
OFFSET_SPREAD = 3.0
FAINT_OFFSET = 0.1  # a smaller offset says little of its decay


class Group:
    """Words of a channel's state that are read and assigned together."""

    def __init__(self, m: Machine, name: str, *parts: str) -> None:
        self._variables = [m.state(f"{name} {part}") for part in parts]

    @property
    def values(self) -> list[Value]:
        return [variable.value for variable in self._variables]

    def set(self, *values: Operand) -> None:
        for variable, value in zip(self._variables, values, strict=True):
            variable.value = value

    def add(self, *changes: Operand) -> None:
        self.set(*(value + change for value, change in zip(self.values, changes, strict=True)))

    def set_if(self, condition: Value, *values: Operand) -> None:
        for variable, value in zip(self._variables, values, strict=True):
            variable.set_if(condition, value)


class Sinusoid(Group):
    """The sinusoid that best fits one signal's past, as its value now and its rise since the sample before."""

    def __init__(self, m: Machine, name: str) -> None:
        super().__init__(m, name, "value", "rise")

    def filter(self, sample: Operand) -> Value:
        """Equation 6: the sample less the sinusoid's prediction of it."""
        return sample - self.values[0]


@dataclass(frozen=True)
class Prediction:
    real: Value
    imaginary: Value
    offset: Value
    slope: Value  # of the offset, per sample
    variance: Value  # of the current
    phasor_variance: Value

    @property
    def current(self) -> Value:
        return self.real + self.offset

    @property
    def power(self) -> Value:
        """The square of the sinusoid's amplitude."""
        return self.real**2 + self.imaginary**2

    def ahead(self, samples: int, cycle: float) -> Value:
        """The current a little later."""
        angle = 2 * math.pi * samples / cycle
        return self.offset + self.slope * samples + self.real * math.cos(angle) - self.imaginary * math.sin(angle)


class Estimator:
    """The same filter runs on the current and on the offset's two shapes: its level, and its slope.

    What it leaves of the shapes is the divisor of equation 8. Entries of the two symmetric matrices are named by
    row and column: v and r for the sinusoid's value and rise, l and s for level and slope.
    """

    def __init__(self, m: Machine, cycle: float) -> None:
        self._cycle, self._keep = cycle, math.exp(-1 / (cycle * MEMORY))
        self._notch, self._sin = 2 - 2 * math.cos(2 * math.pi / cycle), math.sin(2 * math.pi / cycle)
        self._current, self._level, self._slope = (Sinusoid(m, name) for name in ("current", "level", "slope"))
        self._covariance = Group(m, "covariance", "vv", "vr", "rr")  # of a sinusoid
        self._gram = Group(m, "gram", "ll", "ls", "ss")  # with the moments, the offset's normal equations
        self._moments = Group(m, "moment", "level", "slope")
        self._decay = m.state("decay")  # per sample

    def advance(self) -> None:
        """Move the origin of time on by one sample."""
        self._turn_sinusoids()
        self._decay_offset()

    def _turn_sinusoids(self) -> None:
        """Equation 4 in two steps: the value bends the rise, and the rise moves the value."""
        for sinusoid in (self._current, self._level, self._slope):
            value, rise = sinusoid.values
            rise -= self._notch * value
            sinusoid.set(value + rise, rise)
        vv, vr, rr = self._covariance.values
        bent = vr - self._notch * vv
        rr -= self._notch * (vr + bent)
        self._covariance.set(vv + bent + (bent + rr), bent + rr, rr)

    def _decay_offset(self) -> None:
        """The slope was larger a sample ago by e^(Δt/τ) (equation 7), and the level differed by the slope between."""
        grown = self._decay.value + 1

        def new_slope(level: Value, slope: Value) -> Value:
            return grown * slope - level

        self._slope.set(*map(new_slope, self._level.values, self._slope.values))
        ll, ls, ss = self._gram.values
        self._gram.set(ll, new_slope(ll, ls), new_slope(new_slope(ll, ls), new_slope(ls, ss)))
        level, slope = self._moments.values
        self._moments.set(level, new_slope(level, slope))

    def predict(self, size: Value) -> Prediction:
        """`size` is the largest current of late; it scales what is assumed where the samples say little."""
        ll, ls, ss = self._gram.values
        usual, spread = math.expm1(DECAY / self._cycle), DECAY_SPREAD / self._cycle
        per_square = rough_reciprocal(size**2)
        ll += (usual**2 / spread**2 + OFFSET_SPREAD**-2) * per_square
        ls += usual / spread**2 * per_square
        ss += spread**-2 * per_square

        # Equation 8, by least squares over all the filter's outputs.
        level_moment, slope_moment = self._moments.values
        per_level = 1 / ll
        ratio = ls * per_level
        per_slope = rough_reciprocal(maximum(ss - ratio * ls, LEAST_PIVOT * ss))
        slope = (slope_moment - ratio * level_moment) * per_slope
        offset = level_moment * per_level - ratio * slope
        faint = FAINT_OFFSET**2 * size**2
        decay = (usual * faint - offset * slope) * rough_reciprocal(offset * offset + faint)
        self._decay.value = clamp(decay, 0, math.expm1(FASTEST_DECAY / self._cycle))

        # Equations 9 and 10: least squares is linear, so the fit of (current - offset) is the fits' difference.
        parts = zip(self._current.values, self._level.values, self._slope.values, strict=True)
        real, rise = (whole - offset * of_level - slope * of_slope for whole, of_level, of_slope in parts)
        imaginary = real * (self._notch / 2 / self._sin) - rise * (1 / self._sin)

        def with_offset(variance: Value, of_level: Value, of_slope: Value) -> Value:
            return variance + of_level**2 * per_level + (of_slope - ratio * of_level) ** 2 * per_slope

        vv, _, rr = self._covariance.values
        variance = with_offset(vv, self._level.filter(1), self._slope.filter(0))
        of_value, of_rise = map(with_offset, (vv, rr), self._level.values, self._slope.values)
        return Prediction(real, imaginary, offset, slope, variance, of_value + of_rise * (1 / self._notch))

    def filter(self, sample: Value) -> Value:
        """y of equation 6: what is left of the sample when the sinusoid is cancelled."""
        return self._current.filter(sample)

    def learn(self, sample: Value, variance: Value) -> None:
        """Take in a sample that differs from the primary current by about the root of `variance`."""
        vv, vr, rr = self._covariance.values
        weight = rough_reciprocal(vv + variance)
        y, level, slope = self.filter(sample), self._level.filter(1), self._slope.filter(0)
        self._gram.add(weight * level * level, weight * level * slope, weight * slope * slope)
        self._moments.add(weight * level * y, weight * slope * y)
        for sinusoid, left in ((self._current, y), (self._level, level), (self._slope, slope)):
            sinusoid.add(vv * weight * left, vr * weight * left)
        rest = variance * weight
        self._covariance.set(vv * rest, vr * rest, maximum(rr - vr * weight * vr, rr * rest))

    def forget(self, restart: Value, sample: Value, before: Value, variance: Value) -> None:
        """A little; or on a restart all but two samples, which fix a sinusoid: then equation 6 runs as printed."""
        self._current.set_if(restart, sample, sample - before)
        self._level.set_if(restart, 1, 0)
        self._slope.set_if(restart, 0, 1)
        kept = where(restart, 0, self._keep)
        for sums in (self._gram, self._moments):
            sums.set(*(kept * entry for entry in sums.values))
        widened, fresh = where(restart, 0, 1 / self._keep), restart * variance
        vv, vr, rr = (widened * entry + fresh for entry in self._covariance.values)
        self._covariance.set(vv, vr, rr + fresh)
