"""Keeping a stretch of a board's rows, and making a recording of it."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from ...spec.formats import Status
from ..records.recording import Channel, Recording, StatusChannel
from .device import State
from .stream import Rows

MAX_VALUES = 20_000_000  # rows times channels; a capture is held in memory, at 20 bytes for each
_FLAGS = (Status.SATURATED, Status.UNSURE, Status.CLIPPED, Status.OVERFLOW, Status.WATCHDOG)


@dataclass(frozen=True)
class Trigger:
    """Fires on any streamed channel: at its saturation flag, or when its measurement passes `level` codes."""

    saturation: bool
    level: float | None
    rows_before: int

    def first(self, rows: Rows) -> int | None:
        fired = self.saturation & (rows.results["status"] & Status.SATURATED.value != 0)
        if self.level is not None:
            fired |= np.abs(rows.results["measured"]) > self.level
        hits = np.flatnonzero(fired.any(axis=1) & ~rows.missing)
        return int(hits[0]) if len(hits) else None


class Capture:
    """Whatever ends `fill`, the rows so far are still here. `length` counts from the trigger, if there is one."""

    def __init__(self, state: State, length: int, trigger: Trigger | None = None) -> None:
        self._state, self._length, self._trigger = state, length, trigger
        self._blocks: deque[Rows] = deque()
        self._held = self._seen = 0
        self._began = datetime.now()
        self._triggered_at: int | None = None  # among all rows seen

    @property
    def waiting(self) -> bool:
        return self._trigger is not None and self._triggered_at is None

    def fill(self, blocks: Iterable[Rows]) -> None:
        for block in blocks:
            if self._trigger and self.waiting:
                hit = self._trigger.first(block)
                self._triggered_at = None if hit is None else self._seen + hit
                while self._blocks and self._held - len(self._blocks[0]) >= self._trigger.rows_before:
                    self._held -= len(self._blocks.popleft())
            self._blocks.append(block)
            self._held, self._seen = self._held + len(block), self._seen + len(block)
            if not self.waiting and self._seen >= (self._triggered_at or 0) + self._length:
                return

    def recording(self) -> Recording | None:
        """None if not one row came."""
        if not self._blocks:
            return None
        held = Rows.join(list(self._blocks))
        first_held = self._seen - self._held
        anchor = self._seen if self.waiting else self._triggered_at or 0
        first = max(anchor - (self._trigger.rows_before if self._trigger else 0), first_held)
        rows = held[first - first_held : anchor + self._length - first_held]
        if not len(rows):
            return None

        def moment(row: int) -> datetime:
            return self._began + timedelta(seconds=row / self._state.setup.settings.rate)

        return to_recording(rows, self._state, moment(first), moment(self._triggered_at or first))


def to_recording(rows: Rows, state: State, start: datetime, trigger: datetime) -> Recording:
    """Amperes, with NaN wherever a frame was lost or its conversion failed."""
    settings = state.setup.settings
    step, time = settings.amperes_per_code, np.arange(len(rows)) / settings.rate
    analog, status = [], []
    for results, channel in zip(rows.results.T, state.streamed, strict=True):
        name = f"I{channel + 1}"
        for suffix, field in (("", "measured"), (".compensated", "compensated")):
            analog.append(Channel(name + suffix, np.where(rows.missing, np.nan, results[field] * step), "A", step=step))
        flags = np.where(rows.missing, 0, results["status"])
        if state.setup.phasors:
            phasor = np.where(flags & Status.PHASOR_VALID.value, results["real"] + 1j * results["imaginary"], np.nan)
            analog.append(Channel(f"{name}.rms", np.abs(phasor) * step / math.sqrt(2), "A"))
            analog.append(Channel(f"{name}.angle", _degrees(phasor, time * settings.frequency), "deg"))
        status += [StatusChannel(f"{name}.{str(flag.name).lower()}", flags & flag.value != 0) for flag in _FLAGS]
    status += [StatusChannel("gap", rows.gap), StatusChannel("adc_fault", rows.adc_fault)]
    return Recording(
        time,
        tuple(analog),
        tuple(status),
        frequency=settings.frequency,
        station="ctsat",
        device=state.capabilities.board,
        start=start,
        trigger=trigger,
    )


def _degrees(phasor: NDArray[np.complex128], turns: NDArray[np.float64]) -> NDArray[np.float64]:
    """Against a cosine at time zero."""
    return np.asarray(np.angle(phasor * np.exp(-2j * np.pi * turns), deg=True))
