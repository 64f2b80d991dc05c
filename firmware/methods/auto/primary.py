"""The primary current: a sinusoidal source behind a resistance and a reactance, which may change at any time."""

from typing import Final

from ...values import Operand, Value, clamp, maximum, minimum, where
from .kalman import Filter
from .memory import LARGEST_CURRENT
from .noise import Noise
from .rough import inverse, root
from .secondary import Secondary
from .states import CIRCUIT, CURRENT, DECAY, DETUNING, SLOPE, WAVE

USUAL_DECAY = 0.042
DECAY_SPREAD = 0.021
DECAY_RANGE: Final = (0.002, 0.4)
NOMINAL_SPREAD = 0.0034  # of the detuning, on a grid that is not seen to be off nominal
OFF_NOMINAL_PROOF = 1.9  # variances
WAVE_WANDER: Final = 0.0003  # of its amplitude, per root radian
FOOT_WANDER = 0.11  # the same just after a change, which is seldom one clean corner
FOOT = 0.25  # radians
MISFIT_WANDER = 0.57  # of the variance that is not noise, per radian
FORGETTING: Final = 0.00028  # however noisy the signal, the filter remembers only some cycles
MOST_OFFSET = 1.0  # of the wave's amplitude
OFFSET_LEEWAY: Final = 0.3  # of the envelope
DETUNING_SPREAD: Final = 0.02  # after a reset
DETUNING_WANDER: Final = 0.0001  # per root radian
DETUNING_BY_WANDER: Final = 0.02  # a wave that wanders may be changing its frequency
DETUNING_LIMIT: Final = 0.06

# How far a change may move the wave.
CHANGE_BY_SLOPE = 0.066  # times the departure's slope
NEW_EVENT = 3.9  # rated currents
NEW_EVENT_BY_LOAD = 3.7  # times the load, in case the rating is given too small
SATURATED_SHARE = 0.19  # of the envelope; less, as the curve may be to blame
CHANGE_DELAY = 11.0  # samples of that change by which the current itself may be off, as it is noticed late


class Primary:
    def __init__(self, f: Filter, step: float) -> None:
        self.f, self.step = f, step
        angle = step * (1 + clamp(f[DETUNING], -DETUNING_LIMIT, DETUNING_LIMIT))
        square = angle**2
        self._cos_less_1 = square * (square * (1 / 24 - square / 720) - 0.5)
        self._sin = angle * (1 + square * (square / 120 - 1 / 6))
        self._moved = self._cos_less_1 * f[WAVE] + self._sin * f[SLOPE]
        self.midway = f[CURRENT] + self._moved / 2

        variances = [f[i, i] for i in (*CIRCUIT, DECAY, DETUNING)]
        largest = maximum(*(abs(f[i]) for i in CIRCUIT), *(variance / LARGEST_CURRENT for variance in variances))
        self.broken = (minimum(*variances) <= 0) | (largest > LARGEST_CURRENT)  # as it is after a reset

    def turn(self, wave: Value, slope: Value) -> tuple[Value, Value]:
        """A sinusoid one sample later."""
        return wave + (self._cos_less_1 * wave + self._sin * slope), (1 + self._cos_less_1) * slope - self._sin * wave

    def advance(self, conducting: Value) -> None:
        """Move on one sample. Between pulses of inrush no current flows, so nothing decays."""
        f, step, sin, cos = self.f, self.step, self._sin, 1 + self._cos_less_1
        time = conducting * step
        f[CURRENT] += self._moved - time * f[DECAY] * self.midway
        f[WAVE], f[SLOPE] = self.turn(f[WAVE], f[SLOPE])
        self._amplitude_squared = f[WAVE] ** 2 + f[SLOPE] ** 2
        self.amplitude = root(self._amplitude_squared)
        self.motion: list[list[Operand]] = [
            [1 - time * f[DECAY], self._cos_less_1, sin, -time * self.midway, step * f[SLOPE]],
            [0, cos, sin, 0, step * f[SLOPE]],
            [0, -sin, cos, 0, -step * f[WAVE]],
        ]
        f.spread(self.motion)

    def wander(self, y: Secondary, noise: Noise, age: Value, saturating: Value) -> None:
        """The variance that one step adds. While the core saturates, a misfit is more likely the wave's than noise."""
        f, step = self.f, self.step
        scale = minimum(self._amplitude_squared, 4 * y.envelope**2) * step
        fading = FORGETTING * step**2 * noise.variance
        f[CURRENT, CURRENT] += noise.wander * scale + fading
        foot = FOOT_WANDER**2 * inverse(1 + (age / FOOT) ** 4)
        misfit = saturating * (MISFIT_WANDER * step) * (noise.variance - noise.floor)
        for i in (WAVE, SLOPE):
            f[i, i] += (WAVE_WANDER**2 + noise.wander + foot) * scale + fading + misfit
        drift = step * (DETUNING_WANDER**2 + DETUNING_BY_WANDER * noise.wander)
        f[DETUNING, DETUNING] += where(f[DETUNING, DETUNING] < DETUNING_SPREAD**2, drift, 0)

    def loosen(self, change: Value, afresh: Value, in_saturation: Value, departure: Value, y: Secondary) -> None:
        """After a change the wave is open, and so is the current, less so. `afresh` drops the old wave too."""
        f = self.f
        room = where(in_saturation, SATURATED_SHARE * y.envelope, NEW_EVENT + NEW_EVENT_BY_LOAD * y.usual)
        variance = where(change, (CHANGE_BY_SLOPE / self.step * abs(departure) + room) ** 2, 0)
        f[CURRENT, CURRENT] += variance * (CHANGE_DELAY * self.step) ** 2
        f[CURRENT] = where(afresh, y.value, f[CURRENT])
        for i in (WAVE, SLOPE):
            f[i, i] += variance
            f[i] = where(afresh, 0, f[i])

    def priors(self, new_circuit: Value, new_event: Value) -> dict[int, tuple[Value, Operand, Operand]]:
        """As an event begins, a detuning that the load has not proved is taken to be noise."""
        f, broken = self.f, self.broken
        detuning, variance = f[DETUNING], f[DETUNING, DETUNING]
        proof = detuning**2 * inverse(detuning**2 + OFF_NOMINAL_PROOF * variance)
        belief = proof**2 * (3 - 2 * proof)
        variance = belief * variance + (1 - belief) * minimum(variance, NOMINAL_SPREAD**2)
        return {
            **dict.fromkeys(CIRCUIT, (broken, 0, 100)),
            DECAY: (broken | new_circuit, USUAL_DECAY, DECAY_SPREAD**2),
            DETUNING: (
                broken | new_event,
                where(broken, 0, belief * detuning),
                where(broken, DETUNING_SPREAD**2, variance),
            ),
        }

    def constrain(self) -> None:
        self.f[DECAY] = clamp(self.f[DECAY], *DECAY_RANGE)
        self.f[DETUNING] = clamp(self.f[DETUNING], -DETUNING_LIMIT, DETUNING_LIMIT)

    def overly_offset(self, y: Secondary) -> Value:
        """No alternating source leaves an offset much larger than its wave."""
        excess = abs(self.f[CURRENT] - self.f[WAVE]) - OFFSET_LEEWAY * y.envelope
        return excess * abs(excess) > MOST_OFFSET**2 * (self.f[WAVE] ** 2 + self.f[SLOPE] ** 2)

    def fundamental(self) -> tuple[Value, Value]:
        """The current's sinusoid and its slope: the resistance makes it lead the wave."""
        wave, slope, decay = self.f[WAVE], self.f[SLOPE], self.f[DECAY]
        scale = 1 - decay**2 + decay**4
        return (wave + decay * slope) * scale, (slope - decay * wave) * scale
