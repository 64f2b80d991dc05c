"""What a recording holds, and what an analysis would infer from it, ready for JSON."""

from dataclasses import asdict

import numpy as np

from ..analysis.cycles import decimation
from ..analysis.frequency import infer_frequency
from ..analysis.levels import infer_levels
from ..analysis.options import Options
from ..analysis.sets import FoundSet, SetFinder
from ..analysis.stated import Stated
from ..records.recording import Recording
from ..records.text import distinct
from ..records.units import current_channels
from .document import Document

FORMAT_VERSION = 1


def describe_recording(recording: Recording) -> Document:
    frequency, doubts = infer_frequency(recording, None)
    currents, time = set(current_channels(recording.channels)), recording.time
    alone = [infer_levels(recording, channel, frequency.value, Options()) for channel in recording.channels]
    finder = SetFinder(Stated(recording, Options()), frequency.value, alone.__getitem__, sorted(currents))
    channels = []
    for index, channel in enumerate(recording.channels):
        among = finder.among(index)
        levels = infer_levels(recording, channel, frequency.value, Options(), among=among) if among else alone[index]
        reason = "" if among or index not in currents else levels.no_waveform
        inferred = {name: getattr(levels, name) for name in ("rated_current", "full_scale", "clip_level")}
        channels.append(
            {
                "number": index + 1,
                **{name: getattr(channel, name) for name in ("name", "unit", "primary", "secondary", "side", "skew")},
                "peak": levels.size.peak / levels.size.amperes_per_unit,
                "missing": int(np.isnan(channel.values).sum()),
                "current": index in currents,
                "taken_as": "primary" if levels.primary else "secondary",
                "passed_through": reason or None,
                "withheld": index in finder.withheld,
                **{name: asdict(each) if each and index in currents else None for name, each in inferred.items()},
            }
        )
    return {
        "format": "ctsat-info",
        "format_version": FORMAT_VERSION,
        "source": recording.label,
        "file_format": recording.format,
        "encoding": recording.encoding,
        "station": recording.station,
        "device": recording.device,
        "start": recording.start and recording.start.isoformat(" "),
        "trigger": recording.trigger and recording.trigger.isoformat(" "),
        "samples": len(time),
        "duration": float(time[-1] - time[0]),
        "frequency": asdict(frequency),
        "rates": [
            {**asdict(each), "from": float(time[each.start]), "decimation": decimation(each.rate, frequency.value)}
            for each in recording.stretches
        ],
        "channels": channels,
        "sets": [_set(each, recording) for each in finder.sets],
        "status": [{"name": each.name, "changes": int(np.diff(each.values).sum())} for each in recording.status],
        "warnings": [*recording.warnings, *doubts, *finder.warnings],
    }


def _set(found: FoundSet, recording: Recording) -> Document:
    names = distinct(channel.name for channel in recording.channels)
    residual = next(iter(found.residuals), None)
    return {
        "name": found.name,
        "source": found.source,
        "phases": [names[index] for index in found.phases],
        "inverted": [],
        "residual": None if residual is None else names[residual],
        "residual_scale": None if residual is None else asdict(found.residuals[residual]),
        "derived": False,
        "notes": list(found.notes),
    }
