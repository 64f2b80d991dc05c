"""Live levels and flags."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...spec.formats import Status
from ..records.text import printable
from ..terminal import table
from .device import State
from .stream import Rows, windows

_HEADER = ["channel", "rms A", "compensated A", "peak A", "mean A", "saturations", "now"]
_SHOWN = (Status.SATURATED, Status.COMPENSATED, Status.UNSURE, Status.CLIPPED, Status.OVERFLOW, Status.WATCHDOG)


def screens(blocks: Iterable[Rows], state: State, rows_per_screen: int) -> Iterator[str]:
    """A table for each stretch of rows. Its counts run from the start."""
    settings = state.setup.settings
    saturations = np.zeros(len(state.streamed), int)
    was_saturated = np.zeros((1, len(state.streamed)), bool)
    seen = lost = failed = 0
    for window in windows(blocks, rows_per_screen):
        results = window.results[~window.missing]
        saturated = np.concatenate([was_saturated, results["status"] & Status.SATURATED.value != 0])
        saturations += (saturated[1:] & ~saturated[:-1]).sum(axis=0)
        was_saturated = saturated[-1:]
        seen, lost, failed = seen + len(window), lost + int(window.gap.sum()), failed + int(window.adc_fault.sum())

        lines = [_HEADER]
        for channel, column, count in zip(state.streamed, results.T, saturations, strict=True):
            levels = _levels(column, state.setup.wired.channels[channel].settings.amperes_per_code)
            status = int(np.bitwise_or.reduce(column["status"], initial=0))
            flags = [str(flag.name).lower() for flag in _SHOWN if status & flag]
            flags += ["ADC FAULT"] * bool(window.adc_fault.any())
            lines.append([printable(state.setup.name_of(channel)), *levels, str(count), ", ".join(flags) or "-"])
        footer = f"{seen / settings.rate:.2f} s; lost frames: {lost:,}; failed conversions: {failed:,}"
        yield f"{table(lines, '<>>>>><')}\n{footer}"


def _levels(results: np.ndarray, step: float) -> list[str]:
    if not len(results):
        return ["-"] * 4
    measured, compensated = results["measured"] * step, results["compensated"] * step
    levels = (np.sqrt(np.mean(measured**2)), np.sqrt(np.mean(compensated**2)), np.abs(measured).max(), measured.mean())
    return [f"{level:.3f}" for level in levels]
