"""The part of a record to learn from: a calm lead-in, if there is one, and the cycles that follow it."""

import math
from dataclasses import dataclass

import numpy as np

from ..records.recording import Floats
from .flux_fit import Windows

MOST_SAMPLES_PER_CYCLE = 48  # the fit gains nothing from more
CYCLES_BEFORE, CYCLES_AFTER, CALM_CYCLES = 20, 16, 3  # at most
OVER = 0.15  # of its peak: an event has ended when the current stays below this
CALM_SIZE, CALM_CHANGE = 0.5, 0.04  # of the event's peak: a calm cycle's own peak, and its change from the one before


@dataclass(frozen=True)
class Span:
    start: int
    stop: int
    calm: int  # samples at its start, in whole cycles, that come before the disturbance


def stride_for(cycle: float) -> int:
    return math.ceil(cycle / MOST_SAMPLES_PER_CYCLE)


def most_distorted(current: Floats, cycle: float) -> tuple[float, int]:
    """How far the worst few cycles are from sinusoids, and the row at which that begins."""
    stride = stride_for(cycle)
    windows = Windows(len(current[::stride]), cycle / stride)
    rough = windows.rms(current[::stride])
    lasting = np.convolve(rough, np.ones(8))[: len(rough)]  # so that one switching instant does not win
    last = int(lasting.argmax())
    first = max(last - CYCLES_AFTER, 0)
    first += int(np.argmax(rough[first : last + 1] >= 0.3 * rough[first : last + 1].max()))
    return float(lasting[last]), int(windows.rows[first, -1]) * stride


def span_around(current: Floats, cycle: float, row: int) -> Span:
    length = round(cycle)
    stop = min(row + CYCLES_AFTER * length, len(current))
    start = max(row - CYCLES_BEFORE * length, 0)
    event = np.abs(current[max(row - length, 0) : stop])
    peak = event.max()
    stop -= max(int(np.argmax(event[::-1] >= OVER * peak)) - length, 0)
    rows = np.arange(start, stop)
    change = np.abs(current[rows] - np.interp(rows - cycle, rows, current[rows])) * (rows - cycle >= start)
    disturbed = (change > CALM_CHANGE * peak) | (np.abs(current[rows]) > CALM_SIZE * peak)
    marks = np.r_[start - 1, rows[disturbed & (rows < row)], row]
    lulls = np.flatnonzero(np.diff(marks) > 1.5 * cycle)
    if not len(lulls):
        return Span(max(row - 2 * length, 0), stop, 0)
    first, end = int(marks[lulls[-1]]) + 1, int(marks[lulls[-1] + 1]) - length // 4  # a fault may begin gently
    calm = round(min((end - first) // cycle, CALM_CYCLES) * cycle)
    return Span(end - calm, stop, calm)
