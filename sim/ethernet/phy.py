"""The PHY model, compiled from the C++ beside this file. Times are in seconds."""

import ctypes
import enum
import subprocess
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ...spec.errors import Refusal
from ...spec.ethernet.frames import SHORTEST_FRAME
from ..cache import cached_library, compiler, digest

_SOURCE = Path(__file__).with_name("lan8720.cpp")
_ROOM = 2048
ALL_CAPABLE = 7  # of the three mode straps


class Partner(enum.IntEnum):
    """What is at the cable's other end."""

    UNPLUGGED = 0
    NEGOTIATES = 1
    FIXED_100 = 2


@dataclass(frozen=True)
class Departure:
    start: float  # of the preamble
    end: float
    frame: bytes


@cache
def _model() -> ctypes.CDLL:
    calls = ctypes.CDLL(str(cached_library("lan8720", digest([_SOURCE.read_bytes()]), _compile)))
    calls.phy_new.restype = ctypes.c_void_p
    calls.phy_violations.restype = ctypes.c_char_p
    return calls


def _compile(library: Path) -> None:
    command = [*compiler(), "-std=c++17", "-O2", "-shared", "-fPIC", str(_SOURCE), "-o", str(library)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise Refusal(f"the PHY model did not compile: {done.stderr.strip()[:300]}")


def with_fcs(frame: bytes) -> bytes:
    padded = frame.ljust(SHORTEST_FRAME, b"\0")
    return padded + zlib.crc32(padded).to_bytes(4, "little")


def _ns(seconds: float) -> ctypes.c_double:
    return ctypes.c_double(seconds * 1e9)


class Phy:
    def __init__(self, address: int = 1, mode: int = ALL_CAPABLE) -> None:
        self._calls = _model()
        self._handle = ctypes.c_void_p(self._calls.phy_new())
        self.spoiled = 0  # frames from the MAC that were too short, or had a wrong FCS
        self.power_up(0, address, mode)

    def __del__(self) -> None:
        if hasattr(self, "_handle"):
            self._calls.phy_delete(self._handle)

    @property
    def for_harness(self) -> ctypes.Array[ctypes.c_void_p]:
        """The handle, then `drive`, `clock` and `sense`. Pins are bits, in the order of `PHY_PINS`."""
        calls = (getattr(self._calls, f"phy_{name}") for name in ("drive", "clock", "sense"))
        return (ctypes.c_void_p * 4)(self._handle, *(ctypes.cast(call, ctypes.c_void_p) for call in calls))

    def power_up(self, now: float, address: int, mode: int) -> None:
        self._calls.phy_power_up(self._handle, _ns(now), address, mode)

    def plug(self, now: float, partner: Partner) -> None:
        self._calls.phy_plug(self._handle, _ns(now), int(partner))

    def send(self, start: float, octets: bytes) -> None:
        """A frame with its FCS comes down the cable then, or as soon after as the line is free."""
        self._calls.phy_send(self._handle, _ns(start), octets, len(octets))

    @property
    def backlog(self) -> int:
        return int(self._calls.phy_backlog(self._handle))

    def arrivals(self) -> list[float]:
        """When each frame that has begun to arrive since the last call ends."""
        time, times = ctypes.c_double(), []
        while self._calls.phy_arrival(self._handle, ctypes.byref(time)):
            times.append(time.value / 1e9)
        return times

    def receive(self) -> list[Departure]:
        """The good frames that the MAC has sent since the last call, without their FCS."""
        times, octets, frames = (ctypes.c_double * 2)(), ctypes.create_string_buffer(_ROOM), []
        while (count := self._calls.phy_receive(self._handle, times, octets, _ROOM)) >= 0:
            whole = octets.raw[:count]
            if with_fcs(whole[:-4]) == whole:
                frames.append(Departure(times[0] / 1e9, times[1] / 1e9, whole[:-4]))
            else:
                self.spoiled += 1
        return frames

    @property
    def violations(self) -> list[str]:
        """The rules that the MAC has broken so far."""
        return list(self._calls.phy_violations(self._handle).decode().splitlines())
