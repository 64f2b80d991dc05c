"""The streams' names, rate and quality, as a bay file's [ethernet] table gives them or else by default."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...spec.errors import Refusal
from ...spec.ethernet.plan import identity
from ...spec.ethernet.sampled_values import PROFILES, QUANTITIES, Profile, Synch
from ...spec.ethernet.settings import CLOCKS, LONGEST_ID, MARKINGS, Ethernet, Stream
from ...spec.formats import Status
from ..analysis.options import Options
from ..analysis.prepare import prepare
from ..analysis.result import Analysis
from ..analysis.stated import Stated
from ..bay.ethernet import ethernet_of
from ..output import Outputs
from ..records.capture.write import Outgoing, write_capture
from ..records.recording import Recording
from .layout import CurrentSet, Layout

MOST_STREAMS = 256


@dataclass(frozen=True)
class Published:
    streams: list[str]  # a line about each
    warnings: list[str]


def publish_recording(
    path: Path,
    recording: Recording,
    outputs: Outputs,
    wanted: Sequence[str] = (),
    options: Options | None = None,
    *,
    ratio: tuple[float, float] | None = None,
    profile: str | None = None,
    lead_in: float = 0.0,
) -> Published:
    """The currents as measured. A capture's streams keep their names."""
    options = options or Options()
    prepared = prepare(replace(recording, unfit=""), wanted, options)
    layout = Layout(replace(recording, frequency=prepared.frequency.value), ratio)
    for plan in (plan for group in prepared.groups for plan in group.plans):
        layout.add_current(plan, plan.channel)
    sets = []
    for found in (each.found for each in prepared.sets):
        neutral, scale = next(((index, scale.value) for index, scale in found.residuals.items()), (None, None))
        sets.append(CurrentSet(found.name, found.phases, neutral, scale))
    return _write(path, layout, sets, options, outputs, profile, lead_in, same_names=layout.captured)


def publish_analysis(path: Path, analysis: Analysis, outputs: Outputs) -> Published:
    """The compensated currents, under new names."""
    layout = Layout(replace(analysis.recording, frequency=analysis.channels[0].plan.frequency.value))
    marking = np.uint32(MARKINGS[_ethernet(analysis.options).marking])
    members = (result for each in analysis.sets for result in (*each.phases, each.residual) if result)
    for result in dict.fromkeys((*analysis.channels, *members)):
        channel = replace(result.plan.channel, values=result.compensated)
        if marking:
            marks = marking * result.has(Status.COMPENSATED)
            channel = replace(channel, quality=marks if channel.quality is None else marks | channel.quality)
        layout.add_current(result.plan, channel)
    sets = []
    for each in analysis.sets:
        sets.append(CurrentSet(each.name, tuple(result.plan.number - 1 for result in each.phases)))
        if each.residual and each.residual_scale and not each.derived:
            sets[-1] = replace(sets[-1], neutral=each.residual.plan.number - 1, neutral_scale=each.residual_scale.value)
    return _write(path, layout, sets, analysis.options, outputs)


def _ethernet(options: Options) -> Ethernet:
    return ethernet_of(options.bay_file) or Ethernet()


def _write(
    path: Path,
    layout: Layout,
    sets: Sequence[CurrentSet],
    options: Options,
    outputs: Outputs,
    profile: str | None = None,
    lead_in: float = 0.0,
    same_names: bool = False,
) -> Published:
    recording, ethernet = layout.recording, _ethernet(options)
    given = {stream.set: stream for stream in ethernet.stream}
    neutrals = {name: Stated(recording, options).find(each.neutral) for name, each in given.items() if each.neutral}
    sets = [replace(s, neutral=neutrals[s.name], neutral_scale=None) if s.name in neutrals else s for s in sets]
    laid_out = layout.streams(sets)
    if len(laid_out) > MOST_STREAMS:
        raise Refusal(f"{recording.label}: it would make over {MOST_STREAMS} streams; choose with --channel")
    if layout.captured:  # its streams go by their svIDs, and the bay's by their sets
        given = {recording.channels[each.phases[0]].circuit: given[each.name] for each in sets if each.name in given}
    form = PROFILES.get(profile or ethernet.profile or "") or _usual_profile(layout)
    streams, lines = [], []
    for number, (name, slots) in enumerate(laid_out):
        kept = name if same_names and name.isascii() and len(name) <= LONGEST_ID else None
        stream = given.get(name) or Stream("unnamed", kept)
        header, sv_id = identity(ethernet, stream, number)
        streams.append(Outgoing(header, sv_id, stream.revision, _synch(layout, name, CLOCKS[ethernet.clock]), slots))
        sources = ", ".join(f"{slot}={each.name}" for slot, each in zip(QUANTITIES, slots, strict=True) if each)
        lines.append(f"{sv_id}, APPID {header.appid:#06x}, {form.rate} samples/s: {sources}")
    write_capture(path, recording, streams, form, outputs, ethernet.invalid_code, lead_in)
    return Published(lines, layout.warnings)


def _usual_profile(layout: Layout) -> Profile:
    rates = {round(stretch.rate) for stretch in layout.recording.stretches}
    if len(rates) == 1 and (rates <= {4000, 4800} or (layout.captured and 0 < max(rates) <= 1 << 16)):
        return Profile(rates.pop(), 1)
    return PROFILES["F4000S1" if (layout.recording.frequency or 50) < 55 else "F4800S1"]


def _synch(layout: Layout, stream: str, clock: Synch) -> Synch | np.ndarray:
    names = ("unsynchronised", f"{stream}.unsynchronised") * layout.captured
    flags = next((each.values for each in layout.recording.status if each.name in names), None)
    return clock if flags is None else np.where(flags, Synch.NONE, clock)
