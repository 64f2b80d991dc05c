"""Whether the signal bears out a three-phase set, and whether a neutral is its sum."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..records.recording import Floats
from .cycles import Cycles
from .screening import is_noise

_BALANCED = 0.25  # the sum's size over the three sizes' sum; with one phase dead it is 0.5, with one reversed 0.67
USUAL_SCALES = (1.0, -1.0, 1 / 3, -1 / 3)
# What may differ between a residual and the phases' sum: the inputs' gains, and their noise.
_SUM_ERROR, _PHASE_ERROR, _NOISE_ERROR = 0.04, 0.02, 2.0
_CLEARLY = 2.5  # times those errors
_CLOSE = 0.2  # of a sum that is itself within them


@dataclass(frozen=True)
class Balance:
    verdict: Literal["balanced", "dead", "reversed", "unbalanced"]
    odd_phase: int | None = None  # the one that seems reversed, or that alone is dead


def check_balance(cycles: Cycles) -> Balance:
    """Three phases of one circuit sum to little under load, and in any fault that does not go to earth."""
    dead = [is_noise(cycles, phase) for phase in range(3)]
    strongest, every = cycles.rms[:3].argmax(axis=0), np.arange(cycles.count)
    share = cycles.fundamental_share[strongest, every]
    live = share > 0.5
    live[1:] &= (cycles.repetition[strongest[1:], every[:-1]] > 0.7) | (share[1:] > 0.8)
    if all(dead) or not live.any():
        return Balance("dead" if all(dead) or not cycles.count else "unbalanced")
    phasors = cycles.fundamental[:3, live]
    sizes, total = np.abs(phasors), phasors.sum(axis=0)
    balanced = np.abs(total) < _BALANCED * sizes.sum(axis=0)
    if balanced.mean() >= 0.25 or balanced[:2].all():
        return Balance("balanced")
    alike = sizes.min(axis=0) > 0.5 * sizes.max(axis=0)
    for phase in range(3):
        if np.mean(alike & (np.abs(total - 2 * phasors[phase]) < _BALANCED * sizes.sum(axis=0))) >= 0.25:
            return Balance("reversed", phase)
    return Balance("unbalanced", dead.index(True) if sum(dead) == 1 else None)


@dataclass(frozen=True)
class Residual:
    """`unknown`: the neutral and the sum are both too small to tell. `near`: it follows the sum, but not closely."""

    verdict: Literal["sum", "near", "own", "unknown"]
    scale: float = 1.0
    mismatch: float = 0.0  # the RMS difference in the worst cycle, in amperes


def check_residual(cycles: Cycles, unclipped: Floats, skew_radians: float, scale: float | None = None) -> Residual:
    """The fourth channel against the sum of the three, cycle by cycle, at `scale` or else at the one that fits.

    The sum of saturated phases shows their notches. A neutral on a CT of its own does not, or shows its own.
    """
    if not cycles.count or not unclipped.any():
        return Residual("unknown")
    total, neutral = (_centred(each, unclipped) for each in (cycles.samples[:3].sum(axis=0), cycles.samples[3]))
    summed, own_noise = _worst(total), _NOISE_ERROR * _noise(neutral)
    floor = (_PHASE_ERROR + skew_radians) * float(cycles.rms[:3].max()) + _NOISE_ERROR * _noise(total)
    fitted = float(np.vdot(neutral, total) / np.vdot(total, total)) if summed else 0.0

    def judged(trial: float) -> Residual:
        mismatch = _worst(neutral - trial * total)
        allowed = abs(trial) * (_SUM_ERROR * summed + floor) + own_noise
        verdict: Literal["sum", "near", "own"]
        verdict = "sum" if mismatch <= allowed else "near" if mismatch <= _CLEARLY * allowed else "own"
        return Residual(verdict, trial, mismatch)

    usual = judged(scale or min(USUAL_SCALES, key=lambda each: abs(fitted / each - 1)))
    if summed < _CLEARLY * floor:  # anything small would pass, so only a close likeness counts
        if usual.mismatch < _CLOSE * abs(usual.scale) * summed:
            return usual
        plain = judged(scale or 1.0)
        return plain if plain.verdict == "own" else Residual("unknown")
    if _worst(neutral) <= 2 * own_noise or np.vdot(neutral, total) ** 2 < 0.25 * np.vdot(neutral, neutral) * np.vdot(
        total, total
    ):
        return Residual("own", mismatch=_worst(neutral - (scale or 1.0) * total))
    if scale or usual.verdict == "sum":
        return usual
    free = judged(float(f"{fitted:.3g}"))
    return free if free.verdict == "sum" else usual


def _centred(samples: Floats, unclipped: Floats) -> Floats:
    """Each input has an offset of its own."""
    return (samples - np.vdot(samples, unclipped) / unclipped.sum()) * unclipped


def _worst(samples: Floats) -> float:
    return math.sqrt(np.einsum("ij,ij->i", samples, samples).max() / samples.shape[1])


def _noise(samples: Floats) -> float:
    """Its RMS, from the third differences of the median cycle, which hold next to nothing of a smooth wave."""
    rough = np.diff(samples, 3)
    return math.sqrt(np.sort(np.einsum("ij,ij->i", rough, rough))[len(rough) // 2] / (20 * rough.shape[1]))
