"""The Radiona ULX3S, with an AD7606 on header J1 or its own MAX11125."""

from typing import Any

from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth_boards import ulx3s

from ...spec.link.capabilities import Capabilities
from ...spec.link.packets import BAUD
from ...spec.settings import FIXED_POINT_DETECTORS
from ..board import Board, group
from ..ecp5 import ECP5

_LOGIC = Attrs(IO_TYPE="LVCMOS33", DRIVE="4", PULLMODE="DOWN")


def _header(names: str, direction: str) -> Pins:
    return Pins(names, dir=direction, conn=("gpio", 0))


def _pins(top: Any) -> dict[tuple[Any, ...], Any]:
    return {
        **group("ad7606", top.ad7606),
        ("adc", 0, "cs"): ~top.max11125.cs_n,  # the platform inverts it again
        ("adc", 0, "clk"): top.max11125.sclk,
        ("adc", 0, "copi"): top.max11125.din,
        ("adc", 0, "cipo"): top.max11125.dout,
        ("uart", 0, "rx"): top.rx,
        ("uart", 0, "tx"): top.tx,
        ("flags", 0): top.flags,
        ("healthy", 0): top.healthy,
        ("led", 0): top.saturation,
        ("led", 2): top.healthy,
        ("led", 3): top.heartbeat,
    }


BOARD = Board(
    chip=ECP5,
    devices={size: getattr(ulx3s, f"ULX3S_{size}_Platform") for size in ("25F", "12F", "45F", "85F")},
    capabilities=Capabilities(
        "ulx3s",
        clock_hz=120_000_000,
        baud=BAUD,
        channels=8,
        program_words=4096,
        detectors=FIXED_POINT_DETECTORS,
        sources=("ad7606", "max11125", "host"),
    ),
    resources=[
        Resource(
            "ad7606",
            0,
            Subsignal("reset", _header("0+", "o")),
            Subsignal("convst", _header("1+", "o")),
            Subsignal("cs_n", _header("2+", "o")),
            Subsignal("sclk", _header("3+", "o")),
            Subsignal("busy", _header("4+", "i")),
            Subsignal("dout_a", _header("5+", "i")),
            Subsignal("dout_b", _header("6+", "i")),
            Subsignal("frstdata", _header("7+", "i")),
            _LOGIC,
        ),
        Resource("flags", 0, _header("0- 1- 2- 3- 4- 5- 6- 7-", "o"), _LOGIC),
        Resource("healthy", 0, _header("8+", "o"), _LOGIC),
    ],
    pins=_pins,
    loader=("--board", "ulx3s"),
)
