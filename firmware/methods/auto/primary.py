"""The primary current, as both filters model it: a source behind a resistance and a reactance.

Whatever else it holds (harmonics, an arc's voltage, ringing) is its roughness, learnt from the filter's own errors.
Inrush is the same circuit conducting one way only, on top of the load.
"""

from dataclasses import dataclass
from typing import Final

from ...values import Operand, Value, clamp, maximum, minimum, where
from ..records import kept
from .background import Background, rotation
from .kalman import Gaussian, Row, changed
from .limits import (
    HEAVIEST_INRUSH,
    LARGEST_CURRENT,
    LONG_AGO,
    MOST_DECAY,
    MOST_DECREMENT,
    MOST_DETUNING,
    MOST_ROUGHNESS,
)
from .rough import inverse, root
from .secondary import Sample
from .states import CURRENT, DECAY, DECREMENT, DETUNING, SLOPE, WAVE
from .tuning import Tuning

DETUNING_WANDER: Final = 2e-4  # per root radian
LEAST_WANDER: Final = 3e-4  # of the envelope, per root radian: however clean the current, old cycles are forgotten
OUTLIER: Final = 9.0  # variances, beyond which an error counts for no more


@dataclass(frozen=True)
class Character:
    """What a filter knows of the primary current besides its states."""

    age: Value = kept(0, LONG_AGO)  # radians since it last changed
    roughness: Value = kept(0, LARGEST_CURRENT)  # a variance
    lobe: Value = kept(-LARGEST_CURRENT, LARGEST_CURRENT)  # its extreme since then, less the load
    pause: Value = kept(0, LONG_AGO)  # radians since the last pulse of an inrush
    one_way: Value = kept(-1, 2)  # the chance that it is inrush, which can be proved beyond 0 and 1


@dataclass(frozen=True)
class Motion:
    """One step of the model: the arguments of `kalman.predict`."""

    mean: dict[int, Value]
    jacobian: dict[int, Row]
    process_noise: dict[int, Operand]


@dataclass(frozen=True)
class Forecast:
    current: Value
    flowing: Value  # its sensitivity to the state CURRENT
    noise: Value  # the variance of what the states leave out
    white: Value  # the part of that which is there at any instant
    one_way: Value
    gap: Value  # what conducting one way only would change


def amplitude(belief: Gaussian) -> Value:
    return root(belief[WAVE] ** 2 + belief[SLOPE] ** 2)


def _gap(current: Value, character: Character, load: Value) -> Value:
    return where(character.lobe * (current - load) < 0, load - current, 0)


def motion(belief: Gaussian, character: Character, y: Sample, known: Background, step: Operand, t: Tuning) -> Motion:
    turn, kept_share = rotation(step * (1 + belief[DETUNING])), 1 - step * belief[DECREMENT]
    cos, sin = turn.cos * kept_share, turn.sin * kept_share
    wave, slope = cos * belief[WAVE] + sin * belief[SLOPE], cos * belief[SLOPE] - sin * belief[WAVE]
    moved = wave - belief[WAVE]
    midway = belief[CURRENT] + moved / 2
    # Between pulses of inrush no current flows, so nothing decays.
    time = step * where(character.lobe * (midway - known.load) < 0, 1 - clamp(character.one_way, 0, 1), 1)
    by_decrement, by_detuning = -step * wave, step * slope
    jacobian: dict[int, Row] = {
        CURRENT: {
            CURRENT: 1 - time * belief[DECAY],
            WAVE: cos - 1,
            SLOPE: sin,
            DECAY: -time * midway,
            DECREMENT: by_decrement,
            DETUNING: by_detuning,
        },
        WAVE: {WAVE: cos, SLOPE: sin, DECREMENT: by_decrement, DETUNING: by_detuning},
        SLOPE: {WAVE: -sin, SLOPE: cos, DECREMENT: -by_detuning, DETUNING: by_decrement},
    }

    misfit = maximum(character.roughness - known.noise, 0) * step
    wander = t.wave_wander * misfit + LEAST_WANDER**2 * step * y.envelope**2
    relative = misfit * inverse(y.envelope**2)
    process_noise: dict[int, Operand] = {
        CURRENT: t.current_wander * misfit,
        WAVE: wander,
        SLOPE: wander,
        DECREMENT: t.decrement_wander * relative + step * LEAST_WANDER**4,
        DETUNING: step * DETUNING_WANDER**2,
    }
    mean = {CURRENT: belief[CURRENT] + moved - time * belief[DECAY] * midway, WAVE: wave, SLOPE: slope}
    return Motion(mean, jacobian, process_noise)


def forecast(current: Value, character: Character, y: Sample, known: Background, t: Tuning) -> Forecast:
    """While it is open whether the current stops at the load's or passes it, this is the mixture of the two."""
    one_way, gap = clamp(character.one_way, 0, 1), _gap(current, character, known.load)
    white = known.noise + t.white_share * maximum(character.roughness - known.noise, 0)
    noise = white + t.ambiguity * one_way * (1 - one_way) * gap**2
    return Forecast(current + one_way * gap, where(gap, 1 - one_way, 1), noise, white, one_way, gap)


def learn(
    was: Character, expected: Forecast, error: Value, weight: Value, y: Sample, load: Value, step: Operand, t: Tuning
) -> Character:
    """`weight` is 1 / the variance of the filter's `error`."""
    rate = minimum(step * (t.roughness_rate + t.young_rate * inverse(1 + was.age**2)), 0.7)
    growth = rate * (expected.white * weight) * (minimum(error**2 * weight, OUTLIER) - 1)
    roughness = clamp(was.roughness * (1 + growth), 1e-7, (MOST_ROUGHNESS * y.envelope + 0.05) ** 2)
    for_inrush = expected.gap * (error + (expected.one_way - 0.5) * expected.gap) * weight  # a log-likelihood ratio
    extra = expected.current - load
    for_inrush -= step * (abs(extra) > HEAVIEST_INRUSH)
    lobe = where(abs(extra) > abs(was.lobe), extra, was.lobe)
    pause = where(expected.flowing < 0.5, was.pause + step, 0)
    return Character(was.age + step, roughness, lobe, pause, was.one_way + t.inrush_gain * clamp(for_inrush, -2, 2))


def constrained(belief: Gaussian) -> Gaussian:
    ranges = {
        DECAY: (0, MOST_DECAY),
        DECREMENT: (-MOST_DECREMENT, MOST_DECREMENT),
        DETUNING: (-MOST_DETUNING, MOST_DETUNING),
    }
    return changed(belief, {state: clamp(belief[state], *limits) for state, limits in ranges.items()})


def broken(belief: Gaussian) -> Value:
    """As it is after a reset or an upset."""
    variances = [belief[i, i] for i in belief.states]
    largest = maximum(*(abs(belief[i]) for i in (CURRENT, WAVE, SLOPE)), maximum(*variances) / LARGEST_CURRENT**2)
    return (minimum(*variances) <= 0) | (largest > LARGEST_CURRENT) | (belief[DECAY, DECAY] > (MOST_DECAY / 4) ** 2)


def likelihood(error: Value, weight: Value, t: Tuning) -> Value:
    """Student's t with three degrees of freedom, and a small chance that the current has changed by any amount."""
    per_deviation = root(weight)
    size = minimum(abs(error) * per_deviation, 1e4)
    return per_deviation * (inverse(1 + size**2 / 3) ** 2 + t.change_chance * inverse(1 + size))
