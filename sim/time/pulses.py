"""Gives the sampling clock its pulses, and finds when it ticked. Times are true seconds from the first pulse."""

import ctypes
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from amaranth.back import verilog
from numpy.typing import NDArray

from ...hdl.time.pulse_clock import PulseClock
from .. import verilator

FIRST_PULSE = 0.2137  # after the reset
_WIDTH = 1e-5


class Ticks(NamedTuple):
    time: NDArray[np.float64]
    counts: NDArray[np.int64]
    locked: NDArray[np.bool_]
    error: NDArray[np.float64]  # against the instant that the count names


@cache
def _library(clock_hz: int) -> ctypes.CDLL:
    source = verilog.convert(PulseClock(clock_hz), name="top", emit_src=False)
    optimised = ("-CFLAGS", "-O2")  # Verilator's own library too, as it takes most of the time of so small a model
    harness = Path(__file__).with_name("harness.cpp")
    return ctypes.CDLL(str(verilator.build("pulse-clock", source, harness, options=optimised)))


def ticks(
    pulses: Iterable[float], seconds: float, ppm: float, clock_hz: int, rate: int = 4800, offset_cycles: int = 0
) -> Ticks:
    """With a crystal that is `ppm` fast."""
    true_hz = clock_hz * (1 + ppm * 1e-6)
    cycles = [np.ceil((FIRST_PULSE + pulse + width) * true_hz) for pulse in sorted(pulses) for width in (0, _WIDTH)]
    edges, rows = np.array([*cycles, 1 << 62], np.int64), np.zeros((int((seconds + 2) * rate), 3), np.int64)
    pointers = (ctypes.c_void_p(each.ctypes.data) for each in (edges, rows))
    length = ctypes.c_int64(int((FIRST_PULSE + seconds) * true_hz))
    cycle, count, locked = rows[: _library(clock_hz).run(length, rate, offset_cycles, *pointers)].T
    time = cycle / true_hz - FIRST_PULSE
    return Ticks(time, count, locked.astype(bool), (time - count / rate + 0.5) % 1 - 0.5)
