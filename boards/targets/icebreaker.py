"""The 1BitSquared iCEBreaker, with a Pmod AD1 on the top row of PMOD1A. It only detects."""

from typing import Any

from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth_boards.icebreaker import ICEBreakerPlatform

from ...spec.link.capabilities import Capabilities
from ...spec.link.packets import BAUD
from ..board import Board, group
from ..ice40 import ICE40

_LOGIC = Attrs(IO_STANDARD="SB_LVCMOS")


def _pins(top: Any) -> dict[tuple[Any, ...], Any]:
    return {
        **group("ad7476a", top.ad7476a),
        ("uart", 0, "rx"): top.rx,
        ("uart", 0, "tx"): top.tx,
        ("flags", 0): top.flags,
        ("healthy", 0): top.healthy,
        ("alive", 0): top.alive,
        ("spi_flash_1x", 0, "cs"): ~top.flash.cs_n,  # the platform inverts it again
        ("spi_flash_1x", 0, "clk"): top.flash.sclk,
        ("spi_flash_1x", 0, "copi"): top.flash.copi,
        ("spi_flash_1x", 0, "cipo"): top.flash.cipo,
        ("spi_flash_1x", 0, "wp"): 0,
        ("spi_flash_1x", 0, "hold"): 0,
        ("led_r", 0): top.saturation,
        ("led_r", 1): top.fallback.lamp,
        ("led_g", 0): top.healthy,
        ("led_g", 1): top.heartbeat,
    }


BOARD = Board(
    chip=ICE40,
    devices={"UP5K": ICEBreakerPlatform},
    capabilities=Capabilities(
        "icebreaker",
        clock_hz=24_000_000,
        baud=BAUD,
        channels=2,
        program_words=0,
        detectors=("moment",),  # there is room for one
        sources=("ad7476a", "host"),
        parts=("flash",),
    ),
    resources=[
        *ICEBreakerPlatform.break_off_pmod,
        Resource(
            "ad7476a",
            0,
            Subsignal("cs_n", Pins("1", dir="o", conn=("pmod", 0))),
            Subsignal("d0", Pins("2", dir="i", conn=("pmod", 0)), Attrs(PULLUP=1)),
            Subsignal("d1", Pins("3", dir="i", conn=("pmod", 0)), Attrs(PULLUP=1)),
            Subsignal("sclk", Pins("4", dir="o", conn=("pmod", 0))),
            _LOGIC,
        ),
        Resource("flags", 0, Pins("1 2", dir="o", conn=("pmod", 1)), _LOGIC),
        Resource("healthy", 0, Pins("3", dir="o", conn=("pmod", 1)), _LOGIC),
        Resource("alive", 0, Pins("4", dir="o", conn=("pmod", 1)), _LOGIC),
    ],
    pins=_pins,
    loader=("--board", "ice40_generic"),
    loads_to_flash=True,
)
