"""A channel's result in a few figures. They describe the core's output, and never feed back into it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...spec.formats import Status
from ..records.recording import Floats, peak
from .plan import Segment, runs
from .replay import Mark
from .result import ChannelResult

EVENT_GAP_CYCLES = 5  # intervals closer than this belong to one event
LOOK_BACK_CYCLES = 60
LARGE_CHANGE = 0.2  # as a share of the largest change from one cycle to the next
BLOCK = 1 << 16


@dataclass(frozen=True)
class Event:
    """Saturated intervals that follow one another closely."""

    segment: Segment
    start: int  # rows
    stop: int


@dataclass(frozen=True)
class Summary:
    """Times are in seconds and currents in the channel's unit. None stands for "does not apply" or "not known"."""

    intervals: list[tuple[float, float]]
    saturated_seconds: float
    inception: float | None  # of the disturbance that led to the first interval
    time_to_saturate: float | None
    peak_before: float | None
    peak_after: float | None
    rms_before: float | None  # over the whole cycles that hold the events; without one, over the record
    rms_after: float | None
    largest_correction_percent: float  # of the peak after
    clipped_samples: int
    unsure_samples: int
    unanalysed_samples: int


def events(result: ChannelResult) -> list[Event]:
    found: list[Event] = []
    flagged = result.saturated
    for segment in result.plan.segments:
        starts, stops = (runs(flagged[segment.rows]) + segment.start).T
        if len(starts):
            apart = np.flatnonzero(starts[1:] - stops[:-1] >= EVENT_GAP_CYCLES * segment.cycle)
            firsts, lasts = [starts[0], *starts[apart + 1]], [*stops[apart], stops[-1]]
            found += [Event(segment, int(start), int(stop)) for start, stop in zip(firsts, lasts, strict=True)]
    return found


def summarise(result: ChannelResult) -> Summary:
    found, intervals = events(result), result.intervals
    time, status = result.time, result.status
    whole = _blocks(0, len(time))
    spans = [rows for event in found for rows in _blocks(*_whole_cycles(event))] or whole
    began = inception_row(result.measured, found[0]) if found else None
    peak_after = largest = 0.0
    for rows in whole:
        compensated = result.compensated_rows(rows)
        peak_after, largest = (
            max(peak_after, peak(compensated)),
            max(largest, peak(compensated - result.measured[rows])),
        )
    rms_before = _rms(result.measured[rows] for rows in spans)
    all_missing = rms_before is None
    return Summary(
        intervals=intervals,
        saturated_seconds=sum(
            _count(status[event.start : event.stop], Status.SATURATED) / event.segment.rate for event in found
        ),
        inception=None if began is None else float(time[began]),
        time_to_saturate=None if began is None else float(time[found[0].start] - time[began]),
        peak_before=None if all_missing else peak(result.measured),
        peak_after=None if all_missing else peak_after,
        rms_before=rms_before,
        rms_after=_rms(result.compensated_rows(rows) for rows in spans),
        largest_correction_percent=100 * largest / peak_after if peak_after else 0.0,
        clipped_samples=_count(status, Status.CLIPPED),
        unsure_samples=_count(status, Status.UNSURE),
        unanalysed_samples=_count(status, Mark.NOT_ANALYSED),
    )


def _count(status: np.ndarray, bit: Status | Mark) -> int:
    return sum(int(np.count_nonzero(status[rows] & bit.value)) for rows in _blocks(0, len(status)))


def _rms(blocks: Iterable[Floats]) -> float | None:
    total, count = 0.0, 0
    for values in blocks:
        present = values[~np.isnan(values)]
        total, count = total + float(np.sum(present * present)), count + len(present)
    return math.sqrt(total / count) if count else None


def _blocks(start: int, stop: int) -> list[slice]:
    return [slice(first, min(first + BLOCK, stop)) for first in range(start, stop, BLOCK)]


def _whole_cycles(event: Event) -> tuple[int, int]:
    length = round(math.ceil((event.stop - event.start) / event.segment.cycle) * event.segment.cycle)
    return event.start, min(event.start + length, event.segment.stop)


def inception_row(measured: Floats, event: Event) -> int | None:
    """The last row before the current left the course of the cycle before, if the record shows that."""
    cycle, lag = event.segment.cycle, math.ceil(event.segment.cycle)
    origin = max(event.segment.start, event.start - round(LOOK_BACK_CYCLES * cycle))
    values = measured[origin : event.start + 1]
    rows = np.arange(lag, len(values))
    if len(rows) < 3:
        return None
    change = np.abs(values[rows] - np.interp(rows - cycle, np.arange(len(values)), values))
    large = np.flatnonzero(change > LARGE_CHANGE * change.max())
    if not len(large):
        return None
    # Start from the first large change of the burst that holds the largest, and walk back into the noise before it.
    after_calm = large[np.diff(large, prepend=-math.inf) > EVENT_GAP_CYCLES * cycle]
    row = int(after_calm[after_calm <= change.argmax()][-1])
    calm = change[max(row - 3 * lag // 2, 0) : max(row - lag // 2, 0)]
    noise = max(4 * float(np.median(calm)) if len(calm) else 0.0, 1e-3 * change.max())
    # The change may pass through zero on its way up, so the calm must last a little.
    while row > 0 and change[max(row - lag // 10 - 1, 0) : row + 1].max() > noise:
        row -= 1
    return origin + lag + row if 0 < row < len(change) - 1 and noise < LARGE_CHANGE * change.max() else None
