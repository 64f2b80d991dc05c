"""The Lattice iCE40 UltraPlus: its PLL, its start-up and its tools."""

from typing import Any

from amaranth.hdl import Cat, ClockDomain, Instance, Module, Signal

from ..spec.errors import Refusal
from .board import Chip
from .flow import FAMILIES

_VCO_HZ = range(533_000_000, 1_066_000_001)
_SLOWEST_HZ = 16_000_000
_BLOCK_RAM_WAKES = 15e-6  # it reads as zeros for about 3 µs after configuration


def dividers(reference_hz: int, clock_hz: int) -> tuple[int, int]:
    """(multiplier, log2 of the divider)."""
    for shift in range(1, 7):
        vco = clock_hz << shift
        if clock_hz >= _SLOWEST_HZ and vco in _VCO_HZ and vco % reference_hz == 0:
            return vco // reference_hz, shift
    raise Refusal(f"the PLL cannot make exactly {clock_hz / 1e6:g} MHz from {reference_hz / 1e6:g} MHz")


def _clock(m: Module, platform: Any, clock_hz: int) -> None:
    multiplier, shift = dividers(round(platform.default_clk_frequency), clock_hz)
    m.domains.sync = domain = ClockDomain()
    m.domains.start_up = start_up = ClockDomain(clk_edge="neg", reset_less=True)
    locked, synchronised = Signal(), Signal(2)
    m.submodules.pll = Instance(
        "SB_PLL40_PAD",
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=0,
        p_DIVF=multiplier - 1,
        p_DIVQ=shift,
        p_FILTER_RANGE=1,  # for a reference under 17 MHz
        i_PACKAGEPIN=platform.request(platform.default_clk, dir="-").io,
        i_RESETB=1,
        i_BYPASS=0,
        o_PLLOUTGLOBAL=start_up.clk,
        o_LOCK=locked,
    )

    # The design gets no clock until the PLL and the block RAM are ready, and so needs no reset, which would make
    # a nearly full chip hard to place. The gate opens while the clock is low, so no pulse is cut short.
    m.d.start_up += synchronised.eq(Cat(locked, synchronised))
    timer = Signal(round(_BLOCK_RAM_WAKES * clock_hz).bit_length() + 1)
    with m.If(synchronised[-1] & ~timer[-1]):
        m.d.start_up += timer.eq(timer + 1)
    m.submodules.gate = Instance(
        "SB_GB", i_USER_SIGNAL_TO_GLOBAL_BUFFER=start_up.clk & timer[-1], o_GLOBAL_BUFFER_OUTPUT=domain.clk
    )
    m.d.comb += domain.rst.eq(0)


def _route_options(platform: Any) -> list[str]:
    part = [f"--{platform.device.removeprefix('iCE40').lower()}", "--package", platform.package.lower()]
    return [*part, "--pcf", "top.pcf", "--asc", "top.asc"]


ICE40 = Chip(
    FAMILIES["ice40"],
    constraints="pcf",
    route_options=_route_options,
    packer="icepack",
    packer_arguments=("top.asc", "top.bin"),
    bitstream="top.bin",
    dividers=dividers,
    clock=_clock,
)
