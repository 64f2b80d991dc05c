"""The extended Kalman filter of the primary circuit and the core. A side is 1 for the upper knee, -1 for the lower."""

import math

import numpy as np
from numpy.typing import NDArray

from ....firmware.methods.auto import curve, departure, primary, shape
from ....firmware.methods.auto.states import (
    AIR,
    COUNT,
    CURRENT,
    DECAY,
    DETUNING,
    LAG,
    PAST_LOWER,
    PAST_UPPER,
    SLOPE,
    SOFTNESS,
    WAVE,
)
from .signal import Noise, Signal

Floats = NDArray[np.float64]
KNEE = {1: PAST_UPPER, -1: PAST_LOWER}
CIRCUIT = slice(CURRENT, SLOPE + 1)
KNEES = slice(PAST_UPPER, PAST_LOWER + 1)


def update(x: Floats, p: Floats, row: Floats, innovation: float, variance: float) -> None:
    """Joseph's form, in place."""
    gain = p @ row / (row @ p @ row + variance)
    rest = np.eye(len(x)) - np.outer(gain, row)
    x += gain * innovation
    p[:] = rest @ p @ rest.T + variance * np.outer(gain, gain)


class Model:
    def __init__(self, y: Signal, noise: Noise) -> None:
        self.y, self.noise, self.step = y, noise, y.step
        self.x, self.p = np.zeros(COUNT), np.zeros((COUNT, COUNT))
        self.known = set[int]()

    @property
    def current(self) -> float:
        return float(self.x[CURRENT])

    @property
    def wave(self) -> complex:
        return complex(self.x[WAVE], -self.x[SLOPE])

    @property
    def fundamental(self) -> complex:
        return self.wave / complex(1, -self.x[DECAY])

    @property
    def turn(self) -> complex:
        """What one step multiplies a phasor by."""
        return complex(np.exp(1j * self.step * (1 + self.x[DETUNING])))

    def restart(self, state: int, mean: float, variance: float) -> None:
        self.p[state, :] = self.p[:, state] = 0
        self.x[state], self.p[state, state] = mean, variance

    def predict(self, decays: bool) -> Floats:
        """Returns the transition of the circuit's three states."""
        x, turn, time = self.x, self.turn, self.step * decays
        wave = self.wave * turn
        moved = wave.real - x[WAVE]
        jacobian = np.eye(COUNT)
        jacobian[CIRCUIT, WAVE] = turn.real - 1, turn.real, -turn.imag
        jacobian[CIRCUIT, SLOPE] = turn.imag, turn.imag, turn.real
        jacobian[CIRCUIT, DETUNING] = -self.step * np.array([wave.imag, wave.imag, wave.real])
        jacobian[CURRENT, CURRENT] -= time * x[DECAY]
        jacobian[CURRENT, DECAY] = -time * (x[CURRENT] + moved / 2)
        x[CIRCUIT] = x[CURRENT] + moved + jacobian[CURRENT, DECAY] * x[DECAY], wave.real, -wave.imag
        x[KNEES] += self.y.flux_gain, -self.y.flux_gain
        self.p = jacobian @ self.p @ jacobian.T
        self.amplitude = abs(wave)
        return jacobian[CIRCUIT, CIRCUIT]

    def wander(self, age: float, saturating: bool, was_missing: float) -> None:
        """Add one step's process noise."""
        p, y, noise, step = self.p, self.y, self.noise, self.step
        scale = min(self.amplitude, 2 * y.envelope) ** 2
        of_wave = (primary.WAVE_WANDER**2 + primary.FOOT_WANDER**2 / (1 + (age / primary.FOOT) ** 4)) * scale
        of_wave += saturating * primary.MISFIT_WANDER * (noise.variance - noise.floor)
        of_all = noise.wander * scale + primary.FORGETTING * step * noise.variance
        p[CIRCUIT, CIRCUIT] += step * np.diag(of_all + of_wave * np.array([0, 1, 1]))
        if p[DETUNING, DETUNING] < primary.DETUNING_SPREAD**2:
            p[DETUNING, DETUNING] += step * (primary.DETUNING_WANDER**2 + primary.DETUNING_BY_WANDER * noise.wander)

        drift = (curve.BEND_ERROR * step * y.bend) ** 2 + step * curve.DRIFT**2
        p[KNEES, KNEES] += drift * np.array([[1, -1], [-1, 1]])
        p[SOFTNESS, SOFTNESS] += saturating * step * (curve.SOFTNESS_WANDER * self.x[SOFTNESS]) ** 2
        if self.known and p[LAG, LAG] > curve.LAG_KNOWN:
            p[LAG, LAG] += curve.LAG_DOUBT * step * min(was_missing / y.envelope, 1) * (y.value / y.envelope) ** 2

    def past(self, side: int) -> float:
        """How far the flux, with the burden's, is beyond this knee."""
        return float(self.x[KNEE[side]] + self.x[LAG] * side * self.y.value)

    def _surplus(self, side: int, magnetising: float) -> tuple[float, Floats]:
        """The flux less what the curve needs for this magnetising current, and its gradient."""
        gradient = np.zeros(COUNT)
        gradient[[KNEE[side], SOFTNESS, AIR, LAG]] = 1, -math.log(magnetising), -magnetising, side * self.y.value
        return float(gradient @ self.x), gradient

    def _steepness(self, magnetising: float) -> float:
        return float(magnetising / (self.x[SOFTNESS] + self.x[AIR] * magnetising))

    def compare(self, expected: float, variance: float) -> tuple[float, float]:
        """Choose the `side` and the tangent's point, `magnetising`. Returns the error, and its score in variances."""
        self.side = side = max(self.known, key=self.past, default=-1 if self.y.value < 0 else 1)
        error = self.y.value - expected
        self.missing, self.magnetising, self.deep = -side * error, 0.0, False
        if self.known:
            deviation = math.sqrt(variance)
            most = max(self.missing, 0) + curve.CURRENT_ALLOWS * deviation
            surplus, gradient = self._surplus(side, most)
            spread = float(gradient @ self.p @ gradient)
            lack = min(surplus + curve.FLUX_ALLOWS * math.sqrt(spread), 0)
            point = max(most * math.exp(max(lack / self.x[SOFTNESS], -20.8)), most + lack * self._steepness(most))
            self.magnetising = point
            self.deep = point > curve.DEEP * deviation and self.missing > -curve.OVERSHOOT * deviation
            error += side * (point + self._steepness(point) * (surplus - lack))
            variance += self._steepness(point) ** 2 * spread + (curve.GUESS_ERROR * point) ** 2
        return error, error**2 / variance

    def loosen(self, size: float, saturating: bool) -> None:
        y = self.y
        new_event = primary.NEW_EVENT + primary.NEW_EVENT_BY_LOAD * y.usual
        room = primary.SATURATED_SHARE * y.envelope if saturating else new_event
        spread = primary.CHANGE_BY_SLOPE * abs(size) / self.step + room
        self.p[CIRCUIT, CIRCUIT] += np.diag(spread**2 * np.array([(primary.CHANGE_DELAY * self.step) ** 2, 1, 1]))
        self.deep = False

    def begin(self) -> None:
        for state in (CURRENT, WAVE, SLOPE):
            self.restart(state, 0, 100)
        self.restart(DETUNING, 0, primary.DETUNING_SPREAD**2)

    def doubt_detuning(self) -> None:
        detuning, variance = self.x[DETUNING], self.p[DETUNING, DETUNING]
        proof = detuning**2 / (detuning**2 + primary.OFF_NOMINAL_PROOF * variance)
        belief = proof**2 * (3 - 2 * proof)
        variance = belief * variance + (1 - belief) * min(variance, primary.NOMINAL_SPREAD**2)
        self.restart(DETUNING, belief * detuning, variance)

    def first_onset(self, side: int) -> None:
        y, moved = self.y, slice(CURRENT, DECAY + 1)
        self.x[moved] += side * departure.HIDDEN * self.p[CURRENT, moved] / math.sqrt(self.p[CURRENT, CURRENT])
        softness = shape.SOFTNESS_BY_SWING * y.swing[side] + shape.SOFTNESS_BY_ENVELOPE * y.envelope
        softness += shape.SOFTNESS_BASE
        self.restart(SOFTNESS, softness, (shape.SOFTNESS_SPREAD * softness) ** 2)
        self.restart(AIR, shape.USUAL_AIR, shape.AIR_SPREAD**2)
        self.restart(LAG, shape.USUAL_LAG, shape.LAG_SPREAD**2)

    def place_knee(self, side: int, expected: float) -> None:
        self.side, self.magnetising = side, max(side * (expected - self.y.value), 1e-3)
        self.known.add(side)
        past = self.x[KNEE[side]] - self._surplus(side, self.magnetising)[0]
        self.restart(KNEE[side], past, 100 * (self.y.envelope + self.x[SOFTNESS]) ** 2)

    def forget_curve(self) -> None:
        self.known, self.magnetising = set(), 0.0

    def correct(self, expected: float, flowing: bool, variance: float, ignore: bool) -> tuple[float, float]:
        """Returns the innovation, and 1 / its variance."""
        x, p, y, step = self.x, self.p, self.y, self.step
        row, innovation = np.eye(COUNT)[CURRENT] * flowing, y.value - expected
        if self.known:
            steepness = self._steepness(self.magnetising)
            surplus, gradient = self._surplus(self.side, self.magnetising)
            innovation += self.side * (self.magnetising + steepness * surplus)
            row -= self.side * steepness * gradient
            in_flux = (curve.SHAPE_ERROR * x[SOFTNESS]) ** 2 / step + (curve.BLUR_ERROR * step * y.bend) ** 2
            in_flux += self.noise.variance * (x[LAG] + step / 2) ** 2 + (curve.TANGENT_ERROR * surplus) ** 2
            variance += steepness**2 * in_flux
        if self.deep:
            variance = max(variance, innovation**2 / curve.OUTLIER - row @ p @ row)
        weight = 0.0 if ignore else 1 / (row @ p @ row + variance)
        if not ignore:
            update(x, p, row, innovation, variance)

        x[SOFTNESS] = max(x[SOFTNESS], curve.LEAST_SOFTNESS * y.envelope + 1e-3)
        x[[AIR, LAG]] = np.clip(x[[AIR, LAG]], 0, [curve.MOST_AIR, curve.MOST_LAG])
        x[DECAY] = np.clip(x[DECAY], *primary.DECAY_RANGE)
        x[DETUNING] = np.clip(x[DETUNING], -primary.DETUNING_LIMIT, primary.DETUNING_LIMIT)
        return innovation, weight

    @property
    def implausible(self) -> bool:
        y, offset = self.y, abs(self.current - self.wave.real)
        overly_offset = offset - primary.OFFSET_LEEWAY * y.envelope > primary.MOST_OFFSET * abs(self.wave)
        return bool(overly_offset or self.x[SOFTNESS] > y.envelope + sum(y.swing.values()) + 1)
