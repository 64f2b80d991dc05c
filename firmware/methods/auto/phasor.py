"""The fundamental that is reported. A filter's wave is already free of the decaying offset."""

from dataclasses import dataclass
from typing import Final

from ...values import Operand, Value, clamp, rough_rsqrt, where
from ..records import kept
from .background import Background, rotation
from .kalman import Gaussian
from .limits import LARGEST_CURRENT
from .primary import Character
from .rough import inverse
from .states import CURRENT, DECAY, SLOPE, WAVE

SETTLED: Final = 0.07  # of the peak: the uncertainty at which a new wave counts as much as the old
WARM_UP: Final = 3.2  # radians after a reset by which the wave is known


@dataclass(frozen=True)
class Phasor:
    value: Value = kept(-LARGEST_CURRENT, LARGEST_CURRENT)
    slope: Value = kept(-LARGEST_CURRENT, LARGEST_CURRENT)  # its value a quarter of a cycle later


@dataclass(frozen=True)
class Wave:
    """As much of a filter as the phasor needs."""

    wave: Value
    slope: Value
    offset: Value
    decay: Value
    variance: Value
    one_way: Value
    lobe: Value


def wave_of(belief: Gaussian, character: Character) -> Wave:
    offset, variance = belief[CURRENT] - belief[WAVE], belief[WAVE, WAVE] + belief[SLOPE, SLOPE]
    return Wave(belief[WAVE], belief[SLOPE], offset, belief[DECAY], variance, character.one_way, character.lobe)


def follow(was: Phasor, w: Wave, known: Background, peak: Value, step: Operand) -> Phasor:
    # The circuit's resistance makes the current lead the wave.
    scale = inverse(1 + w.decay**2)
    value, slope = (w.wave + w.decay * w.slope) * scale, (w.slope - w.decay * w.wave) * scale

    # A sinusoid plus c times its amplitude, cut off at zero, keeps 1/2 + (asin c + c sqrt(1 - c²)) / pi of it.
    pulse, pulse_slope = value - known.load, slope - known.load_slope
    c = clamp(where(w.lobe > 0, w.offset, -w.offset) * rough_rsqrt(pulse**2 + pulse_slope**2), -1, 1)
    lost = where(w.one_way > 1, 0.5 - c * (0.648 - 0.148 * c**2), 0)
    value, slope = value - lost * pulse, slope - lost * pulse_slope

    # For a few samples after a change the wave could be anything: move to it only as it becomes known.
    sure = inverse(1 + (w.variance * inverse((SETTLED * peak) ** 2)) ** 2)
    held = where(sure > 0.99, 0, 1 - sure)
    old, old_slope = rotation(step * (1 + known.detuning))(was.value, was.slope)
    return Phasor(value + held * (old - value), slope + held * (old_slope - slope))


def earlier(phasor: Phasor, samples: int, known: Background, step: Operand) -> Phasor:
    value, slope, turn = phasor.value, -phasor.slope, rotation(step * (1 + known.detuning))
    for _ in range(samples):
        value, slope = turn(value, slope)
    return Phasor(value, -slope)
