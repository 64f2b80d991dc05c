"""One ADC model, compiled from the C++ beside this file."""

import ctypes
import enum
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...spec.errors import Refusal
from ...spec.formats import MAX_CHANNELS
from ...spec.link.converters import CONVERTERS
from ..cache import cached_library, compiler, digest, sources


class Fault(enum.IntEnum):
    NONE = 0
    DEAD = 1  # every output is left to its pull resistor
    STUCK_BUSY = 2  # AD7606: BUSY stays high until RESET
    WRONG_TAG = 3  # AD7606 and MAX11125: the part answers for another channel


@cache
def models() -> ctypes.CDLL:
    key = digest(path.read_bytes() for path in sources("sim/adc/*.h", "sim/adc/*.cpp", "sim/flash/*.cpp"))
    calls = ctypes.CDLL(str(cached_library("adc", key, _compile)))
    calls.part_new.restype = calls.flash_new.restype = ctypes.c_void_p
    calls.part_violations.restype = ctypes.c_char_p
    return calls


def _compile(library: Path) -> None:
    files = map(str, sources("sim/adc/models.cpp", "sim/flash/model.cpp"))
    command = [*compiler(), "-std=c++17", "-O2", "-shared", "-fPIC", *files, "-o", str(library)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise Refusal(f"the ADC models did not compile: {done.stderr.strip()[:300]}")


class PinModel:
    """Times are in nanoseconds. Pins are bits of an integer, in the order of the controller's signature."""

    def __init__(self, address: int) -> None:
        self._calls, self.handle = models(), ctypes.c_void_p(address)

    def __del__(self) -> None:
        if hasattr(self, "handle"):
            self._calls.part_delete(self.handle)

    def fail(self, fault: Fault) -> None:
        self._calls.part_fail(self.handle, int(fault))

    def drive(self, now: float, pins: int) -> None:
        self._calls.part_drive(self.handle, ctypes.c_double(now), pins)

    def sense(self, now: float) -> int:
        return int(self._calls.part_sense(self.handle, ctypes.c_double(now)))

    @property
    def violations(self) -> list[str]:
        """The rules that the controller has broken so far."""
        return list(self._calls.part_violations(self.handle).decode().splitlines())


class Part(PinModel):
    def __init__(self, name: str) -> None:
        self.converter = CONVERTERS[name]
        super().__init__(models().part_new(name.encode()))

    def play(self, fraction_of_full_scale: ArrayLike, rate: float) -> None:
        """Put [samples, channels] on the inputs, over and over. Each row lasts one period; row 0 is centred on the
        first period's end."""
        given = self.converter.quantise(fraction_of_full_scale)
        codes = np.zeros((len(given), MAX_CHANNELS), np.int16)
        codes[:, : given.shape[1]] = given
        address = ctypes.c_void_p(codes.ctypes.data)
        self._calls.part_play(self.handle, address, ctypes.c_size_t(len(codes)), ctypes.c_double(rate))
