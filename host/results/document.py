"""The JSON result: the settings used, where they came from, and each channel's figures."""

import json
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from ...spec.settings import OWN_DETECTOR
from ..analysis.result import Analysis, ChannelResult, SetResult
from ..analysis.summary import summarise

FORMAT = "ctsat-result"
FORMAT_VERSION = 1
_SHAPE = {"source": str, "outputs": dict, "frequency": dict, "channels": list, "warnings": list}
Document = dict[str, Any]


@cache
def product_version() -> str:
    return version("ctsat")


def describe(analysis: Analysis) -> Document:
    """The engine is left out, because it makes no difference."""
    recording, options = analysis.recording, analysis.options
    taken = {result.plan.number for result in analysis.channels}
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "ctsat_version": product_version(),
        "source": str(recording.source.resolve()) if recording.source else None,
        "station": recording.station,
        "start": recording.start.isoformat() if recording.start else None,
        "samples": len(recording.time),
        "rates": [asdict(stretch) for stretch in recording.stretches],
        "method": options.method,
        "detector": options.detector or OWN_DETECTOR[options.method],
        "frequency": asdict(analysis.channels[0].plan.frequency),
        "delay_samples": analysis.delay_samples,
        "channels": [_channel(result) for result in analysis.channels],
        "sets": [_set(each) for each in analysis.sets],
        "other_channels": [
            {"number": number, "name": channel.name, "unit": channel.unit}
            for number, channel in enumerate(recording.channels, 1)
            if number not in taken
        ],
        "warnings": list(analysis.warnings),
    }


def _set(result: SetResult) -> Document:
    return {
        "name": result.name,
        "source": result.source,
        "phases": [phase.name for phase in result.phases],
        "inverted": [phase.name for phase in result.phases if phase.plan.inverted],
        "residual": result.residual and result.residual.name,
        "residual_scale": result.residual_scale and asdict(result.residual_scale),
        "derived": result.derived,
        "notes": list(result.notes),
    }


def _channel(result: ChannelResult) -> Document:
    levels = result.plan.levels
    return {
        "number": result.plan.number,
        "name": result.name,
        "unit": result.unit,
        "rated_current": asdict(levels.rated_current),
        "full_scale": asdict(levels.full_scale),
        "clip_level": asdict(levels.clip_level) if levels.clip_level else None,
        "largest_fault_current": levels.largest_fault_current,
        "side": "primary" if levels.primary else "secondary",
        "ratio": levels.ratio,
        "scale": levels.scale,
        "passed_through": result.passed_through or None,
        "skew": result.plan.channel.skew,
        "core_rates": sorted({segment.settings.rate for segment in result.plan.segments}),
        "delay_samples": result.delay_samples,
        **{name: _tidy(value) for name, value in vars(summarise(result)).items()},
    }


def _tidy(value: Any) -> Any:
    if isinstance(value, list):
        return np.round(value, 9).tolist()
    return round(value, 9) if isinstance(value, float) else value


def save(path: Path, document: Document) -> None:
    try:
        text = orjson.dumps(document, option=orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY)
    except orjson.JSONEncodeError:  # a file name that is not UTF-8 comes out as an escape, and so reads back as it was
        text = json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False).encode("utf-8", "backslashreplace")
    path.write_bytes(text + b"\n")


def load(path: Path) -> Document | None:
    """An earlier result, or None if the file is absent or anything else."""
    try:
        document = json.loads(path.read_bytes()) if path.is_file() else None
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(document, dict):
        return None
    ours = document.get("format") == FORMAT and document.get("format_version") == FORMAT_VERSION
    return document if ours and all(isinstance(document.get(key), kind) for key, kind in _SHAPE.items()) else None
