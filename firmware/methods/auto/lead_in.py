"""What the current has lately been doing. Up to a knee a fault current is a smooth sinusoid; its mimics are not."""

from dataclasses import dataclass

from ...values import Operand, Value, clamp, maximum, where
from ..records import kept
from . import linear
from .limits import LARGEST_CURRENT
from .rough import inverse, root, share
from .secondary import Sample


@dataclass(frozen=True)
class LeadIn:
    overshoot: Value = kept(-3, 3)  # the linear filter's mean error, in its deviations
    slope: Value = kept(-LARGEST_CURRENT, LARGEST_CURRENT)
    steepest: Value = kept(0, LARGEST_CURRENT)  # slope away from zero
    outward_bend: Value = kept(0, LARGEST_CURRENT)  # a sinusoid bends towards zero, and so does a knee


def follow(was: LeadIn, rival: linear.Prior, y: Sample, step: Operand) -> LeadIn:
    error, slope = clamp(rival.innovation * root(inverse(rival.variance)), -3, 3), y.rise / step
    return LeadIn(
        was.overshoot + share(1.5, step) * (error - was.overshoot),
        was.slope + share(6.0, step) * (slope - was.slope),
        maximum(was.steepest * (1 - 0.1 * step), where(y.value > 0, slope, -slope)),
        maximum(was.outward_bend * (1 - 0.3 * step), y.bend * y.value * inverse(y.envelope)),
    )
