"""The second hypothesis: the CT saturates. An extended Kalman filter learns the primary and the curve together.

Nobody knows when saturation sets in, so at each sample the likeliest of three histories is kept, as in Viterbi's
algorithm: the knee that this filter has; a new knee, under its own primary; a first knee, under the linear filter's.
The log-odds of that history against the linear filter are a cumulative sum, as in Page's test.
"""

from dataclasses import dataclass
from typing import Final

from ...values import Operand, Value, clamp, maximum, minimum, where
from ..channel import Channel
from ..records import choose, kept
from . import curve, kalman, linear, primary
from .background import Background
from .curve import Anchor, Tangent
from .kalman import Gaussian
from .limits import (
    EVENT_FADE,
    LARGEST_CURRENT,
    LONG_AGO,
    MOST_AIR,
    MOST_LAG,
    MOST_LOG_ODDS,
    MOST_LOG_ODDS_PER_DEPTH,
    MOST_NEUTRAL,
)
from .onset import Onset, onset
from .primary import Character
from .rough import inverse, log, root
from .secondary import OVER_AFTER, Sample
from .states import AIR, CURRENT, FLUX, LAG, NEUTRAL, SOFTNESS
from .tuning import Tuning

NAMEPLATE_SPREAD: Final = 0.3  # of what a CT file says, which is for a burden known within 20 %
NEUTRAL_SPREAD: Final = 0.3  # without one
DEAD_AFTER: Final = 6.5  # radians: a saturated core shows something of every loop, so this line is dead
DEAD_SHARE: Final = 0.005  # of the envelope
DEEP: Final = 4.0  # primary over secondary current
CLIPPED_DRIFT: Final = 0.2  # of the current, per root radian


@dataclass(frozen=True)
class Saturating:
    belief: Gaussian
    character: Character = Character()
    anchor: Anchor = Anchor()
    log_odds: Value = kept(-MOST_LOG_ODDS, MOST_LOG_ODDS)
    depth: Value = kept(0, LARGEST_CURRENT)  # the most that it has lately found missing
    silence: Value = kept(0, LONG_AGO)  # radians since the secondary last pushed towards the knee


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
    softness = t.softness_by_swing * y.swing + t.softness_by_envelope * y.envelope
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


@dataclass(frozen=True)
class _History:
    """The likeliest of the three. If neither flag is set, the filter carries on."""

    first: Value
    renewed: Value
    start: Onset  # of either
    log_odds: Value


def _likeliest(
    was: Saturating,
    fit: Tangent,
    variance: Value,
    again: Onset,
    rival: linear.Prior,
    y: Sample,
    channel: Channel,
    t: Tuning,
) -> _History:
    same = fit.stiffness * primary.likelihood(fit.innovation, inverse(variance), t)
    anew = onset(
        rival.expected.current,
        abs(rival.belief[CURRENT, CURRENT]) + rival.expected.noise,
        t.onset_chance,
        y,
        channel,
        t,
    )
    per_rival = inverse(rival.likelihood)
    gained = where(y.clipped, 0, log(maximum(same, again.likelihood) * per_rival))

    # The linear filter fits a secondary that stays near zero very closely, but that is just what saturation does.
    # So small errors are not held against saturation, and a collapse counts for it.
    tolerated = (t.tolerance * was.depth * fit.stiffness) ** 2 + 1e-9
    gained = maximum(gained, gained * (fit.innovation**2 * inverse(fit.innovation**2 + tolerated)))
    lacking = maximum(minimum(fit.magnetising, fit.shortfall), 0)
    standstill = maximum(lacking - abs(y.value) / t.standstill_share, 0) * inverse(lacking + t.tolerance * y.envelope)
    carried_on = was.log_odds + gained + (t.standstill_reward * standstill - t.forgetting) * channel.step
    carried_on = minimum(carried_on, MOST_LOG_ODDS_PER_DEPTH * maximum(was.depth, lacking) * inverse(y.envelope + 1))

    # Neither a dead line nor the usual load is a large current seen through a saturated core.
    over = (was.silence > DEAD_AFTER) | (
        (y.envelope < 1.25 * y.usual) & (was.depth > y.envelope) & (rival.character.age > OVER_AFTER)
    )
    carried_on = where(over, -MOST_LOG_ODDS, carried_on)

    from_here = maximum(log(anew.likelihood * per_rival), -MOST_LOG_ODDS / 2)
    first = ((from_here > carried_on) & ~y.clipped) | primary.broken(was.belief)
    renewed = (again.likelihood > same) & ~(first | y.clipped)
    return _History(first, renewed, choose(first, anew, again), where(first, from_here, carried_on))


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
    history = _likeliest(was, fit, variance, again, rival, y, channel, t)
    first, start, anchored = history.first, history.start, history.first | history.renewed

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
    depth = maximum(where(first, 0, was.depth * (1 - EVENT_FADE * channel.step)), lack)
    pushing = anchor.side * y.value > DEAD_SHARE * y.envelope + 2 * root(known.noise)
    silence = where(pushing, 0, was.silence + channel.step)
    between_pulses = (1 - expected.flowing) * expected.noise * pull
    found = Finding(anchor.side * lack, expected.flowing, expected.noise, surprise, first, between_pulses)
    return Saturating(belief, character, anchor, history.log_odds, depth, silence), found
