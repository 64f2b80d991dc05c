"""ctsat from Python: what the command does, on numpy arrays. Bad input raises `Refusal`, a ValueError."""

from collections.abc import Sequence
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from ..firmware.methods.interface import SnllsOptions
from ..spec.errors import Refusal
from ..spec.formats import Status
from ..spec.settings import CurrentTransformer
from .analysis import analyse as _analyse
from .analysis.options import Options
from .analysis.replay import Mark
from .analysis.result import Analysis, ChannelResult, SetResult
from .analysis.summary import Summary, summarise
from .bay.changes import ChannelOptions
from .bay.read import read_bay
from .bay.write import write_bay
from .ct.file import read_ct, write_ct
from .records.limits import MAX_MAGNITUDE, check_rate
from .records.read import read_recording
from .records.recording import Channel, ReadOptions, Recording, StatusChannel
from .records.write import write_recording

__all__ = [
    "Analysis",
    "Channel",
    "ChannelOptions",
    "ChannelResult",
    "CurrentTransformer",
    "Mark",
    "Options",
    "Recording",
    "Refusal",
    "SetResult",
    "SnllsOptions",
    "Status",
    "StatusChannel",
    "Summary",
    "analyse",
    "compensate",
    "read",
    "read_bay",
    "read_ct",
    "summarise",
    "write",
    "write_bay",
    "write_ct",
]


def read(
    path: str | PathLike[str],
    *,
    encoding: str | None = None,
    rate: float | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    streams: Sequence[str] = (),
) -> Recording:
    """Read a recording; `decimal` is "." or ",". What was odd about the file is in the recording's `warnings`."""
    return read_recording(
        path,
        ReadOptions(encoding, rate, time_unit, decimal, (streams,) if isinstance(streams, str) else tuple(streams)),
    )


def write(path: str | PathLike[str], recording: Recording, *, data_format: str | None = None) -> None:
    """Write .csv, .cfg with its .dat, or .cff. `data_format` is ascii, binary, binary32 or float32."""
    write_recording(path, recording, data_format=data_format)


def analyse(
    recording: Recording, channels: Sequence[str | int] | str | int = (), options: Options | None = None
) -> Analysis:
    """Run channels through the compensator: by name or number from 1, or else every current."""
    wanted = [channels] if isinstance(channels, str | int) else channels
    return _analyse.analyse(recording, wanted, options or Options())


def compensate(
    current: ArrayLike,
    rate: float,
    *,
    frequency: float | None = None,
    rated_current: float | None = None,
    full_scale: float | None = None,
    method: str = "auto",
    detector: str | None = None,
    ct: CurrentTransformer | None = None,
    engine: str = "golden",
    largest_fault_current: float | None = None,
    look_ahead: bool = True,
) -> ChannelResult:
    """Run one current, in amperes at `rate` samples a second, through the compensator. NaN is a missing sample."""
    check_rate(rate)
    try:
        values = np.asarray(current).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise Refusal("the current must be an array of real numbers") from None
    if values.ndim != 1:
        raise Refusal(f"the current must have one dimension, not the shape {values.shape}")
    if np.ma.isMaskedArray(current):
        values[np.ma.getmaskarray(current)] = np.nan
    values[np.abs(values) > MAX_MAGNITUDE] = np.nan
    recording = Recording(np.arange(len(values)) / rate, (Channel("current", values, "A"),))
    options = Options(
        method,
        detector,
        engine,
        ct,
        frequency,
        rated_current,
        full_scale,
        largest_fault_current=largest_fault_current,
        look_ahead=look_ahead,
    )
    result = analyse(recording, 1, options).channels[0]
    if not result.plan.segments and not result.passed_through:
        raise Refusal(f"nothing can be analysed at {rate:g} samples/s: it takes over a cycle, of 12 samples or more")
    return result
