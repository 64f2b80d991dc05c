"""What was learnt while only the load flowed, and still holds during an event."""

from dataclasses import dataclass
from typing import Final

from ...values import Operand, Value, maximum, minimum, where
from ..records import kept
from .kalman import Gaussian
from .limits import LARGEST_CURRENT, MOST_DETUNING
from .rough import inverse, share
from .secondary import Sample
from .states import DETUNING, SLOPE, WAVE

CALM_AFTER: Final = 3.0  # radians without a change
OFFSET_RATE: Final = 0.01  # per radian
FLOOR_RISE: Final = 0.2  # per radian


@dataclass(frozen=True)
class Background:
    offset: Value = kept(-0.5, 0.5)  # the ADC's: a CT passes no steady direct current
    load: Value = kept(-LARGEST_CURRENT, LARGEST_CURRENT)  # which goes on between the pulses of an inrush
    load_slope: Value = kept(-LARGEST_CURRENT, LARGEST_CURRENT)
    detuning: Value = kept(-MOST_DETUNING, MOST_DETUNING)
    noise: Value = kept(0, LARGEST_CURRENT)  # a variance: the lowest roughness of late


@dataclass(frozen=True)
class Rotation:
    """Of a sinusoid in one sample."""

    cos: Value
    sin: Value

    def __call__(self, wave: Value, slope: Value) -> tuple[Value, Value]:
        return self.cos * wave + self.sin * slope, self.cos * slope - self.sin * wave


def rotation(angle: Value) -> Rotation:
    square = angle**2
    cos = 1 + square * (square * (1 / 24 - square / 720) - 0.5)
    return Rotation(cos, angle * (1 + square * (square / 120 - 1 / 6)))


def learn(
    was: Background, step: Operand, y: Sample, belief: Gaussian, age: Value, roughness: Value, between_pulses: Value
) -> Background:
    """For the next sample. `belief`, `age` and `roughness` are the linear filter's; `between_pulses` is an error."""
    calm = (age > CALM_AFTER) & (y.envelope < 1.5 * y.usual + 0.3)
    wave, detuning, following = belief[WAVE], belief[DETUNING], share(1.0, step)
    first_mean = step * inverse(maximum(y.age - CALM_AFTER, 1))
    offset = was.offset + where(calm, (y.value - wave) * maximum(first_mean, OFFSET_RATE * step), 0)
    load = was.load + following * where(calm, wave - was.load, between_pulses)
    slope = was.load_slope + following * where(calm, belief[SLOPE] - was.load_slope, 0)
    # A detuning that the load has not proved is taken to be noise.
    proved = detuning**3 * inverse(detuning**2 + 4 * belief[DETUNING, DETUNING])
    detuning = where(calm, proved, was.detuning)
    noise = where(y.age < CALM_AFTER, roughness, minimum(roughness, was.noise * (1 + FLOOR_RISE * step) + 1e-9))
    return Background(offset, *rotation(step * (1 + detuning))(load, slope), detuning, noise)
