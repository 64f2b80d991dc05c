"""The area and clock rate of one core on its own, with no board around it."""

import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from amaranth.back import rtlil
from amaranth.hdl import Cat, ClockDomain, Module, Signal, Value
from amaranth.lib import wiring

from .flow import FAMILIES, Area, place_and_route, synthesise
from .toolchain import Progress, print_progress

_DEVICES = {
    "ecp5": ("--25k", "--package", "CABGA381", "--speed", "6"),
    "ice40": ("--up5k", "--package", "sg48"),
}
_AIM_MHZ = {"ecp5": 125.0, "ice40": 24.0}


@dataclass(frozen=True)
class Figures(Area):
    """The core's own cells. The last two are None unless it was routed."""

    fmax_mhz: float | None = None
    critical_path: str | None = None


def measure(
    core: wiring.Component,
    family: str = "ecp5",
    *,
    route: bool = True,
    seed: int = 1,
    folder: Path | None = None,
    progress: Progress = print_progress,
) -> Figures:
    """Synthesise a core for the ECP5 25F (grade 6) or the iCE40 UP5K, and route it between registers.

    The netlist and logs are left in `folder`, if one is given. The core is the module `top.core` of `top.json`.
    """
    with tempfile.TemporaryDirectory(prefix="ctsat-") as scratch:
        work = folder or Path(scratch)
        work.mkdir(parents=True, exist_ok=True)
        (work / "top.il").write_text(_between_registers(core), encoding="utf-8")
        area = synthesise(work, FAMILIES[family], apart="top.core", progress=progress)
        if not route:
            return Figures(**asdict(area))
        timing = place_and_route(
            work, FAMILIES[family], _DEVICES[family], clock_mhz=_AIM_MHZ[family], seed=seed, progress=progress
        )
        return Figures(**asdict(area), fmax_mhz=timing.fmax_mhz, critical_path=timing.critical_path)


def _between_registers(core: wiring.Component) -> str:
    """RTLIL in which one shift register feeds every input and another takes every output, so pins limit nothing."""
    inputs: list[Any] = []
    outputs: list[Any] = []
    for _, member, value in core.signature.flatten(core):
        if isinstance(Value.cast(value), Signal):  # an always-ready stream's `ready` is a constant
            (inputs if member.flow == wiring.In else outputs).append(Value.cast(value))

    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.core = core
    pin_in, pin_out, pin_reset = Signal(), Signal(), Signal()
    feed = Signal(len(Cat(inputs)), reset_less=True)
    held = Signal(len(Cat(outputs)), reset_less=True)
    drain = Signal.like(held)
    reset = Signal(reset_less=True)
    m.d.sync += [feed.eq(Cat(pin_in, feed)), held.eq(Cat(outputs)), drain.eq(held ^ (drain << 1)), reset.eq(pin_reset)]
    m.d.comb += [Cat(inputs).eq(feed), pin_out.eq(drain[-1]), domain.rst.eq(reset)]
    return str(rtlil.convert(m, name="top", ports=[domain.clk, pin_in, pin_out, pin_reset], emit_src=False))
