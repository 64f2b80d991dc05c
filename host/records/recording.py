"""A recording in memory, whatever file it came from."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...spec.errors import Refusal
from .limits import check_rate
from .timebase import Stretch, find_stretches

Floats = NDArray[np.float64]
RECORD_SUFFIXES = (".cfg", ".dat", ".cff", ".csv", ".cev", ".pcap", ".pcapng")  # taken from a folder or a zip


def extremes(values: Floats) -> tuple[float, float]:
    """The lowest and the highest value that is not missing; zeros if all are."""
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    return (0.0, 0.0) if np.isnan(low) else (low, high)


def peak(values: Floats) -> float:
    return max(map(abs, extremes(values)))


@dataclass(frozen=True, eq=False)
class Channel:
    """An analog channel, scaled as its file says. A missing sample is NaN."""

    name: str
    values: Floats
    unit: str = ""
    primary: float | None = None  # the instrument transformer's two ratings
    secondary: float | None = None
    side: Literal["primary", "secondary"] | None = None  # which of them the values refer to
    phase: str = ""
    circuit: str = ""
    step: float | None = None  # the recorder stored whole numbers n, and the values are n * step + offset
    offset: float = 0.0
    limit: float | None = None  # the largest magnitude that the file says it can hold
    skew: float = 0.0  # microseconds by which each sample was taken after its row's time
    quality: NDArray[np.uint32] | None = None  # IEC 61850's bits for each sample, from a capture

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.asarray(self.values, np.float64))


@dataclass(frozen=True, eq=False)
class StatusChannel:
    name: str
    values: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels that share one time axis, in seconds."""

    time: Floats
    channels: tuple[Channel, ...]
    status: tuple[StatusChannel, ...] = ()
    frequency: float | None = None  # nominal, where the file states it
    station: str = ""
    device: str = ""
    start: datetime | None = None  # of the first sample
    trigger: datetime | None = None
    pauses: tuple[int, ...] = ()  # rows that do not continue the one before, although their times do
    files: tuple[Path, ...] = ()  # what it was read from
    format: str = ""
    encoding: str = ""
    warnings: tuple[str, ...] = ()
    seconds_assumed: bool = False  # the file gave no unit for its times
    member: str = ""  # its name in the zip file that it was read from, if that holds several
    unfit: str = ""  # why it cannot show saturation, if it cannot

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", np.asarray(self.time, np.float64))
        if np.ndim(self.time) != 1 or len(self.time) == 0:
            raise Refusal(f"{self.label}: there are no samples")
        if not np.isfinite(self.time).all():
            raise Refusal(f"{self.label}: every sample needs a finite time")
        every: tuple[Channel | StatusChannel, ...] = (*self.channels, *self.status)
        for channel in every:
            if np.shape(channel.values) != np.shape(self.time):
                raise Refusal(f"{self.label}: channel {channel.name!r} needs one value for each of the times")

    @property
    def source(self) -> Path | None:
        """The path that reads it again."""
        return self.files[0] / self.member if self.files else None

    @property
    def label(self) -> str:
        """How messages name this recording."""
        return str(self.source or "the recording")

    def rows(self, rows: slice) -> "Recording":
        """Some of its rows, with their own times, for writing. It shares their memory."""
        channels = (replace(each, values=each.values[rows], quality=None) for each in self.channels)
        status = (replace(each, values=each.values[rows]) for each in self.status)
        return replace(self, time=self.time[rows], channels=tuple(channels), status=tuple(status), pauses=())

    @cached_property
    def stretches(self) -> tuple[Stretch, ...]:
        """The runs of evenly spaced samples. A change of rate or a jump in time ends one."""
        return find_stretches(self.time, self.label, self.pauses)


@dataclass(frozen=True)
class ReadOptions:
    """What a file may not say about itself."""

    encoding: str | None = None
    rate: float | None = None  # samples per second, for a file without usable times
    time_unit: str | None = None  # of a CSV file's time column
    decimal: str | None = None  # a CSV file's decimal mark
    streams: tuple[str, ...] = ()  # the svIDs to take from a capture; all, if none is named

    def __post_init__(self) -> None:
        if self.rate is not None:
            check_rate(self.rate)
        if self.time_unit not in (None, "s", "ms", "us", "ns"):
            raise Refusal(f"the time unit must be s, ms, us or ns, not {self.time_unit!r}")
        if self.decimal not in (None, ".", ","):
            raise Refusal(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
