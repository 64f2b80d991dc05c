"""What is on record about the saturating filter's present history: how it began, and how it has fared."""

from dataclasses import dataclass
from typing import Final

from ...values import Operand, Value, clamp, maximum, minimum, where
from ..records import choose, kept
from . import linear
from .lead_in import LeadIn
from .limits import EVENT_FADE, LARGEST_CURRENT
from .primary import OUTLIER, amplitude
from .rough import inverse, log, root, share
from .saturating import Finding
from .secondary import MOST_SWING, Sample

USUAL_DISTORTION: Final = 0.3  # on the scale below: a roughness of 6 % of the envelope


@dataclass(frozen=True)
class Beginning:
    """At the onset. `evidence.Signs` says what each counts for."""

    amplitude: Value = kept(0, 3)
    ascent: Value = kept(0, 1)
    distortion: Value = kept(-3, 3)
    outward_bend: Value = kept(0, 2)
    overshoot: Value = kept(-1, 1)
    retreat: Value = kept(0, 1)
    youth: Value = kept(0, 1)
    roughness: Value = kept(0, LARGEST_CURRENT)
    swing: Value = kept(0, MOST_SWING * LARGEST_CURRENT)


@dataclass(frozen=True)
class Course:
    kink: Value = kept(0, LARGEST_CURRENT)  # the sharpest turn away from the knee
    surprise: Value = kept(0, OUTLIER)  # its mean
    holding: Value = kept(0, 2)
    agreement: Value = kept(-10, 10)  # with the set's sum
    residual: Value = kept(0, LARGEST_CURRENT)  # the largest sum


@dataclass(frozen=True)
class Case:
    began: Beginning = Beginning()
    since: Course = Course()


def retreat(side: Value, y: Sample) -> Value:
    """The share of its swing by which the flux has fallen back from this side."""
    return where(side > 0, y.downswing, y.upswing) * inverse(y.swing + 0.1)


def missing_share(found: Finding, y: Sample) -> Value:
    """Of the envelope."""
    return minimum(abs(found.missing) * inverse(y.envelope), 1)


def beginning(side: Value, before: LeadIn, now: LeadIn, rival: linear.Prior, y: Sample, step: Operand) -> Beginning:
    per_envelope, roughness = inverse(y.envelope), rival.character.roughness
    return Beginning(
        amplitude=minimum(amplitude(rival.belief) * per_envelope, 3),
        ascent=clamp(side * before.slope * per_envelope - 1, 0, 1),
        distortion=log((root(root(roughness) * per_envelope) + 0.05) / USUAL_DISTORTION),
        outward_bend=minimum(now.outward_bend * per_envelope / step, 2),
        overshoot=clamp(side * before.overshoot, -1, 1),
        retreat=retreat(side, y),
        youth=inverse(1 + rival.character.age / (4 * step)),
        roughness=roughness,
        swing=y.swing,
    )


def gather(
    was: Case, began: Beginning, side: Value, found: Finding, agreement: Operand, y: Sample, step: Operand
) -> Case:
    """`began` is for a history that begins at this sample."""
    per_envelope, fading, zero, since = inverse(y.envelope), 1 - EVENT_FADE * step, 0 * side, was.since
    held_up = missing_share(found, y) * (y.value * per_envelope) ** 2
    fresh = Course(maximum(-side * y.bend, 0), zero + 1, zero, zero, abs(y.residual))
    older = Course(
        kink=maximum(since.kink * fading, -side * y.bend),
        surprise=since.surprise + share(0.2, step) * (minimum(found.surprise, OUTLIER) - since.surprise),
        holding=since.holding * (1 - 4 * EVENT_FADE * step) + step * held_up,
        agreement=since.agreement * fading + root(zero + step) * agreement,
        residual=maximum(since.residual * fading, abs(y.residual)),
    )
    return choose(found.first, Case(began, fresh), Case(was.began, older))
