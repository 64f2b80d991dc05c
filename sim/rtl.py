"""The gateware itself, compiled by Verilator, behind the same calls as `golden.core`."""

import ctypes
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..spec.errors import Refusal
from ..spec.formats import RESULT, sample_frames
from ..spec.image import Image
from . import verilator

HARNESS = Path(__file__).with_name("rtl_harness.cpp")
_CODE_BITS = 24  # in the harness's words; a sample has its channel above them, and a result its status
_CODE_MASK = (1 << _CODE_BITS) - 1
_BATCH = 256  # frames between chances for Ctrl-C


@cache
def _library(trace: bool) -> Path:
    def verilog() -> str:
        from .rtl_top import top_verilog  # Amaranth is needed only for the first build

        return top_verilog()

    fingerprint = verilator.gateware_fingerprint("sim/rtl_top.py")
    return verilator.build("core", verilog, HARNESS, fingerprint=fingerprint, trace=trace)


def _address(array: Any) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


class Simulator:
    """A simulated core running `image`.

    `library` is another build of the same harness, such as a netlist's; with `load=False` the image is built into it.
    """

    def __init__(self, image: Image, *, trace: bool = False, library: Path | None = None, load: bool = True) -> None:
        self._calls = ctypes.CDLL(str(library or _library(trace)))
        self._calls.bench_open.restype = ctypes.c_void_p
        self._calls.bench_feed.restype = ctypes.c_int64
        self._calls.bench_cycle.restype = ctypes.c_int64
        self._bench = ctypes.c_void_p(self._calls.bench_open())
        self.result_cycles = np.zeros(0, np.uint64)  # when each result of the latest `feed` came
        self.image = image
        if load:
            self.load(image)

    def __del__(self) -> None:
        if hasattr(self, "_bench"):
            self._calls.bench_close(self._bench)

    @property
    def cycle(self) -> int:
        """Clock cycles since power-up."""
        return int(self._calls.bench_cycle(self._bench))

    def load(self, image: Image) -> None:
        if not self.write(image.writes):
            raise RuntimeError("the gateware rejected its settings")
        self.image = image

    def write(self, writes: Sequence[tuple[int, int]]) -> bool:
        """Whether these writes applied an image."""
        beats = np.array([address << 32 | data for address, data in writes], np.uint64)
        outcome = self._calls.bench_write(self._bench, _address(beats), ctypes.c_int64(len(beats)))
        if outcome < 0:
            raise RuntimeError("the gateware stopped taking settings")
        return bool(outcome)

    def wait(self, cycles: int, *, reset: bool = False, code: int | None = None) -> None:
        """Let time pass with no result taken, first offering `code` to channel 0 if it is given."""
        sample = -1 if code is None else code & _CODE_MASK
        self._calls.bench_wait(self._bench, ctypes.c_int64(cycles), int(reset), ctypes.c_int64(sample))

    def trace(self, path: Path | None) -> None:
        """Start writing waveforms, or with None stop. The core must have been made with `trace=True`."""
        if not self._calls.bench_trace(self._bench, path and os.fsencode(path)) and path:
            raise Refusal(f"{path}: cannot write the waveforms there")

    def feed(self, codes: ArrayLike) -> NDArray[np.void]:
        """RESULT[samples, channels] for codes[samples, channels]. Row k describes sample k - image.delay."""
        frames = sample_frames(codes, self.image.channels)
        beats = (frames & _CODE_MASK | np.arange(frames.shape[1], dtype=np.int32) << _CODE_BITS).ravel()
        words = np.zeros((len(beats), 4), np.int32)
        self.result_cycles = np.zeros(len(beats), np.uint64)
        size = _BATCH * frames.shape[1]  # whole frames, since a set gives nothing until it is complete
        for start in range(0, len(beats), size):
            batch, outputs = beats[start : start + size], (words[start:], self.result_cycles[start:])
            done = self._calls.bench_feed(
                self._bench, _address(batch), ctypes.c_int64(len(batch)), *map(_address, outputs)
            )
            if done < len(batch):
                raise RuntimeError(f"the gateware gave no result for sample {(start + done) // frames.shape[1]}")
        results = np.empty(len(beats), RESULT)
        results["measured"] = words[:, 0] << (32 - _CODE_BITS) >> (32 - _CODE_BITS)  # which extends the sign
        results["status"] = words[:, 0] >> _CODE_BITS & 0xFF
        results["compensated"], results["real"], results["imaginary"] = words[:, 1:].T
        return results.reshape(frames.shape)


def run(image: Image, codes: ArrayLike, vcd: tuple[Path, int, int] | None = None) -> NDArray[np.void]:
    """Feed a fresh core. `vcd` is a file for the waveforms, and the first and last sample that they cover."""
    core = Simulator(image, trace=vcd is not None)
    if vcd is None:
        return core.feed(codes)
    path, first, last = vcd
    before, during, after = np.split(sample_frames(codes, image.channels), [max(first, 0), max(last + 1, first, 0)])
    results = [core.feed(before)]
    core.trace(Path(path))
    results.append(core.feed(during))
    core.trace(None)
    return np.concatenate([*results, core.feed(after)])


Core = Simulator  # its released name
