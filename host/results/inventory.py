"""What a recording holds, and what an analysis would infer from it, ready for JSON."""

from dataclasses import asdict

import numpy as np

from ..analysis.frequency import infer_frequency
from ..analysis.levels import infer_levels
from ..analysis.options import Options
from ..analysis.plan import decimation
from ..records.recording import Recording
from ..records.units import current_channels
from .document import Document

FORMAT_VERSION = 1


def describe_recording(recording: Recording) -> Document:
    frequency, doubts = infer_frequency(recording, None)
    currents, time = set(current_channels(recording.channels)), recording.time
    channels = []
    for index, channel in enumerate(recording.channels):
        levels = infer_levels(recording, channel, frequency.value, Options())
        inferred = {name: getattr(levels, name) for name in ("rated_current", "full_scale", "clip_level")}
        channels.append(
            {
                "number": index + 1,
                **{name: getattr(channel, name) for name in ("name", "unit", "primary", "secondary", "side", "skew")},
                "peak": levels.size.peak / levels.size.amperes_per_unit,
                "missing": int(np.isnan(channel.values).sum()),
                "current": index in currents,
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
        "status": [{"name": each.name, "changes": int(np.diff(each.values).sum())} for each in recording.status],
        "warnings": [*recording.warnings, *doubts],
    }
