"""The event that a report is about, and what it did to each CT."""

from dataclasses import dataclass

import numpy as np

from ...spec.formats import Status
from ..analysis.plan import runs
from ..analysis.result import Analysis, ChannelResult
from ..analysis.summary import EVENT_GAP_CYCLES, Event, events, inception_row
from ..records.recording import Floats, peak
from .circuits import Circuit, circuits, rated
from .traces import fundamental

CYCLES_BEFORE, CYCLES_AFTER, QUIET_CYCLES = 2, 4, 10  # shown around saturation, and after a disturbance without it
DISTURBED = 0.2  # of the rated current and of the peak: a smaller change from one cycle to the next is no event
LOW_READING = 0.9  # a protection-class CT may be wrong by 10 %


@dataclass(frozen=True, eq=False)
class Saturation:
    """One CT in one event. Currents are in its channel's unit."""

    result: ChannelResult
    start: int  # rows
    stop: int
    largest_rms: float  # of the rebuilt fundamental
    largest_correction: float  # over the rebuilt peak
    lowest_reading: float  # the measured fundamental over the rebuilt one
    seconds_low: float
    angle_error: float  # degrees, at its largest
    unsure: float  # the share of the saturated and rebuilt samples that are marked so
    clipped: int


@dataclass(frozen=True, eq=False)
class RecordedEvent:
    circuits: list[Circuit]
    rows: slice  # worth drawing
    inception: int | None
    saturations: list[Saturation]  # the worst first
    others: list[slice]  # the record's other saturated events

    @property
    def cts(self) -> list[ChannelResult]:
        return [phase for circuit in self.circuits for phase in circuit.phases]


def main_event(analysis: Analysis) -> RecordedEvent:
    """That in which a CT lost most; without saturation, the largest disturbance; without one, the whole record."""
    found = circuits(analysis)
    cts, count = [phase for circuit in found for phase in circuit.phases], len(analysis.recording.time)
    groups = _overlapping([(event, result) for result in cts for event in events(result)])
    if not groups:
        row, cycle = _largest_disturbance(cts)
        rows = slice(0, count) if row is None else _rows(row, row, cycle, QUIET_CYCLES, count)
        return RecordedEvent(found, rows, row, [], [])
    worst = max(groups, key=_severity)
    event, result = worst[0]
    inception = inception_row(result.measured, event)
    spans = {
        id(group): _rows(
            group[0][0].start, max(each.stop for each, _ in group), event.segment.cycle, CYCLES_AFTER, count
        )
        for group in groups
    }
    rows = spans.pop(id(worst))
    if inception is not None:
        rows = slice(max(inception - round(CYCLES_BEFORE * event.segment.cycle), 0), rows.stop)
    saturations = [
        _saturation(result, [event for event, owner in worst if owner is result], rows)
        for result in dict.fromkeys(result for _, result in worst)
    ]
    saturations.sort(key=lambda each: (-each.largest_correction, each.start - each.stop))
    return RecordedEvent(found, rows, inception, saturations, list(spans.values()))


def trigger_time(analysis: Analysis) -> float | None:
    """On the record's own time axis, if it lies within it."""
    recording = analysis.recording
    if recording.start is None or recording.trigger is None or recording.trigger == recording.start:
        return None
    time = float(recording.time[0]) + (recording.trigger - recording.start).total_seconds()
    return time if recording.time[0] <= time <= recording.time[-1] else None


def phasors(result: ChannelResult, rows: slice) -> tuple[np.ndarray, np.ndarray]:
    """A one-cycle filter's reading of the measured and of the compensated current."""
    plan, time = result.plan, result.time
    return fundamental(result.measured, plan, time, rows), fundamental(result.compensated, plan, time, rows)


def _rows(start: int, stop: int, cycle: float, after: int, count: int) -> slice:
    return slice(max(start - round(CYCLES_BEFORE * cycle), 0), min(stop + round(after * cycle), count))


def _overlapping(found: list[tuple[Event, ChannelResult]]) -> list[list[tuple[Event, ChannelResult]]]:
    groups: list[list[tuple[Event, ChannelResult]]] = []
    reach = -1.0
    for event, result in sorted(found, key=lambda pair: pair[0].start):
        if event.start > reach:
            groups.append([])
        groups[-1].append((event, result))
        reach = max(reach, event.stop + EVENT_GAP_CYCLES * event.segment.cycle)
    return groups


def _severity(group: list[tuple[Event, ChannelResult]]) -> tuple[float, int]:
    def lost(event: Event, result: ChannelResult) -> float:
        rows = slice(event.start, event.stop)
        return peak(result.compensated_rows(rows) - result.measured[rows]) / rated(result)

    return max(lost(*pair) for pair in group), sum(event.stop - event.start for event, _ in group)


def _saturation(result: ChannelResult, own: list[Event], rows: slice) -> Saturation:
    measured, rebuilt = map(np.nan_to_num, phasors(result, rows))
    largest = float(np.abs(rebuilt).max())
    # A ratio means little while the filter is half empty.
    large = np.abs(rebuilt) > 0.5 * largest
    ratio = np.r_[measured[large] / rebuilt[large], 1]
    compensated, status = result.compensated_rows(rows), result.status[rows]
    touched = status[status & (Status.SATURATED | Status.COMPENSATED).value != 0]
    return Saturation(
        result,
        own[0].start,
        own[-1].stop,
        largest_rms=largest,
        largest_correction=peak(compensated - result.measured[rows]) / (peak(compensated) or 1),
        lowest_reading=float(np.abs(ratio).min()),
        seconds_low=int(np.count_nonzero(np.abs(ratio) < LOW_READING)) / own[0].segment.rate,
        angle_error=float(np.degrees(np.abs(np.angle(ratio)).max())),
        unsure=float(np.mean(touched & Status.UNSURE.value != 0)),
        clipped=int(np.count_nonzero(status & Status.CLIPPED.value)),
    )


def _largest_disturbance(cts: list[ChannelResult]) -> tuple[int | None, float]:
    """The row before it begins, and a cycle's length there."""
    best: tuple[float, int | None, float] = (DISTURBED, None, 0.0)
    for result in cts:
        for segment in result.plan.segments:
            values = result.measured[segment.rows]
            change = _change(values, segment.cycle)
            if (size := change.max() / rated(result)) > best[0] and change.max() > DISTURBED * peak(values):
                first = segment.start + int(runs(change > change.max() / 2)[0, 0])
                began = inception_row(result.measured, Event(segment, first, first + 1))
                best = size, first if began is None else began, segment.cycle
    return best[1:]


def _change(values: Floats, cycle: float) -> Floats:
    rows = np.arange(len(values))
    return np.abs(values - np.interp(rows - cycle, rows, values)) * (rows >= cycle)
