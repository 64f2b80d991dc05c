"""The magnetising curve beyond the knee, as a measurement of the secondary current.

    FLUX + LAG x push = SOFTNESS x ln(magnetising) + AIR x magnetising,    each term counted from the onset

`push` is the secondary current towards the knee. The logarithm gives the bend of any steel, and the last term the
straight line beyond it. Both sides are linear in the unknowns, so their first guess matters little.
"""

from dataclasses import dataclass
from typing import Final

from ...values import Operand, Value, maximum, minimum
from ..records import kept
from .kalman import Gaussian, Row, times, variance_of
from .limits import LARGEST_CURRENT
from .primary import Forecast
from .rough import decay, inverse, log, root
from .secondary import Sample
from .states import AIR, CURRENT, FLUX, LAG, SOFTNESS
from .tuning import Tuning

CURRENT_ALLOWS: Final = 2.5  # standard deviations
FLUX_ALLOWS: Final = 1.0


@dataclass(frozen=True)
class Anchor:
    """The point of the curve at which saturation set in."""

    side: Value = kept(-1, 1)  # of the knee
    magnetising: Value = kept(1e-6, LARGEST_CURRENT)
    push: Value = kept(-LARGEST_CURRENT, LARGEST_CURRENT)


@dataclass(frozen=True)
class Tangent:
    """secondary = primary - side x magnetising, made linear."""

    magnetising: Value  # as the flux has it
    shortfall: Value  # the same as the current has it
    innovation: Value
    sensitivity: Row
    noise: Value
    stiffness: Value  # d(innovation) / d(secondary): the flux depends on this sample too


def terms(anchor: Anchor, push: Value, magnetising: Value) -> dict[int, Operand]:
    """The left side less the right is the sum of these times the states."""
    return {
        FLUX: 1,
        SOFTNESS: -log(magnetising * inverse(anchor.magnetising)),
        AIR: anchor.magnetising - magnetising,
        LAG: push - anchor.push,
    }


def _point(belief: Gaussian, anchor: Anchor, expected: Forecast, y: Sample) -> Value:
    """The largest magnetising current that both the current and the flux allow."""
    deviation = root(expected.flowing**2 * belief[CURRENT, CURRENT] + expected.noise)
    most = maximum(anchor.side * (expected.current - y.value), 0) + CURRENT_ALLOWS * deviation
    row = terms(anchor, anchor.side * y.value, most)
    # Walk down the curve by the flux that is lacking: along its logarithm or its tangent, whichever stays higher.
    lack = minimum(times(row, belief.__getitem__) + FLUX_ALLOWS * root(variance_of(belief, row)), 0)
    softness = abs(belief[SOFTNESS])
    return most * maximum(decay(lack * inverse(softness)), 1 + lack * inverse(softness + belief[AIR] * most))


def tangent(belief: Gaussian, anchor: Anchor, expected: Forecast, y: Sample, step: Operand, t: Tuning) -> Tangent:
    shortfall = anchor.side * (expected.current - y.value)
    point = _point(belief, anchor, expected, y)
    row = terms(anchor, anchor.side * y.value, point)
    steepness = point * inverse(belief[SOFTNESS] + belief[AIR] * point)
    beyond = steepness * times(row, belief.__getitem__)
    lag = belief[LAG] + step / 2
    # No steel keeps to one logarithm, and noise enters the flux.
    flux_noise = (t.shape_error * belief[SOFTNESS]) ** 2 + expected.white * lag**2
    slope = -anchor.side * steepness
    return Tangent(
        point + beyond,
        shortfall,
        anchor.side * (point + beyond - shortfall),
        {CURRENT: expected.flowing, **{state: slope * term for state, term in row.items()}},
        expected.noise + steepness**2 * flux_noise + (t.shape_error * beyond) ** 2,
        1 + steepness * lag,
    )
