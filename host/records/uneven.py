"""A simulator's uneven time steps, resampled evenly."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .limits import MAX_RATE, MAX_STRETCHES, MAX_VALUES
from .recording import Floats, Recording
from .timebase import SAME_RATE, changes_of_step

LONGEST_BRIDGED = 2e-3  # seconds; a longer step could hide a whole spell of saturation
_LONGEST_PER_USUAL = 10
_JUDGED_ROWS = 10_000


def evenly_sampled(recording: Recording) -> Recording:
    """The recording itself, unless its steps vary as a solver's do."""
    time = recording.time
    if not _varies(time):
        return recording
    kept = np.r_[np.diff(time) > 0, True]  # a switching instant may be written twice
    steps = np.diff(time[kept])
    step = _even_step(steps)
    count = math.floor((time[-1] - time[0]) / step + 1e-6) + 1
    if step * MAX_RATE < 1 or count * len(recording.channels) > MAX_VALUES:
        return recording
    even = time[0] + np.arange(count) * step
    longest = max(LONGEST_BRIDGED, _LONGEST_PER_USUAL * step)
    channels = tuple(
        replace(each, values=interpolated(time[kept], each.values[kept], even, longest)) for each in recording.channels
    )
    warning = (
        f"the time step varies from {steps.min():.3g} to {steps.max():.3g} s, so it was resampled every {step:g} s"
    )
    if steps.max() > longest:
        warning += f"; what changes across a step of over {longest:g} s counts as missing"
    return replace(recording, time=even, channels=channels, warnings=(*recording.warnings, warning))


def _varies(time: Floats) -> bool:
    """Rounded stamps, a change of rate, a jump and lost rows all have other explanations."""
    if len(time) < 8:
        return False
    changes = changes_of_step(time)
    if len(changes) <= MAX_STRETCHES and np.count_nonzero(changes[2:] - changes[:-2] == 2) < 3:
        edges = np.r_[0, changes + 1, len(time) - 1].tolist()
        if not any(_bends(time[first : last + 1]) for first, last in pairwise(edges)):
            return False
    steps = np.diff(time)
    if steps.min() < 0 or np.count_nonzero(steps) < 0.8 * len(steps):
        return False
    multiples = steps[steps > 0] / np.median(steps)
    return bool((np.abs(multiples - np.maximum(np.rint(multiples), 1)) > SAME_RATE * multiples).any())


def _bends(time: Floats) -> bool:
    """Steps that change so gently that they pass for jitter still take the times away from a straight line."""
    step = (time[-1] - time[0]) / (len(time) - 1)
    rows = np.arange(0, len(time), len(time) // _JUDGED_ROWS + 1)
    return bool(np.ptp(time[rows] - rows * step) > 2 * step and np.ptp(np.diff(time)) > 0.2 * step)


def _even_step(steps: Floats) -> float:
    """1, 2 or 5 times a power of ten, and no longer than the steps in which most of the time is spent."""
    ordered = np.sort(steps)
    usual = 1.001 * min(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)], steps.mean())
    exponent = math.floor(math.log10(usual))
    return next((step for digit in (5, 2) if (step := float(f"{digit}e{exponent}")) <= usual), 10.0**exponent)


def interpolated(time: Floats, values: Floats, even: Floats, longest: float) -> Floats:
    """The values at other times; missing beside a missing one, and where they change over a step past `longest`."""
    # Straight lines leave corners, which the detectors take for saturation, and a spline rings at a switching.
    from scipy.interpolate import Akima1DInterpolator

    known = ~np.isnan(values)
    if np.count_nonzero(known) < 3:
        return np.full(len(even), np.nan)
    with np.errstate(all="ignore"):
        result: Floats = Akima1DInterpolator(time[known], values[known], method="makima")(even.clip(time[0], time[-1]))
    unknown = ~(known[:-1] & known[1:]) | ((np.diff(time) > longest) & (np.diff(values) != 0))
    result[unknown[np.searchsorted(time, even, "right").clip(1, len(time) - 1) - 1] | np.isinf(result)] = np.nan
    return result
