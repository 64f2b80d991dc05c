"""A segment's samples at the core's rate, carried on a little past its end so that the core gives every row."""

import math
from collections.abc import Iterator

import numpy as np

from ...firmware.methods.auto.limits import LOOK_AHEAD
from ..records.recording import Floats

BLOCK = 1 << 13
MOST_SECONDS, MOST_SAMPLES = 1e-3, 2  # a result of `auto` may be late by the longer of these


def look_ahead(core_delay: int, factor: int) -> int:
    """In input samples: the core's own, the wait for its next sample to interpolate to, and half the averaging."""
    return core_delay * factor + (factor - 1) + factor // 2


def may_look_ahead(core_rate: float, factor: int) -> bool:
    """Whether the resampler's own wait leaves time for `auto` to look ahead too."""
    return look_ahead(LOOK_AHEAD, factor) <= max(MOST_SAMPLES, MOST_SECONDS * core_rate * factor)


def core_samples(values: Floats, factor: int, cycle: float, core_delay: int) -> Iterator[Floats]:
    """Blocks of samples. Sample j is the mean over one core period, centred on input sample j * factor."""
    count = -(-(len(values) - 1) // factor) + 1 + core_delay
    half = factor // 2
    before = 2 * values[0] - values[half:0:-1]
    after = _continuation(values, cycle, (count - 1) * factor + half + 1 - len(values))
    per_block = max(BLOCK // factor, 1)
    for first in range(0, count, per_block):
        start, stop = first * factor - half, (min(first + per_block, count) - 1) * factor + half + 1
        beyond = after[max(start - len(values), 0) : max(stop - len(values), 0)]
        window = np.concatenate([before[: max(-start, 0)], values[max(start, 0) : stop], beyond])
        if factor == 1:
            yield window
        else:
            spans = np.lib.stride_tricks.sliding_window_view(window, 2 * half + 1)[::factor]
            shared_ends = 0 if factor % 2 else (spans[:, 0] + spans[:, -1]) / 2
            yield (spans.sum(axis=1) - shared_ends) / factor


def _continuation(values: Floats, cycle: float, count: int) -> Floats:
    """The last cycle over again, shifted to join without a step."""
    last = values[-(math.ceil(cycle) + 1) :]
    places = np.arange(len(last)) - (len(last) - 1)
    ahead = np.arange(1, count + 1)
    repeats = np.ceil(ahead / cycle)
    drift = last[-1] - np.interp(-cycle, places, last)
    return np.interp(ahead - repeats * cycle, places, last) + repeats * drift
