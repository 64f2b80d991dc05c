"""Each element gives a level at every sample: the multiple of its setting that it has held for its security time.

It trips where the level passes 1. Currents have a row to a phase, in multiples of the rated current.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_HIGHEST_HARMONIC = 5


def phasors(rows: np.ndarray, cycle: float, order: int = 1) -> np.ndarray:
    """RMS phasors of the last `cycle` samples; zero until there are that many.

    A least-squares fit of an offset and five harmonics, which is the full-cycle DFT where `cycle` is whole.
    """
    length, orders = round(cycle), np.arange(-_HIGHEST_HARMONIC, _HIGHEST_HARMONIC + 1)
    waves = np.exp(2j * np.pi * np.outer(np.arange(1 - length, 1), orders) / cycle)
    kernel = math.sqrt(2) * np.linalg.pinv(waves)[_HIGHEST_HARMONIC + order]
    return np.pad(sliding_window_view(rows, length, axis=1) @ kernel, ((0, 0), (length - 1, 0)))


def _held(levels: np.ndarray, samples: float) -> np.ndarray:
    """Each row has its own timer, and any row trips."""
    length = max(round(samples), 1)
    return sliding_window_view(np.pad(levels, ((0, 0), (length - 1, 0))), length, axis=1).min(axis=2).max(axis=0)


def first_trip(level: np.ndarray) -> int | None:
    return int(np.argmax(level > 1)) if level.max() > 1 else None


@dataclass(frozen=True)
class Differential:
    """A dual-slope percentage differential element (87). Both ends' currents count into the zone."""

    pickup: float = 0.3
    slope: float = 0.3
    second_slope: float = 0.6
    break_point: float = 3.0  # the through current at which the second slope begins
    harmonics: tuple[tuple[int, float], ...] = ()  # (order, the share of the fundamental that just restrains)
    security: float = 0.125  # cycles

    def quantities(self, near: np.ndarray, far: np.ndarray, cycle: float) -> tuple[np.ndarray, np.ndarray]:
        """Each phase's operating current, and what that must pass."""
        first, second = phasors(near, cycle), phasors(far, cycle)
        through = (np.abs(first) + np.abs(second)) / 2
        bias = self.slope * through + (self.second_slope - self.slope) * np.maximum(through - self.break_point, 0)
        restraint = np.maximum(self.pickup, bias)
        for order, share in self.harmonics:
            restraint += np.abs(phasors(near + far, cycle, order)) / share
        return np.abs(first + second), restraint

    def level(self, near: np.ndarray, far: np.ndarray, cycle: float) -> np.ndarray:
        operate, restraint = self.quantities(near, far, cycle)
        return _held(operate / restraint, self.security * cycle)


@dataclass(frozen=True)
class ResidualOvercurrent:
    """A definite-time element (50N) on the sum of the phases."""

    pickup: float = 0.5
    security: float = 1.0  # cycles

    def level(self, phases: np.ndarray, cycle: float) -> np.ndarray:
        residual = phasors(phases.sum(axis=0, keepdims=True), cycle)
        return _held(np.abs(residual) / self.pickup, self.security * cycle)


@dataclass(frozen=True)
class Distance:
    """Six self-polarised mho elements (21). The level is the reach over the least reach that would still trip."""

    reach: complex  # volts per unit of current, at the line's angle
    zero_ratio: complex  # the line's zero-sequence impedance over its positive
    least_current: float = 0.5  # in a loop
    security: float = 0.25  # cycles

    def level(self, voltage: np.ndarray, phases: np.ndarray, cycle: float) -> np.ndarray:
        volts, amperes = phasors(voltage, cycle), self._without_offset(phases, cycle)
        to_earth = amperes + (self.zero_ratio - 1) / 3 * amperes.sum(axis=0)
        volts = np.vstack([volts, volts - np.roll(volts, 1, axis=0)])
        amperes = np.vstack([to_earth, amperes - np.roll(amperes, 1, axis=0)])
        levels = (self.reach * amperes * volts.conj()).real / np.maximum(np.abs(volts) ** 2, 1e-12)
        return _held(np.where(np.abs(amperes) > self.least_current, levels, 0), self.security * cycle)

    def _without_offset(self, phases: np.ndarray, cycle: float) -> np.ndarray:
        """The mimic filter, which cancels an offset that decays with the line's X/R."""
        kept = math.exp(-2 * math.pi / cycle * self.reach.real / self.reach.imag)
        filtered = phasors(phases[:, 1:] - kept * phases[:, :-1], cycle) / (1 - kept * np.exp(-2j * np.pi / cycle))
        return np.pad(filtered, ((0, 0), (1, 0)))


HARMONIC_RESTRAINT = ((2, 0.15), (5, 0.35))
