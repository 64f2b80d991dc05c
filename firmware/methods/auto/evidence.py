"""Weighs the signs that the missing current is a CT's doing. A positive score lets a correction through.

The log-odds alone would not do: a primary that fits neither filter can fit the saturating one better.
"""

from dataclasses import dataclass
from typing import Final

from ...values import Operand, Value, clamp, maximum, minimum, total, where
from ..channel import Channel
from ..records import choose, kept
from . import linear
from .limits import EVENT_FADE, LARGEST_CURRENT
from .primary import OUTLIER
from .rough import inverse, log, root, share
from .saturating import Finding, Saturating
from .secondary import Sample
from .states import CURRENT, SLOPE, SOFTNESS, WAVE
from .tuning import Tuning

SMALL: Final = 5.0  # rated currents, peak: a load's size
HEAVY: Final = 15.0  # and a fault's
SUBTRANSIENT: Final = 6.0  # radians after a change, during which a machine's current mimics a knee
DEEP: Final = 0.25  # of the envelope


@dataclass(frozen=True)
class Case:
    """For the saturating filter's present history."""

    # As it began. These are signs already.
    push: Value = kept(-1, 1)
    distortion: Value = kept(0, 1)
    youth: Value = kept(0, 1)
    retreat: Value = kept(0, 1)
    ordinariness: Value = kept(0, 1)
    # Since then.
    kink: Value = kept(0, LARGEST_CURRENT)  # the sharpest turn away from the knee
    surprise: Value = kept(0, OUTLIER)
    holding: Value = kept(0, 2)
    agreement: Value = kept(-10, 10)  # with the set's sum
    residual: Value = kept(0, LARGEST_CURRENT)  # the largest sum


@dataclass(frozen=True)
class Signs:
    """Each is about 0 to 1 in size, and is named after its weight in `Tuning`."""

    for_proof: Value  # the log-odds, with diminishing returns
    for_loss: Value  # current is missing now
    for_depth: Value  # more than an input transformer's droop would take
    for_heaviness: Value  # the current is of a fault's size
    for_kink: Value  # the secondary broke away sharply
    for_push: Value  # it was driving the flux hard at the onset
    for_rival_roughness: Value  # the linear filter fits badly
    for_coarseness: Value  # few samples a cycle, which give few log-odds
    for_agreement: Value  # the set's sum lacks the same current
    for_reach: Value  # with a CT file: the flux has swung far enough to be at the knee
    against_short_swing: Value  # or it has not
    against_roughness: Value  # the saturating filter needs a rough primary
    against_surprise: Value  # and still predicts badly
    against_distortion: Value  # the current was rough already at the onset
    against_youth: Value  # the onset came within a few samples of a change
    against_retreat: Value  # the flux had been further before, unsaturated
    against_smallness: Value  # the current is of a load's size
    against_ordinariness: Value  # or was no larger than usual at the onset
    against_holding: Value  # much is missing, yet the secondary holds up
    against_softness: Value  # the curve is too round to be a knee
    against_size: Value  # the rebuilt wave is several times anything measured
    against_excess_offset: Value  # one larger than any source leaves
    against_silent_sum: Value  # the set's sum has not moved


def gather(
    case: Case, ct: Saturating, found: Finding, rival: linear.Prior, agreement: Operand, y: Sample, step: Operand
) -> Case:
    side, per_envelope, fading = ct.anchor.side, inverse(y.envelope), 1 - EVENT_FADE * step
    zero = 0 * side
    fresh = Case(
        push=side * y.value * per_envelope,
        distortion=root(root(rival.character.roughness) * per_envelope),
        youth=inverse(1 + rival.character.age / (4 * step)),
        retreat=where(side > 0, y.downswing, y.upswing) * inverse(y.swing + 0.1),
        ordinariness=y.usual * per_envelope,
        kink=maximum(-side * y.bend, 0),
        surprise=zero + 1,
        holding=zero,
        agreement=zero,
        residual=abs(y.residual),
    )
    older = Case(
        case.push,
        case.distortion,
        case.youth,
        case.retreat,
        case.ordinariness,
        kink=maximum(case.kink * fading, -side * y.bend),
        surprise=case.surprise + share(1.0, step) * (minimum(found.surprise, OUTLIER) - case.surprise),
        holding=case.holding * (1 - 4 * EVENT_FADE * step)
        + step * minimum(abs(found.missing) * per_envelope, 1) * (y.value * per_envelope) ** 2,
        agreement=case.agreement * fading + root(zero + step) * agreement,
        residual=maximum(case.residual * fading, abs(y.residual)),
    )
    return choose(found.first, fresh, older)


def signs(
    case: Case,
    ct: Saturating,
    found: Finding,
    rival: linear.Prior,
    y: Sample,
    noise: Value,
    channel: Channel,
    t: Tuning,
) -> Signs:
    belief, per_envelope, zero = ct.belief, inverse(y.envelope), 0 * y.value
    amplitude, offset = root(belief[WAVE] ** 2 + belief[SLOPE] ** 2), belief[CURRENT] - belief[WAVE]
    per_amplitude = inverse(amplitude + 0.1)
    reach = (y.swing + channel.lag * y.envelope) * (channel.rated / (channel.knee + 1e-3)) - t.reach_needed
    return Signs(
        for_proof=log(1 + maximum(ct.log_odds, 0)),
        for_loss=minimum(abs(found.missing) * per_envelope, 1),
        for_depth=minimum(ct.depth * per_envelope / DEEP, 1),
        for_heaviness=minimum(y.envelope / HEAVY, 1),
        for_kink=minimum(case.kink * per_envelope / channel.step, 1),
        for_push=clamp(case.push, -1, 1),
        for_rival_roughness=root(root(rival.character.roughness) * per_envelope),
        for_coarseness=log(zero + channel.step),
        for_agreement=clamp(case.agreement, 0, 2) * channel.in_set,
        for_reach=clamp(reach, 0, 1) * clamp(ct.character.age / SUBTRANSIENT - 1, 0, 1) * channel.has_ct,
        against_short_swing=maximum(-reach, 0) * channel.has_ct,
        against_roughness=root(root(maximum(ct.character.roughness - noise, 0)) * inverse(y.envelope + ct.depth)),
        against_surprise=case.surprise,
        against_distortion=case.distortion,
        against_youth=case.youth,
        against_retreat=case.retreat,
        against_smallness=maximum(1 - y.envelope / SMALL, 0),
        against_ordinariness=case.ordinariness,
        against_holding=case.holding,
        against_softness=minimum(belief[SOFTNESS] * inverse(y.swing + 0.1), 0.5),
        against_size=clamp(maximum(amplitude, ct.depth * 2 / 3) * per_envelope - 2, 0, 3),
        against_excess_offset=clamp((abs(offset) - amplitude) * per_amplitude, 0, 1),
        against_silent_sum=maximum(1 - 3 * case.residual * inverse(ct.depth + 1e-3), 0) * channel.in_set,
    )


def score(found: Signs, t: Tuning) -> Value:
    weights = {name: getattr(t, name) * (1 if name.startswith("for_") else -1) for name in vars(found)}
    terms = [weights[name] * sign for name, sign in vars(found).items()]
    return total(sum(terms[start : start + 5]) for start in range(0, len(terms), 5)) - t.bar
