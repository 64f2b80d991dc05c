"""The event in words: did a CT saturate, and did it matter?"""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...spec.formats import Status
from ..analysis.plan import runs
from ..analysis.result import Analysis, ChannelResult
from ..records.recording import peak
from ..terminal import counted
from .advice import Fitted
from .circuits import changing_status, rated, signed_amperes
from .differential import PICKUP, SLOPE, Differential
from .event import LOW_READING, RecordedEvent, Saturation, phasors
from .wording import amount, listed, milliseconds, percent

MOST_TOLD = 6  # CTs that get a sentence each
FALSE_RESIDUAL = 0.1  # of the rated current: a sensitive earth-fault setting
SLIGHT_ANGLE = 10  # degrees
DOUBTED_CYCLES = 0.25  # fewer unsure samples are those of a switching instant
_TRIP = re.compile(r"trip|ausl[öo]s|d[ée]cl[ae]nch|dispar|откл|跳", re.IGNORECASE)


def headline(event: RecordedEvent, fitted: Sequence[Fitted]) -> str:
    if not event.saturations:
        if fitted:
            return f"{listed(each.result.name for each in fitted)} saturated, but the compensator did not flag it."
        if not any(result.plan.segments for result in event.cts):
            return "Nothing could be analysed, so there is no verdict."
        return "No CT saturation was found."
    first = min(event.saturations, key=lambda each: each.start)
    time, names = first.result.time, listed(each.result.name for each in event.saturations)
    when = f"from {time[first.start]:.4f} s"
    if event.inception is not None:
        when = f"{milliseconds(time[first.start] - time[event.inception])} into the event"
        when = f"the first of them {when}" if len(event.saturations) > 1 else when
    lowest = min(each.lowest_reading for each in event.saturations)
    effect = f" A relay would have read as little as {percent(lowest)} of the current." * (lowest < LOW_READING)
    verb = (
        "saturated"
        if fitted
        else "seems to have saturated"
        if len(event.saturations) == 1
        else "seem to have saturated"
    )
    return f"{names} {verb}{',' * (len(event.saturations) > 1)} {when}.{effect}"


def did_it_saturate(event: RecordedEvent, fitted: Sequence[Fitted], causes: Mapping[ChannelResult, str]) -> list[str]:
    said = [_one_ct(each, event) for each in event.saturations[:MOST_TOLD]]
    flagged = [each.result for each in event.saturations]
    if borne_out := [each.result.name for each in fitted if each.result in flagged]:
        said.append(f"A CT fitted to the whole event bears this out for {listed(borne_out)}.")
    for cause in dict.fromkeys(causes.values()):
        names = listed(result.name for result, own in causes.items() if own == cause)
        said.append(f"A fit could not confirm it for {names}: {cause}.")
    said += [
        f"{each.result.name} was not flagged, but a CT fitted to the whole event saturates from "
        f"{each.result.time[each.learnt.first_row]:.4f} s. Its current is drawn as measured."
        for each in fitted
        if each.result not in flagged
    ]
    if event.others:
        times = listed(f"{event.cts[0].time[rows.start]:.2f} s" for rows in event.others)
        said.append(f"The record has {counted(len(event.others), 'lesser event')} with saturation, near {times}.")
    if not said and (analysed := [result for result in event.cts if result.plan.segments]):
        largest = max(analysed, key=lambda result: peak(result.measured[event.rows]) / rated(result))
        size = amount(peak(largest.measured[event.rows]), largest.unit)
        what = "The record holds no large disturbance of the currents"
        if event.inception is not None:
            what = f"The largest disturbance began at {largest.time[event.inception]:.4f} s"
        said.append(f"No. {what}; the largest current was {size} peak, in {largest.name}.")
    return said + _blind_spots(event)


def _one_ct(saturation: Saturation, event: RecordedEvent) -> str:
    result, time = saturation.result, saturation.result.time
    after = ""
    if event.inception is not None:
        after = f", {milliseconds(time[saturation.start] - time[event.inception])} after the event began,"
    count = len(runs(result.saturated[saturation.start : saturation.stop]))
    sentence = (
        f"{result.name}: from {time[saturation.start]:.4f} s{after} in {counted(count, 'interval')} over "
        f"{milliseconds(time[saturation.stop - 1] - time[saturation.start])}, at up to "
        f"{amount(saturation.largest_rms, result.unit)} RMS."
    )
    if saturation.unsure >= 0.05:
        sentence += f" {percent(saturation.unsure)} of those samples are marked unsure."
    return sentence


def _blind_spots(event: RecordedEvent) -> list[str]:
    said = []
    if clipped := [each.result.name for each in event.saturations if each.clipped]:
        said.append(f"The recorder clipped {listed(clipped)}, which cuts off a current much as saturation does.")
    flagged = [each.result for each in event.saturations]
    if doubted := [result.name for result in event.cts if result not in flagged and _is_doubted(result, event.rows)]:
        said.append(f"No saturation was flagged in {listed(doubted)}, but some samples are unsure: look at the plot.")
    live = [phase for circuit in event.circuits for phase in circuit.live if not phase.plan.passed_through]
    if unseen := [result.name for result in live if not result.analysed[event.rows].all()]:
        said.append(f"Some samples of {listed(unseen)} could not be analysed, and nothing is known of them.")
    return said


def _is_doubted(result: ChannelResult, rows: slice) -> bool:
    unsure = np.count_nonzero(result.has(Status.UNSURE)[rows])
    return bool(unsure and unsure >= DOUBTED_CYCLES * result.plan.segments[0].cycle)


def did_it_matter(analysis: Analysis, event: RecordedEvent, pair: Differential | None) -> list[str]:
    if not event.saturations:
        return []
    if not any(each.largest_correction for each in event.saturations):
        return [
            "That is not known: the current was not rebuilt, so there is nothing to compare.",
            *_trip(analysis, event),
        ]
    effects = [*_reading(event), *_false_residuals(event), *_false_differential(pair)]
    opening = "It could have. What a relay did with this depends on its settings."
    if not effects:
        opening = (
            f"Hardly. A one-cycle filter read within {percent(1 - LOW_READING)} and {SLIGHT_ANGLE}° of the rebuilt "
            "current throughout."
        )
    return [opening, *effects, *_trip(analysis, event)]


def _reading(event: RecordedEvent) -> list[str]:
    worst = min(event.saturations, key=lambda each: each.lowest_reading)
    turned = max(event.saturations, key=lambda each: each.angle_error)
    said = []
    if worst.lowest_reading < LOW_READING:
        said.append(
            f"Overcurrent and distance: a one-cycle filter read {worst.result.name} as low as "
            f"{percent(worst.lowest_reading)} of the rebuilt current, and over {percent(1 - LOW_READING)} low for "
            f"{milliseconds(worst.seconds_low)}. Overcurrent elements are then late, and distance elements under-reach."
        )
    if turned.angle_error > SLIGHT_ANGLE:
        said.append(f"Direction: the angle of {turned.result.name} was wrong by up to {turned.angle_error:.0f}°.")
    return said


def _false_residuals(event: RecordedEvent) -> list[str]:
    said = []
    for circuit in (each for each in event.circuits if each.is_set):
        first = circuit.phases[0]
        errors = [np.subtract(*phasors(phase, event.rows)) * signed_amperes(phase) for phase in circuit.phases]
        false = float(np.abs(np.nan_to_num(sum(errors))).max()) / abs(signed_amperes(first))
        if false > FALSE_RESIDUAL * rated(first):
            said.append(
                f"Earth fault: the residual current (3I0) of {circuit.name} was wrong by up to "
                f"{amount(false, first.unit)} RMS, which an earth-fault element cannot tell from a real one."
            )
    return said[:MOST_TOLD]


def _false_differential(pair: Differential | None) -> list[str]:
    if pair is None or pair.match is None or not pair.measured.operates.any():
        return []
    start = f"Differential, if {listed(each.name for each in pair.sets)} bound one zone:"
    element = f"an element with a pickup of {PICKUP:g} and a slope of {percent(SLOPE)}"
    if pair.rebuilt.operates.any():
        return [
            f"{start} {element} would operate on the measured and on the rebuilt currents. Either the fault was inside "
            "the zone, or the rebuilt currents are not right either."
        ]
    return [
        f"{start} the measured currents would operate {element}, and the rebuilt ones would not. Without other "
        f"restraint it takes a slope of {percent(pair.measured.steepest)} to stay stable."
    ]


def _trip(analysis: Analysis, event: RecordedEvent) -> list[str]:
    """The first trip signal that rises, against the first saturation."""
    time, onset = analysis.recording.time, min(each.start for each in event.saturations)
    rows = slice(event.rows.start, min(2 * event.rows.stop - event.rows.start, len(time)))
    rises = [
        (rows.start + int(risen[0]) + 1, channel.name)
        for channel in changing_status(analysis, rows)
        if _TRIP.search(channel.name)
        and len(risen := np.flatnonzero(np.diff(channel.values[rows].astype(np.int8)) > 0))
    ]
    if not rises:
        return []
    row, name = min(rises)
    if row <= onset:
        return [f"“{name}” rose {milliseconds(time[onset] - time[row])} before the first flag of saturation."]
    return [
        f"“{name}” rose {milliseconds(time[row] - time[onset])} after saturation began, so it may have been affected."
    ]
