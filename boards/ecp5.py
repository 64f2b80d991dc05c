"""The Lattice ECP5: its PLL, its start-up and its tools."""

from collections.abc import Mapping
from typing import Any

from amaranth.build import Attrs, Pins, Resource
from amaranth.hdl import ClockDomain, Instance, Module, Signal
from amaranth.lib import io

from ..spec.errors import Refusal
from .board import Chip
from .flow import FAMILIES

_VCO_HZ = range(400_000_000, 800_000_001)
_VCO_BEST_HZ = 600_000_000
_DIVIDERS = range(1, 129)
_START_UP_CYCLES = 16


def dividers(reference_hz: int, clock_hz: int) -> tuple[int, int]:
    """(multiplier, divider). The reference is not divided, since the phase detector wants 10 MHz or more."""
    in_range = [n for n in _DIVIDERS if n * reference_hz in _VCO_HZ]
    exact = [n for n in in_range if n * reference_hz % clock_hz == 0 and n * reference_hz // clock_hz in _DIVIDERS]
    if not exact:
        raise Refusal(f"the PLL cannot make exactly {clock_hz / 1e6:g} MHz from {reference_hz / 1e6:g} MHz")
    multiplier = min(exact, key=lambda n: abs(n * reference_hz - _VCO_BEST_HZ))
    return multiplier, multiplier * reference_hz // clock_hz


def _clock(m: Module, platform: Any, clock_hz: int) -> None:
    reference_hz = round(platform.default_clk_frequency)
    multiplier, divider = dividers(reference_hz, clock_hz)
    m.domains.sync = domain = ClockDomain()
    m.submodules.reference = reference = io.Buffer("i", platform.request(platform.default_clk, dir="-"))
    feedback, made, locked = Signal(), Signal(), Signal()
    m.submodules.pll = Instance(
        "EHXPLLL",
        a_FREQUENCY_PIN_CLKI=f"{reference_hz / 1e6:g}",
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_FEEDBK_PATH="CLKOP",
        p_CLKI_DIV=1,
        p_CLKFB_DIV=1,
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_DIV=multiplier,
        p_CLKOP_CPHASE=multiplier - 1,
        p_CLKOS_ENABLE="ENABLED",
        p_CLKOS_DIV=divider,
        p_CLKOS_CPHASE=divider - 1,
        i_CLKI=reference.i,
        i_CLKFB=feedback,
        i_RST=0,
        i_STDBY=0,
        o_CLKOP=feedback,
        o_CLKOS=made,
        o_LOCK=locked,
    )

    # The chip's own reset net holds every register until the PLL first locks, which spares the fabric a net with
    # thousands of loads. It must not fire again: it would not put the memories back. Nothing times its release, so
    # the design gets its first clock edge only well after that.
    running, delayed = Signal(), Signal(_START_UP_CYCLES)
    # Left to nextpnr, this buffer would come before the gate, whose clock would then pass through the fabric.
    m.submodules.start_up = Instance("DCCA", i_CLKI=made, o_CLKO=running)
    for before, after in zip([locked, delayed[0] | delayed[1], *delayed[1:-1]], delayed, strict=True):
        m.submodules += Instance("FD1S3AX", p_GSR="DISABLED", i_CK=running, i_D=before, o_Q=after)
    m.submodules += Instance("SGSR", i_CLK=running, i_GSR=delayed[1])
    m.submodules.gate = Instance("DCCA", i_CLKI=made, i_CE=delayed[-1], o_CLKO=domain.clk)
    m.d.comb += domain.rst.eq(0)


def _flash_clock(m: Module, sclk: Any) -> None:
    m.submodules.flash_clock = Instance("USRMCLK", i_USRMCLKI=sclk, i_USRMCLKTS=0)


def _claim_pads(m: Module, platform: Any, pulls: Mapping[str, str]) -> None:
    """As inputs. An ECP5 pulls down every pad that a design leaves out."""
    for pull, balls in pulls.items():
        for ball in balls.split():
            name, attributes = f"idle_{ball}", Attrs(IO_TYPE="LVCMOS33", PULLMODE=pull)
            platform.add_resources([Resource(name, 0, Pins(ball, dir="i"), attributes)])
            m.submodules[name] = Instance("IB", a_keep=1, i_I=platform.request(name, dir="-").io, o_O=Signal())


def _route_options(platform: Any) -> list[str]:
    size = platform.device.removeprefix("LFE5U-").removesuffix("F")
    part = [f"--{size}k", "--package", f"CA{platform.package.replace('BG', 'BGA')}", "--speed", platform.speed]
    # The usual weight of 10 leaves multipliers and block RAMs too far from their registers.
    return [*part, "--placer-heap-timingweight", "40", "--lpf", "top.lpf", "--textcfg", "top.config"]


ECP5 = Chip(
    FAMILIES["ecp5"],
    constraints="lpf",
    route_options=_route_options,
    packer="ecppack",
    packer_arguments=("--compress", "--freq", "19.4", "top.config", "top.bit"),  # MHz, at which it reads its flash
    bitstream="top.bit",
    dividers=dividers,
    clock=_clock,
    flash_clock=_flash_clock,
    claim_pads=_claim_pads,
)
