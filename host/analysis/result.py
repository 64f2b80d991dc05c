"""What an analysis gives back."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...spec.formats import Status
from ..records.recording import Floats, Recording
from .options import Options
from .plan import Plan, runs
from .replay import Mark
from .spool import Spool


@dataclass(frozen=True, eq=False)
class ChannelResult:
    """One row for each input sample, in the channel's own unit."""

    name: str  # distinct within an analysis
    time: Floats = field(repr=False)
    _correction: Floats | Spool = field(repr=False)  # 0 wherever the core passed the measurement
    _status: NDArray[np.uint16] | Spool = field(repr=False)
    rms: NDArray[np.float32] = field(repr=False)  # of the fundamental; NaN where unknown
    angle: NDArray[np.float32] = field(repr=False)  # degrees, against a cosine at time zero
    delay_samples: int
    plan: Plan = field(repr=False)

    @property
    def unit(self) -> str:
        return self.plan.channel.unit

    @property
    def measured(self) -> Floats:
        return self.plan.channel.values

    @property
    def compensated(self) -> Floats:
        return self.compensated_rows(slice(None))

    @property
    def status(self) -> NDArray[np.uint16]:
        """Status and Mark bits."""
        return self._status[:]

    @property
    def saturated(self) -> NDArray[np.bool_]:
        return self.has(Status.SATURATED)

    @property
    def analysed(self) -> NDArray[np.bool_]:
        return ~self.has(Mark.NOT_ANALYSED)

    @property
    def intervals(self) -> list[tuple[float, float]]:
        """The times of the first and last flagged sample of each saturated interval."""
        return [(float(self.time[start]), float(self.time[stop - 1])) for start, stop in runs(self.saturated)]

    @property
    def decimals(self) -> int:
        """Enough to show a tenth of the core's step."""
        return 1 - math.floor(math.log10(self.plan.step))

    def has(self, bits: Status | Mark) -> NDArray[np.bool_]:
        """The rows whose status has any of these bits."""
        return np.bitwise_and(self.status, bits.value, out=np.empty(len(self.time), np.bool_), casting="unsafe")

    def compensated_rows(self, rows: slice) -> Floats:
        measured, correction = self.measured[rows], self._correction[rows]
        return np.where(correction == 0, measured, np.round(measured + correction, self.decimals))


@dataclass(frozen=True, eq=False)
class Analysis:
    recording: Recording = field(repr=False)
    options: Options
    channels: tuple[ChannelResult, ...]
    warnings: tuple[str, ...]

    @property
    def delay_samples(self) -> int:
        """The most input samples that any row looks ahead."""
        return max(channel.delay_samples for channel in self.channels)
