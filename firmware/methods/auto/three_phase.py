"""The sum of a set's phases. Without earth current it is minus the sum of the magnetising currents.

How much earth current there is is learnt, so the sum counts for little in an earth fault, and for much in any other.
"""

from dataclasses import dataclass, replace
from typing import Final

from ...values import Operand, Value, clamp, maximum, minimum, where
from ..channel import Channel
from ..records import kept
from . import kalman
from .limits import EARTH_FAULT, SATURATED_FROM
from .primary import OUTLIER
from .rough import inverse, root, share
from .saturating import Finding, Saturating
from .secondary import Sample, Secondary
from .states import CURRENT, DECAY, SLOPE, WAVE
from .tuning import Tuning

LARGEST_SUM: Final = 2.0**40  # a square of codes


@dataclass(frozen=True)
class Claim:
    """What a phase expects of its next sample, in its own rated currents."""

    primary: Value = kept()
    variance: Value = kept()
    trust: Value = kept()  # from 0 to 1
    active: Value = kept()  # 1 if it lacks anything now


@dataclass(frozen=True)
class Sums:
    """Over phases, in codes of the first."""

    measured: Value = kept()
    claimed: Value = kept()  # missing current
    trusted: Value = kept()
    doubt: Value = kept()  # the variance of that


@dataclass(frozen=True)
class Earth:
    variance: Value = kept(0, LARGEST_SUM)  # of the true sum


@dataclass(frozen=True)
class Witness:
    """What the rest of the set says of one phase, in that phase's rated currents."""

    residual: Value
    missing: Value
    variance: Value
    earth: Value  # the size of the true sum


def earthed(others: Witness, y: Secondary) -> Value:
    """The share of a correction that may add to the set's sum."""
    return minimum(others.earth * inverse(EARTH_FAULT * y.envelope), 1)


def claim(
    ct: Saturating, found: Finding, variance: Value, score: Value, y: Sample, offset: Value, step: Operand, t: Tuning
) -> Claim:
    belief = ct.belief
    rise = step * (belief[SLOPE] - step / 2 * belief[WAVE] - belief[DECAY] * belief[CURRENT])
    primary = y.value + offset + found.missing + found.flowing * rise
    return Claim(
        primary, variance, clamp(1 + score / t.suspicion, 0, 1), abs(found.missing) > SATURATED_FROM * y.envelope
    )


def contribution(made: Claim, code: Value, channel: Channel) -> Sums:
    missing, scale = where(made.active, made.primary - code * channel.per_rated, 0), channel.rated * channel.to_sum
    doubt = where(made.active, made.trust * abs(made.variance) + (1 - made.trust) * missing**2, 0)
    return Sums(code * channel.to_sum, scale * missing, scale * missing * made.trust, scale**2 * doubt)


def learn(was: Earth, sums: Sums, step: Operand, t: Tuning) -> Earth:
    """Only what no saturation could explain counts as earth current."""
    least, most = minimum(sums.claimed, sums.trusted, 0), maximum(sums.claimed, sums.trusted, 0)
    unexplained = (sums.measured + clamp(-sums.measured, least, most)) ** 2
    rate = where(unexplained > was.variance, share(t.earth_rise, step), t.earth_fade * step)
    return Earth(was.variance + rate * (unexplained - was.variance))


def witness(sums: Sums, own: Sums, earth: Earth, channel: Channel, t: Tuning) -> Witness:
    scale = channel.per_rated * channel.from_sum
    variance = (earth.variance + maximum(sums.doubt - own.doubt, 0)) * (t.earth_weight * scale**2)
    missing = (own.trusted - sums.trusted - sums.measured) * scale
    return Witness(sums.measured * scale, missing, variance, abs(root(earth.variance) * scale))


def update(
    was: Saturating, found: Finding, others: Witness, y: Sample, in_set: Operand, t: Tuning
) -> tuple[Saturating, Finding, Value]:
    """A second measurement of the primary. Also gives how well it bears the filter out, from -1 to 1."""
    # In an earth fault the true sum grows with the phase's true current, unseen.
    growth = 1 + (found.missing * inverse(y.envelope)) ** 2
    innovation, noise = others.missing - found.missing, others.variance * growth
    agreement = (others.missing**2 - innovation**2) * inverse(others.missing**2 + innovation**2 + 4 * noise) * in_set
    agreement = maximum(agreement, agreement * (1 - earthed(others, y)))  # earth current explains any disagreement
    cross = kalman.cross_covariance(was.belief, {CURRENT: found.flowing})
    own = found.flowing * abs(cross[CURRENT]) + found.own_noise
    weight = in_set / maximum(own + noise, innovation**2 / OUTLIER)
    belief = kalman.update(was.belief, cross, weight, innovation)
    # The sum cannot tell which phase lacks the current, so it only corrects one that is at its knee.
    side = was.anchor.side
    missing = side * maximum(side * (found.missing + own * weight * innovation), 0)
    missing = where(abs(found.missing) > 0.01 * abs(innovation), missing, found.missing)
    standing = replace(was.standing, log_odds=was.standing.log_odds + t.agreement_reward * agreement)
    return replace(was, belief=belief, standing=standing), replace(found, missing=missing), agreement
