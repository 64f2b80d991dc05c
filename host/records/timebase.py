"""Sample rates, found from times that may be rounded, jittery or interrupted."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...spec.errors import Refusal
from .limits import MAX_STRETCHES

SAME_RATE = 0.03  # relays that track the frequency move their rate by less than this
RATE_ACCURACY = 2e-4
BLOCK = 1 << 16


@dataclass(frozen=True)
class Stretch:
    """Rows `start` up to but not including `stop`, sampled evenly."""

    start: int
    stop: int
    rate: float


def find_stretches(time: NDArray[np.float64], label: str, pauses: tuple[int, ...] = ()) -> tuple[Stretch, ...]:
    if len(time) < 2:
        return ()
    seams = np.array(pauses, np.intp)
    edges = np.sort(np.r_[0, changes_of_step(time) + 1, seams - 1, seams, len(time) - 1])
    first, last = edges[:-1], edges[1:]
    # A lone step between two runs is a jump in time, and no rate of its own.
    wanted = ((last - first > 1) | (first == 0)) & (time[last] - time[first] > 1e-15)
    if wanted.sum() > MAX_STRETCHES:
        raise Refusal(f"{label}: the time step changes more than {MAX_STRETCHES:,} times; resample it evenly")
    stretches: list[Stretch] = []
    for begin, end in zip(first[wanted].tolist(), last[wanted].tolist(), strict=True):
        start = max(begin, stretches[-1].stop) if stretches else begin
        stretches.append(Stretch(start, end + 1, _rate(time[begin : end + 1])))
    return tuple(stretches)


def changes_of_step(time: NDArray[np.float64]) -> NDArray[np.intp]:
    """Each k for which step k + 1 differs from step k by more than rounding explains."""
    found = []
    for start in range(0, len(time), BLOCK):
        steps = np.diff(time[start : start + BLOCK + 2])
        found.append(start + np.flatnonzero(np.abs(np.diff(steps)) > SAME_RATE * np.abs(steps[1:])))
    changes = np.concatenate(found)
    if len(changes) < max(6, len(time) / 100):
        return changes
    # So many changes come from coarse or jittery stamps, if the times keep to a line all the same.
    steps = np.diff(time)
    sizes = np.abs(steps[changes + 1] - steps[changes])
    coarseness = float(np.percentile(sizes, 90))
    if steps.min() >= 0 and np.ptp(time - np.linspace(time[0], time[-1], len(time))) <= 2.01 * coarseness:
        return changes[:0]
    if coarseness < 0.6 * np.median(steps):
        return changes[sizes > 1.5 * coarseness]
    return changes


def _rate(time: NDArray[np.float64]) -> float:
    """The roundest rate that the earliest times allow and the rest bear out, so a record cut short keeps its rate."""
    overall = (len(time) - 1) / float(time[-1] - time[0])
    count = 16
    while True:
        head = time[:count]
        span = float(head[-1] - head[0])
        if span > 0:
            doubt = float(np.ptp(np.diff(head))) / span + 1e-9
            rate = _roundest((len(head) - 1) / span, min(doubt, 0.01))
            if count >= len(time) or abs(rate / overall - 1) <= RATE_ACCURACY:
                return rate
        count *= 2


def _roundest(value: float, tolerance: float) -> float:
    """The number with the fewest digits within a relative tolerance of the value."""
    leading = -math.floor(math.log10(value))
    rounded = (round(value, leading + digits) for digits in range(12))
    return next((candidate for candidate in rounded if abs(candidate - value) <= tolerance * value), value)
