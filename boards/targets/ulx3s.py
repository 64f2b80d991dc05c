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

_ANALOG_INPUTS = "U18 U17 N17 P16 N16 M17 L16 L17"  # GP14 to GN17 reach the MAX11125 too, and a pull would load them
_PULLED_UP = {
    # With its GPIO0 low, the ESP32 loads a bitstream of its own. The pins moved at v3.1, and it may drive some of them.
    "ESP32's GPIO0 and enable, old and new": "L2 F1 J5",
    "ESP32's serial port and other pins": "K3 K4 L1 N3 N4",
    "PROGRAMN and the power button": "M4 D6",
    "selects of the SDRAM, the SD card and the display": "P20 K2 N2",
    "I2C bus of the clock chip": "B19 E12",
}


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
        ("alive", 0): top.alive,
        ("spi_flash", 0, "cs"): ~top.flash.cs_n,
        ("spi_flash", 0, "copi"): top.flash.copi,
        ("spi_flash", 0, "cipo"): top.flash.cipo,
        ("spi_flash", 0, "wp"): 0,
        ("spi_flash", 0, "hold"): 0,
        ("led", 0): top.saturation,
        ("led", 1): top.fallback.lamp,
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
        parts=("flash",),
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
        Resource("alive", 0, _header("9+", "o"), _LOGIC),
    ],
    pins=_pins,
    loader=("--board", "ulx3s"),
    takes_ethernet=True,
    idle_pads={"UP": " ".join(_PULLED_UP.values()), "NONE": _ANALOG_INPUTS},
)
