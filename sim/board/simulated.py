"""A board's real top level under Verilator, from its ADCs' pins to its serial and Ethernet pins."""

import ctypes
import enum
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...spec.link import flash as saved
from ...spec.link.capabilities import Capabilities
from ...spec.link.converters import CONVERTERS
from ...spec.link.setup import Setup, usual_setup
from .. import verilator
from ..adc.part import Part, PinModel, models
from ..ethernet.phy import Phy
from ..flash.chip import FlashChip

_HARNESS = Path(__file__).with_name("harness.cpp")
_SOURCES = (
    *("boards/top.py", "boards/indicators.py", "boards/part.py", "boards/parts/*.py"),
    *("sim/board/packed_top.py", "spec/ethernet/*.py"),
)
_BATCH = 1024  # items that cross from the harness in one call
# Each change of the probes: when, in ns; the end of the latest conversion; and the probes' new state.
EVENT = np.dtype([("time", "f8"), ("conversion_end", "f8"), ("probes", "i8")])


class Probe(enum.IntEnum):
    FLAGS = 0xFF
    HEALTHY = 1 << 8
    SATURATION = 1 << 9
    HEARTBEAT = 1 << 10
    FINISHED = 1 << 11
    RESTARTED = 1 << 12
    ALIVE = 1 << 13


def latencies(events: NDArray[np.void], channels: int, clock_hz: float) -> NDArray[np.float64]:
    """Seconds[frame, channel] from the end of conversion to the flag pin, which moves just after its result leaves.

    `events` must start between frames.
    """
    finished = events[events["probes"] & Probe.FINISHED != 0]
    frames = finished[: len(finished) // channels * channels].reshape(-1, channels)
    return (frames["time"] - frames["conversion_end"][:, :1]) / 1e9 + 1 / clock_hz


def _library(capabilities: Capabilities, built_in: Setup) -> Path:
    def verilog() -> str:
        from .packed_top import top_verilog  # Amaranth is needed only for the first build

        return top_verilog(capabilities, built_in)

    gateware = verilator.gateware_fingerprint(*_SOURCES)
    fingerprint = f"{gateware} {capabilities} {built_in.image(capabilities).checksum}"
    return verilator.build(capabilities.board, verilog, _HARNESS, fingerprint=fingerprint)


class SimulatedBoard:
    """Time stands still between calls of `run`. Whatever is playing starts over when settings are applied."""

    def __init__(self, capabilities: Capabilities, built_in: Setup, flash: FlashChip | None = None) -> None:
        self.capabilities = capabilities
        self.parts = {name: Part(name) for name in capabilities.sources if name in CONVERTERS}
        self.flash = flash or FlashChip()
        self._models: dict[str, PinModel] = {**self.parts}
        if "flash" in capabilities.parts:
            self._models["flash"] = self.flash
        self.seconds = 0.0
        self._calls = ctypes.CDLL(str(_library(capabilities, built_in)))
        self._calls.bench_open.restype = ctypes.c_void_p
        calls = [getattr(models(), f"part_{name}") for name in ("drive", "sense", "rewind", "conversion_end")]
        self._bench = ctypes.c_void_p(
            self._calls.bench_open(
                ctypes.c_double(capabilities.clock_hz),
                ctypes.c_double(capabilities.baud),
                (ctypes.c_void_p * len(calls))(*(ctypes.cast(call, ctypes.c_void_p) for call in calls)),
                (ctypes.c_void_p * len(self._models))(*(model.handle for model in self._models.values())),
                ctypes.c_int64(len(self._models)),
            )
        )
        self.phy = Phy() if "ethernet" in capabilities.parts else None
        self.clock_phy(self.phy is not None)

    @classmethod
    def with_saved(cls, capabilities: Capabilities, setup: Setup) -> Self:
        """A board that finds `setup` in its flash at power-up. So one compiled simulator serves every setup."""
        usual, flash = usual_setup(capabilities), FlashChip()
        slot = bytearray(saved.slot_contents(setup.image(capabilities)))
        slot[saved.BUILD_AT : saved.BUILD_AT + 4] = saved.build_of(capabilities, usual.image(capabilities)).to_bytes(4)
        flash.cells[saved.AREA :][: len(slot)] = np.frombuffer(slot, np.uint8)
        return cls(capabilities, usual, flash)

    def __del__(self) -> None:
        if hasattr(self, "_bench"):
            self._calls.bench_close(self._bench)

    def play(self, fraction_of_full_scale: ArrayLike, rate: float) -> None:
        """Put [samples, channels] on the inputs of every converter."""
        for part in self.parts.values():
            part.play(fraction_of_full_scale, rate)

    def run(self, seconds: float) -> None:
        cycles = round(seconds * self.capabilities.clock_hz)
        self._calls.bench_run(self._bench, ctypes.c_int64(cycles))
        self.seconds += cycles / self.capabilities.clock_hz

    def clock_phy(self, running: bool) -> None:
        """The Ethernet module gives the board its clock, and none if it is absent or has no power."""
        self._calls.bench_phy(self._bench, self.phy.for_harness if running and self.phy else None)

    def pulse(self, level: bool) -> None:
        """Set the pin of the pulse per second."""
        self._calls.bench_pulse(self._bench, ctypes.c_bool(level))

    def send(self, octets: bytes) -> None:
        self._calls.bench_send(self._bench, octets, ctypes.c_int64(len(octets)))

    @property
    def backlog(self) -> int:
        """Bytes sent that are not yet on the line."""
        return int(self._calls.bench_backlog(self._bench))

    def receive(self) -> bytes:
        return self._take("bench_receive", np.dtype(np.uint8)).tobytes()

    def events(self) -> NDArray[np.void]:
        """Those since the last call."""
        return self._take("bench_events", EVENT)

    @property
    def violations(self) -> list[str]:
        broken = {name: part.violations for name, part in self._models.items()}
        if self.phy:
            broken["phy"] = self.phy.violations + ["a frame was short, or its FCS wrong"] * bool(self.phy.spoiled)
        return [f"{name}: {rule}" for name, rules in broken.items() for rule in rules]

    def _take(self, call: str, item: np.dtype) -> NDArray[np.void]:
        batches: list[NDArray[np.void]] = []
        while not batches or len(batches[-1]):
            batch = np.empty(_BATCH, item)
            count = getattr(self._calls, call)(self._bench, ctypes.c_void_p(batch.ctypes.data), ctypes.c_int64(_BATCH))
            batches.append(batch[:count])
        return np.concatenate(batches)
