"""The first hypothesis: the CT is linear, so every sample is the primary current, however odd."""

from dataclasses import dataclass
from typing import Final

from ...values import Operand, Value, where
from ..records import choose
from . import kalman, primary
from .background import Background
from .kalman import Gaussian
from .limits import SETTLING
from .primary import Character, Forecast
from .rough import inverse
from .secondary import Sample
from .states import CURRENT, DECAY, DECREMENT, DETUNING, PRIMARY_STATES, SLOPE, WAVE
from .tuning import Tuning

FIRST_DETUNING: Final = 0.02  # its deviation after a reset
KNOWN_DETUNING: Final = 0.004  # and once the load has shown it
LONGEST_PAUSE: Final = 7.0  # radians: an inrush that misses a pulse is over
FIRST_ROUGHNESS: Final = 0.1  # rated currents


@dataclass(frozen=True)
class Linear:
    belief: Gaussian = kalman.kept_gaussian(PRIMARY_STATES)
    character: Character = Character()


@dataclass(frozen=True)
class Prior:
    """The filter moved on to this sample, and how the sample compares."""

    belief: Gaussian
    character: Character
    expected: Forecast
    innovation: Value
    variance: Value
    likelihood: Value
    changed: Value  # the primary circuit is no longer what it was
    broken: Value


def predict(was: Linear, y: Sample, known: Background, step: Operand, t: Tuning) -> Prior:
    moved = primary.motion(was.belief, was.character, y, known, step, t)
    belief = kalman.predict(was.belief, moved.mean, moved.jacobian, moved.process_noise)
    expected = primary.forecast(belief[CURRENT], was.character, y, known, t)
    innovation = y.value - expected.current
    variance = expected.flowing**2 * abs(belief[CURRENT, CURRENT]) + expected.noise
    broken = primary.broken(was.belief)
    changed = ((innovation**2 > t.change_threshold * variance) & ~y.clipped) | broken
    changed |= was.character.pause > LONGEST_PAUSE
    likelihood = primary.likelihood(innovation, inverse(variance), t)
    return Prior(belief, was.character, expected, innovation, variance, likelihood, changed, broken)


def update(prior: Prior, y: Sample, known: Background, step: Operand, t: Tuning) -> Linear:
    weight = where(y.clipped, 0, 1 / prior.variance)
    cross = kalman.cross_covariance(prior.belief, {CURRENT: prior.expected.flowing})
    belief = kalman.update(prior.belief, cross, weight, prior.innovation)
    character = primary.learn(prior.character, prior.expected, prior.innovation, weight, y, known.load, step, t)

    # After a change the current starts from this sample, and the wave could be anything.
    size = where(prior.broken, y.value, prior.innovation)
    room = (t.change_slope / step * abs(size) + 1 + y.usual) ** 2
    roughness = where(prior.broken, FIRST_ROUGHNESS**2, prior.character.roughness + size**2)
    priors: dict[int, tuple[Operand, Operand]] = {
        CURRENT: (y.value, roughness),
        WAVE: (where(prior.broken, 0, prior.belief[WAVE]), room),
        SLOPE: (where(prior.broken, 0, prior.belief[SLOPE]), room),
        DECAY: (t.decay, t.decay**2),
        DECREMENT: (0, t.decrement_spread**2),
        DETUNING: (known.detuning, where(y.age < SETTLING, FIRST_DETUNING**2, KNOWN_DETUNING**2)),
    }
    belief = primary.constrained(kalman.restart(belief, prior.changed, priors))
    afresh = Character(0 * size, roughness, 0 * size, 0 * size, 0 * size + t.inrush_chance)
    return Linear(belief, choose(prior.changed, afresh, character))
