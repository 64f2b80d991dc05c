"""How likely it is that saturation sets in at this very sample, given a forecast of the primary current."""

from dataclasses import dataclass
from typing import Final

from ...values import Operand, Value, maximum, minimum, sign_of, where
from ..channel import Channel
from .rough import inverse, root
from .secondary import Sample
from .tuning import Tuning

LARGEST_LAG: Final = 1.7  # a burden's X/R at a power factor of 0.5: the flux peaks before the current's integral does


@dataclass(frozen=True)
class Onset:
    side: Value
    magnetising: Value
    variance: Value  # of that
    likelihood: Value


def onset(expected: Value, variance: Value, chance: Operand, y: Sample, channel: Channel, t: Tuning) -> Onset:
    """Saturation takes current away in the direction of the flux, where the flux is at an extreme."""
    side = sign_of(expected + y.residual * channel.neutral)
    missing, deviation = side * (expected - y.value), root(variance)
    retreat = where(side > 0, y.downswing, y.upswing) - LARGEST_LAG * maximum(side * y.value, 0)
    retreat = maximum(retreat, 0) * inverse(y.swing + y.envelope)
    against = 1 + (t.retreat_penalty * retreat) ** 2 + minimum(missing, 0) ** 2 * inverse(variance)
    magnetising = maximum(missing, deviation)
    likelihood = chance * channel.step * inverse(magnetising + deviation) * inverse(against) ** 2
    return Onset(side, magnetising, variance, likelihood)
