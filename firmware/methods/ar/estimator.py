"""The primary current from unsaturated samples: first the offset, through the AR filter; then the sinusoid.

The paper predicts a sinusoid from the two samples before it (equation 4) and subtracts that prediction (equation 6).
This filter starts as exactly that, then spreads its taps over every clean sample so far, by least squares. It still
cancels the sinusoid, but it no longer magnifies noise, and it reaches across saturated gaps.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...language import Machine
from ...values import Operand, Value, clamp, maximum, rough_reciprocal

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
    """The sinusoid that best fits one signal's past, as its value now and a quarter of a cycle ago."""

    def __init__(self, m: Machine, name: str) -> None:
        super().__init__(m, name, "real", "imaginary")

    def filter(self, sample: Operand) -> Value:
        """Equation 6: the sample less the sinusoid's prediction of it."""
        return sample - self.values[0]


@dataclass(frozen=True)
class Prediction:
    real: Value
    imaginary: Value
    offset: Value
    slope: Value  # of the offset, per cycle
    variance: Value  # of the current
    phasor_variance: Value

    @property
    def current(self) -> Value:
        return self.real + self.offset

    def ahead(self, cycles: float) -> Value:
        """The current a little later."""
        angle = 2 * math.pi * cycles
        return self.real * math.cos(angle) - self.imaginary * math.sin(angle) + self.offset + self.slope * cycles


class Estimator:
    """The same filter runs on the current and on the offset's two shapes: its level, and its slope.

    What it leaves of the shapes is the divisor of equation 8. Entries of the two symmetric matrices are named by
    row and column: r and i for the sinusoid's real and imaginary parts, l and s for level and slope.
    """

    def __init__(self, m: Machine, cycle: float) -> None:
        self._step = 1 / cycle
        self._cos, self._sin = math.cos(2 * math.pi / cycle), math.sin(2 * math.pi / cycle)
        self._current, self._level, self._slope = (Sinusoid(m, name) for name in ("current", "level", "slope"))
        self._covariance = Group(m, "covariance", "rr", "ri", "ii")  # of a sinusoid
        self._gram = Group(m, "gram", "ll", "ls", "ss")  # with the moments, the offset's normal equations
        self._moments = Group(m, "moment", "level", "slope")
        self._decay = m.state("decay")

    def advance(self) -> None:
        """Move the origin of time on by one sample, and forget a little."""
        keep = math.exp(-self._step / MEMORY)
        self._turn_sinusoids(keep)
        self._decay_offset(keep)

    def _turn_sinusoids(self, keep: float) -> None:
        c, s = self._cos, self._sin
        for sinusoid in (self._current, self._level, self._slope):
            real, imaginary = sinusoid.values
            sinusoid.set(real * c - imaginary * s, real * s + imaginary * c)
        rr, ri, ii = self._covariance.values
        cc, cs, ss = c * c / keep, c * s / keep, s * s / keep
        self._covariance.set(
            cc * rr - 2 * cs * ri + ss * ii,
            cs * (rr - ii) + (cc - ss) * ri,
            ss * rr + 2 * cs * ri + cc * ii,
        )

    def _decay_offset(self, keep: float) -> None:
        """The slope was larger a sample ago by e^(Δt/τ) (equation 7), and the level differed by the slope between."""
        x = self._decay.value * self._step
        grown = (0.5 * x + 1) * x + 1  # e^x
        between = (grown + 1) * (self._step / 2)

        def new_slope(level: Value, slope: Value) -> Value:
            return grown * slope - between * level

        self._slope.set(*map(new_slope, self._level.values, self._slope.values))
        ll, ls, ss = (keep * entry for entry in self._gram.values)
        self._gram.set(ll, new_slope(ll, ls), new_slope(new_slope(ll, ls), new_slope(ls, ss)))
        level, slope = (keep * moment for moment in self._moments.values)
        self._moments.set(level, new_slope(level, slope))

    def predict(self, size: Value) -> Prediction:
        """`size` is the largest current of late; it scales what is assumed where the samples say little."""
        ll, ls, ss = self._gram.values
        per_square = rough_reciprocal(size**2)
        assumed = per_square * DECAY_SPREAD**-2
        ll += (DECAY**2 / DECAY_SPREAD**2 + OFFSET_SPREAD**-2) * per_square
        ls += DECAY * assumed
        ss += assumed

        # Equation 8, by least squares over all the filter's outputs.
        level_moment, slope_moment = self._moments.values
        per_level = 1 / ll
        ratio = ls * per_level
        per_slope = 1 / maximum(ss - ratio * ls, LEAST_PIVOT * ss)
        slope = (slope_moment - ratio * level_moment) * per_slope
        offset = level_moment * per_level - ratio * slope
        faint = FAINT_OFFSET**2 * size**2
        decay = (DECAY * faint - offset * slope) * rough_reciprocal(offset * offset + faint)
        self._decay.value = clamp(decay, 0, FASTEST_DECAY)

        # Equations 9 and 10: least squares is linear, so the fit of (current - offset) is the fits' difference.
        parts = zip(self._current.values, self._level.values, self._slope.values, strict=True)
        real, imaginary = (whole - offset * of_level - slope * of_slope for whole, of_level, of_slope in parts)

        def offset_variance(of_level: Value, of_slope: Value) -> Value:
            return of_level**2 * per_level + (of_slope - ratio * of_level) ** 2 * per_slope

        rr, _, ii = self._covariance.values
        variance = rr + offset_variance(self._level.filter(1), self._slope.filter(0))
        phasor_variance = rr + ii + sum(map(offset_variance, self._level.values, self._slope.values))
        return Prediction(real, imaginary, offset, slope, variance, phasor_variance)

    def filter(self, sample: Value) -> Value:
        """y of equation 6: what is left of the sample when the sinusoid is cancelled."""
        return self._current.filter(sample)

    def learn(self, sample: Value, variance: Value) -> None:
        """Take in a sample that differs from the primary current by about the root of `variance`."""
        rr, ri, ii = self._covariance.values
        weight = 1 / (rr + variance)
        y, level, slope = self.filter(sample), self._level.filter(1), self._slope.filter(0)
        self._gram.add(weight * level * level, weight * level * slope, weight * slope * slope)
        self._moments.add(weight * level * y, weight * slope * y)
        for sinusoid, left in ((self._current, y), (self._level, level), (self._slope, slope)):
            sinusoid.add(rr * weight * left, ri * weight * left)
        rest = variance * weight
        self._covariance.set(rr * rest, ri * rest, maximum(ii - ri * ri * weight, ii * rest))

    def restart_if(self, condition: Value, sample: Value, before: Value, variance: Value) -> None:
        """Forget everything but two samples, which fix a sinusoid: the next output is equation 6 as printed."""
        c, s = self._cos, self._sin
        self._current.set_if(condition, sample, (before - c * sample) / s)
        self._level.set_if(condition, 1, (1 - c) / s)
        self._slope.set_if(condition, 0, -math.expm1(DECAY * self._step) / DECAY / s)
        self._covariance.set_if(condition, variance, variance * (-c / s), variance * ((1 + c * c) / (s * s)))
        self._gram.set_if(condition, 0, 0, 0)
        self._moments.set_if(condition, 0, 0)
