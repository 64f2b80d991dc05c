"""Where a recorder clipped, from the flat tops that it left."""

import math

import numpy as np

from ..records.recording import Floats, Recording, extremes

_NEAR_PEAK = 0.9
_MOST_ROWS = 1 << 16  # at the extreme, that are looked at
_NEARBY_ROWS = 2000  # on each side, that show the recorder's resolution


def flat_top(recording: Recording, values: Floats, frequency: float) -> float | None:
    """The magnitude of an extreme that is held for longer than a rounded crest could be."""
    ends = extremes(values)
    peak, levels = max(map(abs, ends)), []
    for extreme in (end for end in ends if abs(end) >= _NEAR_PEAK * peak):
        first, last = _longest_stay(values, extreme)
        rate = next((each.rate for each in recording.stretches if each.start <= first < each.stop), None)
        if rate is None or not 2 <= last - first <= rate / frequency:
            continue
        # A crest that only rounding has flattened is left by a step or two of the recorder's resolution.
        nearby = values[max(first - _NEARBY_ROWS, 0) : last + _NEARBY_ROWS]
        resolution = np.diff(np.unique(nearby[~np.isnan(nearby)])).min(initial=peak)
        sag = peak / 2 * (1 - math.cos(math.pi * (last - first) * frequency / rate))
        if sag > 2 * resolution:
            levels.append(abs(extreme))
    return min(levels, default=None)


def _longest_stay(values: Floats, level: float) -> tuple[int, int]:
    """The first and last row of the longest run at this level."""
    rows = np.flatnonzero(values == level)[:_MOST_ROWS]
    breaks = np.flatnonzero(rows[1:] - rows[:-1] > 1)
    if len(breaks) == len(rows) - 1:
        return 0, 0
    firsts, lasts = rows[np.r_[0, breaks + 1]], rows[np.r_[breaks, -1]]
    longest = np.argmax(lasts - firsts)
    return int(firsts[longest]), int(lasts[longest])
