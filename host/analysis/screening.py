"""Channels in amperes that hold no current's waveform: noise on a dead line, and a relay's magnitudes."""

import numpy as np

from ..records.recording import Floats
from .cycles import Cycles

_LEAST_CYCLES = 2
_FEW_STEPS = 12  # of the recorder, from the lowest value to the highest
_STANDS_OUT = 4  # an event's RMS, over that of the quiet cycles
_NOISE_PEAK_PER_RMS = 5  # of the quietest cycle, whose RMS is below the noise's own


def is_magnitude(cycles: Cycles) -> bool:
    """It never changes sign, and stays high for most of a cycle. Inrush and an offset fault fall back sooner."""
    samples = cycles.samples[0]
    if cycles.count < _LEAST_CYCLES or samples.min() < -0.02 * samples.max():
        return False
    low = np.flatnonzero(np.r_[True, samples.ravel() <= 0.3 * samples.max(), True])
    return bool(np.diff(low).max() - 1 > 0.85 * samples.shape[1])


def is_noise(cycles: Cycles, channel: int = 0) -> bool:
    """It spans a few steps of the recorder; or nothing in it repeats from cycle to cycle, and no event stands out."""
    if cycles.count < _LEAST_CYCLES:
        return False
    rms = cycles.rms[channel]
    if _spans_few_steps(cycles.samples[channel], int(rms.argmax())):
        return True
    repetition, power = cycles.repetition[channel], rms**2
    if repetition @ (rms[1:] * rms[:-1]) > 0.5 * power[1:].sum() or _quantile(repetition, 0.7) > 0.9:
        return False
    if cycles.fundamental_share[channel] @ power > 0.7 * power.sum():
        return False
    return not np.any((rms > _STANDS_OUT * _quantile(rms, 0.2)) & (cycles.smoothness[channel] > 0.4))


def noise_peak(cycles: Cycles) -> float:
    """How far the noise reaches while the line is dead; 0 if it never is."""
    if cycles.count <= _LEAST_CYCLES:
        return 0.0
    rms = cycles.rms[0]
    louder = np.maximum(rms[1:], rms[:-1])
    quiet = int(louder.argmin())
    formless = cycles.repetition[0, quiet] < 0.7 and cycles.fundamental_share[0, quiet : quiet + 2].max() < 0.7
    dead = formless and louder[quiet] < min(3 * rms.min(), rms.max() / _STANDS_OUT)
    return float(_NOISE_PEAK_PER_RMS * louder[quiet]) if dead else 0.0


def _quantile(values: Floats, share: float) -> float:
    return float(np.sort(values)[int(share * len(values))])


def _spans_few_steps(samples: Floats, strongest: int) -> bool:
    if len(set(samples[strongest].tolist())) > _FEW_STEPS + 1:
        return False
    levels = np.unique(samples)
    steps = (levels - levels[0]) / np.diff(levels).min(initial=np.inf)
    return bool(steps[-1] <= _FEW_STEPS + 0.1 and np.abs(steps - np.rint(steps)).max() < 0.05)
