"""The core's magnetising curve, learnt while it saturates.

    side x (flux + LAG x secondary) - knee = SOFTNESS x ln(magnetising) + AIR x magnetising

Flux is the integral of the secondary current. The logarithm gives the bend of any steel, and the last term the
straight line beyond it. The left and right sides are linear in every unknown, so the first guess matters little.
"""

from dataclasses import dataclass
from typing import Final

from ...language import Machine
from ...values import Operand, Value, clamp, maximum, minimum, where
from .kalman import Filter, product
from .memory import Flag, Part
from .noise import Noise
from .rough import decay, inverse, log, root
from .secondary import Secondary
from .shape import Shape
from .states import AIR, CURRENT, LAG, PAST_LOWER, PAST_UPPER, SOFTNESS

# Errors in the flux.
BEND_ERROR = 1.3  # of the second difference: the trapezoid misses what happens between samples
DRIFT = 0.029  # rated currents per root radian
CLIPPED_DRIFT: Final = 0.05  # of the current's square, per radian

# The curve is replaced by its tangent at the largest magnetising current that both current and flux allow.
CURRENT_ALLOWS = 2.6  # standard deviations
FLUX_ALLOWS = 1.1
DEEP = 0.21  # standard deviations of magnetising current from which no error counts as a departure
OVERSHOOT = 5.3  # unless the measurement exceeds the primary current by this many
GUESS_ERROR = 0.36  # of the magnetising current, when looking for departures

# Errors in the curve.
SHAPE_ERROR = 0.0043  # of the softness, times a root radian
TANGENT_ERROR = 0.52  # of the distance from the tangent's point
BLUR_ERROR = 0.11  # of the second difference: the anti-aliasing filter smears a collapse
OUTLIER = 3.3  # variances, beyond which an error counts for no more
SOFTNESS_WANDER = 0.057  # of itself, per root radian: no steel keeps to one logarithm
LAG_DOUBT = 0.035  # variance per radian for which the secondary holds up, as it does only on an inductive burden
LAG_KNOWN = 0.00055  # the variance below which that doubt is over
LEAST_SOFTNESS = 0.00023  # of the envelope
MOST_AIR: Final = 0.5
MOST_LAG: Final = 5.0

# A known knee is taken to be at hand within these margins.
NEAR_SOFTNESS = 0.58
NEAR_LAG = 0.68

# The least flux between the two knees.
APART_SOFTNESS = 4.9
APART_SHARE = 0.48  # radians of the envelope


@dataclass(frozen=True)
class Fit:
    """How the measurement compares with the model."""

    innovation: Value
    weight: Value  # 1 / its variance


class Curve(Part):
    upper_known = Flag()
    lower_known = Flag()

    def __init__(self, m: Machine, step: float, f: Filter, y: Secondary, noise: Noise) -> None:
        super().__init__(m, step)
        self._f, self._y, self._noise = f, y, noise
        f[PAST_UPPER] += y.flux_gain
        f[PAST_LOWER] -= y.flux_gain
        variance = (BEND_ERROR * step * y.bend) ** 2 + step * DRIFT**2
        variance += y.clipped * (CLIPPED_DRIFT * step) * y.value**2
        f[PAST_UPPER, PAST_UPPER] += variance
        f[PAST_LOWER, PAST_LOWER] += variance
        f[PAST_UPPER, PAST_LOWER] -= variance
        nearer = ~self.upper_known | (self._past(1.0) > self._past(0.0))
        self.lower = where(self.lower_known, nearer, ~self.upper_known & (y.value < 0))

    @property
    def known(self) -> Value:
        return self.upper_known | self.lower_known

    @property
    def side(self) -> Value:
        """1 if the nearer knee is the upper one, else -1. With no knee known, the measurement's sign."""
        return where(self.lower, -1, 1)

    def _past(self, lower: Operand) -> Value:
        """The left side of the curve's equation."""
        f, lead = self._f, self._f[LAG] * self._y.value
        return where(lower, f[PAST_LOWER] - lead, f[PAST_UPPER] + lead)

    @property
    def shapeless(self) -> Value:
        """A bend wider than all the flux that this current could drive is no knee."""
        y = self._y
        return self.known & (self._f[SOFTNESS] > y.envelope + y.upswing + y.downswing + 1)

    def near(self, lower: Value) -> Value:
        push = where(lower, -self._y.value, self._y.value)
        return self._past(lower) > -NEAR_SOFTNESS * self._f[SOFTNESS] - NEAR_LAG * push

    def clear_of(self, lower: Value) -> Value:
        """Whether the flux has come far enough from this knee to have reached the other."""
        return self._past(lower) < -APART_SOFTNESS * self._f[SOFTNESS] - APART_SHARE * self._y.envelope

    def wander(self, saturating: Value, missing: Value) -> None:
        """The variance that one step adds to the curve's shape."""
        f, per_envelope = self._f, inverse(self._y.envelope)
        f[SOFTNESS, SOFTNESS] += saturating * self.step * (SOFTNESS_WANDER * f[SOFTNESS]) ** 2
        holding_up = minimum(missing * per_envelope, 1) * (self._y.value * per_envelope) ** 2
        f[LAG, LAG] += where(self.known & (f[LAG, LAG] > LAG_KNOWN), LAG_DOUBT * self.step * holding_up, 0)

    def compare(self, primary: Value, variance: Value) -> Fit:
        """Choose the tangent's point, `magnetising`, given the primary current and the variance of what it lacks."""
        f, y, side = self._f, self._y.value, self.side
        softness, air, deviation = f[SOFTNESS], f[AIR], root(variance)
        self.missing = side * (primary - y)
        most = maximum(self.missing, 0) + CURRENT_ALLOWS * deviation

        shape, slopes = (SOFTNESS, AIR, LAG), (-log(most), -most, side * y)
        surplus = self._past(self.lower) + softness * slopes[0] - air * most
        with_knee = [where(self.lower, f[PAST_LOWER, i], f[PAST_UPPER, i]) for i in shape]
        rows = [2 * k + product(slopes, [f[i, j] for j in shape]) for i, k in zip(shape, with_knee, strict=True)]
        flux_variance = where(self.lower, f[PAST_LOWER, PAST_LOWER], f[PAST_UPPER, PAST_UPPER]) + product(slopes, rows)

        # Walk down the curve by the flux that is lacking: along its logarithm or its tangent, whichever stays higher.
        lack = minimum(surplus + FLUX_ALLOWS * root(flux_variance), 0)
        share = maximum(decay(lack * inverse(abs(softness))), 1 + lack * inverse(softness + air * most))
        self.magnetising = where(self.known, most * minimum(share, 1), 0)
        self.deep = (self.magnetising > DEEP * deviation) & (self.missing > -OVERSHOOT * deviation)

        steepness = self._steepness()
        innovation = y - primary + side * (self.magnetising + steepness * (surplus - lack))
        variance += steepness**2 * abs(flux_variance) + (GUESS_ERROR * self.magnetising) ** 2
        return Fit(where(self.known, innovation, y - primary), inverse(where(self.known, variance, deviation**2)))

    def _steepness(self) -> Value:
        """Magnetising current per unit of flux, at the tangent's point."""
        return self.magnetising * inverse(self._f[SOFTNESS] + self._f[AIR] * self.magnetising)

    def drop(self, condition: Value) -> None:
        self.upper_known &= ~condition
        self.lower_known &= ~condition
        self.magnetising = where(condition, 0, self.magnetising)

    def priors(
        self, onset: Value, lower: Value, primary: Value, shape: Shape
    ) -> dict[int, tuple[Value, Operand, Operand]]:
        """At an onset, put that side's knee where the missing current says, but leave it quite open."""
        f, y, unknown = self._f, self._y, ~self.known
        priors: dict[int, tuple[Value, Operand, Operand]] = {i: (unknown, *prior) for i, prior in shape.items()}
        softness, air, lag = (where(unknown, shape[i][0], f[i]) for i in (SOFTNESS, AIR, LAG))
        self.lower = where(onset, lower, self.lower)
        self.magnetising = where(onset, maximum(self.side * (primary - y.value), 1e-3), self.magnetising)
        self._logarithm = log(self.magnetising)
        past = softness * self._logarithm + air * self.magnetising - lag * self.side * y.value
        variance = 100 * (y.envelope + softness) ** 2
        priors[PAST_UPPER] = (~self.upper_known | (onset & ~lower), past, variance)
        priors[PAST_LOWER] = (~self.lower_known | (onset & lower), past, variance)
        self.upper_known |= onset & ~lower
        self.lower_known |= onset & lower
        return priors

    def correct(self, primary: Value, flowing: Value, variance: Value, ignore: Value) -> Fit:
        """Update the whole filter from: secondary = primary - side x magnetising."""
        f, y, side, point = self._f, self._y, self.side, self.magnetising
        steepness = self._steepness()
        beyond = steepness * (self._past(self.lower) - f[SOFTNESS] * self._logarithm - f[AIR] * point)
        innovation = y.value - primary + side * (point + beyond)
        sensitivity = {
            CURRENT: flowing,
            PAST_UPPER: where(self.lower, 0, -steepness),
            PAST_LOWER: where(self.lower, steepness, 0),
            SOFTNESS: side * steepness * self._logarithm,
            AIR: side * steepness * point,
            LAG: -steepness * y.value,
        }
        covariances = f.covariances_with(sensitivity)
        flux_error = (SHAPE_ERROR * f[SOFTNESS]) ** 2 / self.step + (BLUR_ERROR * self.step * y.bend) ** 2
        flux_error += self._noise.variance * (f[LAG] + self.step / 2) ** 2
        variance += steepness**2 * flux_error + (TANGENT_ERROR * beyond) ** 2
        variance += maximum(product([*sensitivity.values()], [covariances[i] for i in sensitivity]), 0)
        variance = where(self.deep, maximum(variance, innovation**2 / OUTLIER), variance)

        weight = where(ignore, 0, 1 / variance)
        f.correct(covariances, weight, innovation)
        f[SOFTNESS] = maximum(f[SOFTNESS], LEAST_SOFTNESS * y.envelope + 1e-3)
        f[AIR], f[LAG] = clamp(f[AIR], 0, MOST_AIR), clamp(f[LAG], 0, MOST_LAG)
        return Fit(innovation, weight)
