"""The second hypothesis: the CT saturates. An extended Kalman filter learns the primary and the curve together."""

from dataclasses import dataclass
from typing import Final

from ...values import Operand, Value, clamp, maximum, where
from ..channel import Channel
from ..records import choose
from . import curve, history, kalman, linear, primary
from .background import Background
from .curve import Anchor
from .kalman import Gaussian
from .limits import (
    MOST_AIR,
    MOST_LAG,
    MOST_NEUTRAL,
)
from .onset import Onset, onset
from .primary import Character
from .rough import inverse
from .secondary import Sample
from .states import AIR, CURRENT, FLUX, LAG, NEUTRAL, SOFTNESS
from .tuning import Tuning

NAMEPLATE_SPREAD: Final = 0.3  # of what a CT file says, which is for a burden known within 20 %
NEUTRAL_SPREAD: Final = 0.3  # without one
DEEP: Final = 4.0  # primary over secondary current
CLIPPED_DRIFT: Final = 0.2  # of the current, per root radian


@dataclass(frozen=True)
class Saturating:
    belief: Gaussian
    character: Character = Character()
    anchor: Anchor = Anchor()
    standing: history.Standing = history.Standing()


@dataclass(frozen=True)
class Finding:
    """What the filter made of this sample."""

    missing: Value  # primary - secondary
    flowing: Value  # the primary's sensitivity to the state CURRENT
    own_noise: Value  # the variance of the primary that the states leave out
    surprise: Value  # the innovation's square, in variances
    first: Value  # the filter starts over
    between_pulses: Value  # the error of the load, during an inrush


def blank(with_neutral: bool) -> Saturating:
    return Saturating(kalman.kept_gaussian(NEUTRAL + with_neutral))


def _predict(was: Saturating, y: Sample, known: Background, step: Operand, t: Tuning) -> Gaussian:
    belief, side = was.belief, was.anchor.side
    moved = primary.motion(belief, was.character, y, known, step, t)
    flux, jacobian = belief[FLUX] + side * y.flux_gain, moved.jacobian
    if NEUTRAL in belief.states:
        flux += side * y.residual_gain * belief[NEUTRAL]
        jacobian = {**jacobian, FLUX: {FLUX: 1, NEUTRAL: side * y.residual_gain}}
    # The flux drifts with an offset, a gap, or the droop of a relay's input transformer.
    drift = t.flux_drift * (y.swing + 1) + y.clipped * CLIPPED_DRIFT * abs(y.value)
    # Deep in saturation, the curve's way down is not quite its way up.
    hysteresis = t.hysteresis * maximum(side * belief[CURRENT] - DEEP * maximum(side * y.value, 0), 0)
    process_noise = {
        **moved.process_noise,
        FLUX: (t.bend_error * step * y.bend) ** 2 + step * (drift**2 + hysteresis**2),
        SOFTNESS: step * (t.softness_wander * belief[SOFTNESS]) ** 2,
    }
    return kalman.predict(belief, {**moved.mean, FLUX: flux}, jacobian, process_noise)


def _shape_priors(y: Sample, channel: Channel, t: Tuning) -> dict[int, tuple[Operand, Operand]]:
    softness = t.softness * (y.swing + y.envelope)
    has_ct = y.value.recorder.constant(channel.has_ct)

    def prior(usual: Operand, spread: Operand, stated: Operand) -> tuple[Operand, Operand]:
        return where(has_ct, stated, usual), where(has_ct, NAMEPLATE_SPREAD * (stated + spread / 3), spread) ** 2

    return {
        SOFTNESS: prior(softness, softness, channel.softness * channel.per_rated + 0.02),
        AIR: prior(t.air, t.air, channel.air),
        LAG: prior(t.lag, t.lag, channel.lag),
        NEUTRAL: prior(channel.neutral, NEUTRAL_SPREAD, channel.neutral),
    }


def _anchored(belief: Gaussian, condition: Value, start: Onset) -> Gaussian:
    """Count the flux from here. It is as uncertain as the missing current, and shares the primary's errors."""
    flatness = belief[SOFTNESS] * inverse(start.magnetising) + belief[AIR]
    by_current = start.side * flatness

    def covariance(i: int, j: int) -> Value:
        if FLUX not in (i, j):
            return belief[i, j]
        new = flatness**2 * start.variance if i == j else by_current * belief[CURRENT, i + j - FLUX]
        return where(condition, new, belief[i, j])

    return kalman.gaussian(
        len(belief.mean), lambda i: where(condition, 0, belief[i]) if i == FLUX else belief[i], covariance
    )


def _constrained(belief: Gaussian, y: Sample) -> Gaussian:
    ranges: dict[int, tuple[Operand, Operand]] = {
        SOFTNESS: (1e-3, y.envelope + y.swing),
        AIR: (0, MOST_AIR),
        LAG: (0, MOST_LAG),
        NEUTRAL: (0, MOST_NEUTRAL),
    }
    held = {state: clamp(belief[state], *limits) for state, limits in ranges.items() if state in belief.states}
    return kalman.changed(primary.constrained(belief), held)


def advance(
    was: Saturating, rival: linear.Prior, y: Sample, known: Background, channel: Channel, t: Tuning
) -> tuple[Saturating, Finding]:
    belief = _predict(was, y, known, channel.step, t)
    expected = primary.forecast(belief[CURRENT], was.character, y, known, t)
    fit = curve.tangent(belief, was.anchor, expected, y, channel.step, t)
    cross = kalman.cross_covariance(belief, fit.sensitivity)
    variance = fit.noise + maximum(kalman.times(fit.sensitivity, cross.__getitem__), 0)
    surprise = fit.innovation**2 * inverse(variance)

    again = onset(expected.current, abs(belief[CURRENT, CURRENT]) + expected.noise, t.renewal_chance, y, channel, t)
    chosen = history.likeliest(was.standing, primary.broken(was.belief), fit, variance, again, rival, y, channel, t)
    first, start, anchored = chosen.first, chosen.start, chosen.first | chosen.renewed

    # Learn from the sample, or start from it.
    weight = where(anchored | y.clipped, 0, 1 / maximum(variance, fit.innovation**2 / primary.OUTLIER))
    belief = kalman.adopt(kalman.update(belief, cross, weight, fit.innovation), first, rival.belief)
    character = primary.learn(was.character, expected, fit.innovation, weight, y, known.load, channel.step, t)
    character = choose(first, rival.character, character)
    priors = {state: prior for state, prior in _shape_priors(y, channel, t).items() if state in belief.states}
    belief = _constrained(_anchored(kalman.restart(belief, first, priors), anchored, start), y)
    anchor = choose(anchored, Anchor(start.side, start.magnetising, start.side * y.value), was.anchor)

    # The estimate keeps the part of the innovation that the sample itself brought, such as a harmonic.
    pull = weight * fit.innovation
    estimate = expected.current + (expected.flowing * cross[CURRENT] + expected.noise) * pull
    lack = maximum(anchor.side * (where(first, rival.expected.current, estimate) - y.value), 0)
    standing = history.follow(was.standing, chosen, anchor.side, lack, y, known.noise, channel.step)
    between_pulses = (1 - expected.flowing) * expected.noise * pull
    found = Finding(anchor.side * lack, expected.flowing, expected.noise, surprise, first, between_pulses)
    return Saturating(belief, character, anchor, standing), found
