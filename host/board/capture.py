"""Choosing a stretch of a board's rows, and handing it on as recordings while it comes."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...spec.bay import Bay
from ...spec.formats import Status
from ..records.recording import Channel, Recording, StatusChannel
from .device import State
from .interrupts import uninterrupted
from .stream import SEQUENCES, Rows

_FLAGS = (Status.SATURATED, Status.UNSURE, Status.CLIPPED, Status.OVERFLOW, Status.WATCHDOG)
_BLOCK_SECONDS = 1.0
_ANGLE_STEP = 1e-4  # degrees


@dataclass(frozen=True)
class Trigger:
    """Fires on any streamed channel: at its saturation flag, or when its measurement passes its `level` in codes."""

    saturation: bool
    level: float | NDArray[np.float64] | None
    rows_before: int

    def first(self, rows: Rows) -> int | None:
        fired = self.saturation & (rows.results["status"] & Status.SATURATED.value != 0)
        if self.level is not None:
            fired |= np.abs(rows.results["measured"]) > self.level
        hits = np.flatnonzero(fired.any(axis=1) & ~rows.missing)
        return int(hits[0]) if len(hits) else None


class Capture:
    """Gives `keep` about a second at a time. `length` counts from the trigger, if there is one.

    Whatever ends `fill`, `flush` hands on the rest; if no trigger came, that is the rows that would have led up to it.
    """

    def __init__(
        self, state: State, length: int, keep: Callable[[Recording], object], trigger: Trigger | None = None
    ) -> None:
        self.waiting = trigger is not None
        self.kept = self.lost = self.failed = 0
        self._state, self._left, self._keep, self._trigger = state, length, keep, trigger
        self._rate = state.setup.settings.rate
        self._blocks: deque[Rows] = deque()
        self._held = self._seen = 0
        self._began: datetime | None = None
        self._first_row: int | None = None  # among all rows seen, as is the next
        self._trigger_row: int | None = None

    def fill(self, blocks: Iterable[Rows]) -> None:
        flushed = time.monotonic()
        for block in blocks:
            self._began = self._began or time_of(block.instant, self._state, datetime.now())
            if self._trigger and self.waiting:
                hit = self._trigger.first(block)
                self._hold(block[:hit])
                self._forget_all_but(self._trigger.rows_before)
                if hit is None:
                    continue
                self.waiting, self._trigger_row, block = False, self._seen, block[hit:]
            self._hold(block[: self._left])
            self._left -= len(block)
            if self._left <= 0:
                return
            if self._held >= _BLOCK_SECONDS * self._rate or time.monotonic() - flushed > _BLOCK_SECONDS:
                self.flush()
                flushed = time.monotonic()

    def flush(self) -> None:
        if not self._held or self._began is None:
            return
        if self._first_row is None:
            self._first_row = self._seen - self._held
        marks = (self._first_row, self._first_row if self._trigger_row is None else self._trigger_row)
        start, trigger = (self._began + timedelta(seconds=row / self._rate) for row in marks)
        rows = Rows.join(list(self._blocks))
        recording = to_recording(rows, self._state, start, trigger, self.kept)
        with uninterrupted():
            self._blocks, self._held = deque(), 0
            self._keep(recording)
            self.kept += len(rows)
            self.lost, self.failed = self.lost + int(rows.gap.sum()), self.failed + int(rows.adc_fault.sum())

    def _hold(self, rows: Rows) -> None:
        self._blocks.append(rows)
        self._held, self._seen = self._held + len(rows), self._seen + len(rows)

    def _forget_all_but(self, count: int) -> None:
        while self._held > count:
            oldest, surplus = self._blocks.popleft(), self._held - count
            if len(oldest) > surplus:
                self._blocks.appendleft(oldest[surplus:])
            self._held -= min(len(oldest), surplus)


def time_of(instant: int, state: State, roughly: datetime) -> datetime:
    """A board that is locked to a pulse per second knows the fraction of the second. The host gives the rest."""
    if not state.synchronised:
        return roughly
    since_pulse = (instant - state.status["second_sequence"] + SEQUENCES // 2) % SEQUENCES - SEQUENCES // 2
    error = since_pulse / state.setup.settings.rate - roughly.microsecond / 1e6
    return roughly + timedelta(seconds=error - round(error))


def to_recording(rows: Rows, state: State, start: datetime, trigger: datetime, first_row: int = 0) -> Recording:
    """Amperes, with NaN wherever a frame was lost or its conversion failed."""
    setup = state.setup
    times = (first_row + np.arange(len(rows))) / setup.settings.rate
    analog, status = [], []
    for results, place in zip(rows.results.T, state.streamed, strict=True):
        name, step = setup.name_of(place), setup.wired.channels[place].settings.amperes_per_code
        measured, compensated = (np.where(rows.missing, np.nan, results[f] * step) for f in ("measured", "compensated"))
        analog.append(Channel(name, measured, "A", step=step, **_wiring(setup.wired, place)))
        analog.append(replace(analog[-1], name=f"{name}.compensated", values=compensated))
        flags = np.where(rows.missing, 0, results["status"])
        if setup.phasors:
            phasor = np.where(flags & Status.PHASOR_VALID.value, results["real"] + 1j * results["imaginary"], np.nan)
            analog.append(replace(analog[-1], name=f"{name}.rms", values=np.abs(phasor) * step / math.sqrt(2)))
            angle = _degrees(phasor, times * setup.settings.frequency)
            analog.append(Channel(f"{name}.angle", angle, "deg", step=_ANGLE_STEP))
        status += [StatusChannel(f"{name}.{str(flag.name).lower()}", flags & flag.value != 0) for flag in _FLAGS]
    status += [StatusChannel("gap", rows.gap), StatusChannel("adc_fault", rows.adc_fault)]
    return Recording(
        times,
        tuple(analog),
        tuple(status),
        frequency=setup.settings.frequency,
        station=setup.name or "ctsat",
        device=state.capabilities.board,
        start=start,
        trigger=trigger,
    )


def _wiring(bay: Bay, place: int) -> dict[str, Any]:
    """What COMTRADE can say of a channel's CT and set."""
    fields: dict[str, Any] = {}
    if ratio := bay.channels[place].ratio:
        fields |= {"primary": ratio[0], "secondary": ratio[1], "side": "secondary"}
    for each in bay.sets:
        if phase := dict(zip((*each.phases, each.residual), "ABCN", strict=True)).get(place):
            fields |= {"phase": phase, "circuit": each.name}
    return fields


def _degrees(phasor: NDArray[np.complex128], turns: NDArray[np.float64]) -> NDArray[np.float64]:
    """Against a cosine at time zero."""
    return np.asarray(np.angle(phasor * np.exp(-2j * np.pi * turns), deg=True))
