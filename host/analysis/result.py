"""What an analysis gives back."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...spec.formats import Status
from ..records.recording import Floats, Recording
from .options import Inferred, Options
from .plan import Group, Plan, runs
from .replay import Mark
from .spool import Spool


@dataclass(frozen=True, eq=False)
class ChannelResult:
    """One row for each input sample, in the channel's own unit."""

    name: str  # distinct within an analysis
    time: Floats = field(repr=False)
    _compensated: Floats | Spool = field(repr=False)
    _status: NDArray[np.uint16] | Spool = field(repr=False)
    rms: NDArray[np.float32] = field(repr=False)  # of the fundamental; NaN where unknown
    angle: NDArray[np.float32] = field(repr=False)  # degrees, against a cosine at time zero
    delay_samples: int
    plan: Plan = field(repr=False)
    group: Group = field(repr=False)

    @property
    def unit(self) -> str:
        return self.plan.channel.unit

    @property
    def passed_through(self) -> str:
        """Why it was not analysed, if what it holds is the cause; otherwise empty."""
        return self.plan.passed_through

    @property
    def measured(self) -> Floats:
        return self.plan.channel.values

    @property
    def compensated(self) -> Floats:
        return self.compensated_rows(slice(None)).copy()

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
        return list(map(tuple, self.time[runs(self.saturated) - (0, 1)].tolist()))

    @property
    def decimals(self) -> int:
        """Enough to show a tenth of the core's step."""
        return 1 - math.floor(math.log10(self.plan.step))

    def has(self, bits: Status | Mark) -> NDArray[np.bool_]:
        """The rows whose status has any of these bits."""
        return np.bitwise_and(self.status, bits.value, out=np.empty(len(self.time), np.bool_), casting="unsafe")

    def compensated_rows(self, rows: slice) -> Floats:
        """A view, or what is read back from disk; not to be changed."""
        return self._compensated[rows]

    def status_rows(self, rows: slice) -> NDArray[np.uint16]:
        return self._status[rows]

    def store(self, rows: slice, correction: Floats, status: NDArray[np.uint16]) -> None:
        """Where the correction is 0, the measurement is kept exactly."""
        measured = self.measured[rows]
        self._compensated[rows] = np.where(correction != 0, np.round(measured + correction, self.decimals), measured)
        self._status[rows] = status


@dataclass(frozen=True, eq=False)
class SetResult:
    """A three-phase set. It has all its channels, even those that were not asked for."""

    name: str
    source: str  # given, header or names
    phases: tuple[ChannelResult, ChannelResult, ChannelResult]
    residual: ChannelResult | None
    residual_scale: Inferred | None  # its amperes per ampere of the phases' sum
    notes: tuple[str, ...] = ()  # on neutrals that are not its residual

    @property
    def derived(self) -> bool:
        """The residual is no channel of the recording."""
        return self.residual is not None and not self.residual.plan.number


@dataclass(frozen=True, eq=False)
class Analysis:
    recording: Recording = field(repr=False)
    options: Options
    channels: tuple[ChannelResult, ...]
    warnings: tuple[str, ...]
    sets: tuple[SetResult, ...] = ()

    @property
    def delay_samples(self) -> int:
        """The most input samples that any row looks ahead."""
        return max(channel.delay_samples for channel in self.channels)
