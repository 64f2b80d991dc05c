"""From RTLIL to a routed netlist, with its area and its clock rate."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..hdl.bus.names import without_bracketed_names
from ..spec.errors import Refusal
from .ecp5_packing import absorb_registers
from .ice40_packing import fold_controls
from .toolchain import Progress, print_progress, run_tool, run_yosys

# Yosys heeds this attribute only in Verilog, and would put a bypass after each block RAM, on its slowest path.
_HONOUR_NO_RW_CHECK = (
    "proc",
    "memory_collect",
    "setparam -set RD_COLLISION_X_MASK 1'1 a:no_rw_check r:RD_PORTS=1 %i r:WR_PORTS=1 %i",
)


@dataclass(frozen=True)
class Family:
    """How one FPGA family is synthesised, and what its cells count as."""

    name: str
    synthesis: str
    luts: dict[str, int]  # four-input LUTs that each cell takes, as nextpnr counts them
    flip_flop: str  # a prefix
    multiplier: str
    block_ram: str
    repack: Callable[[dict[str, Any]], None]  # eases placement, and takes no more of the chip
    untimed_ns: Mapping[str, float] = field(default_factory=dict)  # allowed for cells that nextpnr takes for registers


FAMILIES = {
    "ecp5": Family(
        "ecp5",
        synthesis="synth_ecp5",
        luts={"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
        flip_flop="TRELLIS_FF",
        multiplier="MULT18X18D",
        block_ram="DP16KD",
        repack=absorb_registers,
    ),
    "ice40": Family(
        "ice40",
        synthesis="synth_ice40 -dsp -dffe_min_ce_use 4",
        luts={"SB_LUT4": 1},
        flip_flop="SB_DFF",
        multiplier="SB_MAC16",
        block_ram="SB_RAM40_4K",
        repack=fold_controls,
        untimed_ns={"ICESTORM_DSP": 10.0},
    ),
}


@dataclass(frozen=True)
class Area:
    luts: int
    flip_flops: int
    multipliers: int
    block_rams: int


@dataclass(frozen=True)
class Timing:
    fmax_mhz: float
    critical_path: str  # one line for each net, with the nanoseconds at which it arrives
    utilisation: dict[str, tuple[int, int]]  # used and available, by nextpnr's cell names
    other_clocks: dict[str, tuple[float, float]]  # MHz reached and needed, of each clock with a constraint of its own


def synthesise(
    folder: Path, family: Family, *, apart: str | None = None, repack: bool = True, progress: Progress = print_progress
) -> Area:
    """Turn `top.il` into `top.json`. With `apart`, that module is not merged into the top, and only it is counted."""
    source = folder / "top.il"
    source.write_text(without_bracketed_names(source.read_text(encoding="utf-8")), encoding="utf-8")
    script = [
        "read_rtlil top.il",
        *_HONOUR_NO_RW_CHECK,
        *([f"setattr -mod -set keep_hierarchy 1 {apart}"] if apart else []),
        f"{family.synthesis} -top top",
        "write_json top.json",
    ]
    run_yosys(script, folder, progress)
    netlist = json.loads((folder / "top.json").read_text(encoding="utf-8"))
    module = netlist["modules"][apart or "top"]
    cells = [cell["type"] for cell in module["cells"].values()]  # as synthesised, before any register is absorbed
    if repack:
        family.repack(module)
    (folder / "top.json").write_text(json.dumps(netlist), encoding="utf-8")
    return Area(
        luts=sum(family.luts.get(cell, 0) for cell in cells),
        flip_flops=sum(cell.startswith(family.flip_flop) for cell in cells),
        multipliers=cells.count(family.multiplier),
        block_rams=sum(cell.startswith(family.block_ram) for cell in cells),
    )


def place_and_route(
    folder: Path,
    family: Family,
    options: Sequence[str],
    *,
    clock_mhz: float,
    seed: int = 1,
    progress: Progress = print_progress,
) -> Timing:
    """Route `top.json`. A clock that is missed is for the caller to judge."""
    arguments = ["--json", "top.json", "--report", "timing.json", "--freq", f"{clock_mhz:g}", "--seed", str(seed)]
    run_tool(f"nextpnr-{family.name}", [*arguments, "--timing-allow-fail", *options], folder, progress)
    report = json.loads((folder / "timing.json").read_text(encoding="utf-8"))
    clocks = {name: (round(n["achieved"], 2), n.get("constraint", clock_mhz)) for name, n in report["fmax"].items()}
    main = {
        name: reached for name, (reached, needed) in clocks.items() if math.isclose(needed, clock_mhz, rel_tol=0.01)
    }
    if not main:
        raise Refusal(f"nextpnr found no path from one register to another to time (see {folder})")
    clock = min(main, key=main.__getitem__)
    path = next(p["path"] for p in report["critical_paths"] if p["from"] == p["to"] and p["from"].endswith(clock))
    utilisation = {name: (n["used"], n["available"]) for name, n in report["utilization"].items() if n["used"]}
    untimed_ns = sum(delay for cell, delay in family.untimed_ns.items() if cell in utilisation)
    return Timing(
        fmax_mhz=round(1e3 / (1e3 / main[clock] + untimed_ns), 2),
        critical_path=_describe(path),
        utilisation=utilisation,
        other_clocks={name: (a, round(b, 2)) for name, (a, b) in clocks.items() if name not in main},
    )


def _describe(path: Sequence[dict[str, Any]]) -> str:
    lines, arrival = [], 0.0
    for step in path:
        arrival += step["delay"]
        if step["type"] == "routing" and step["delay"]:
            lines.append(f"{arrival:6.2f}  {step['net']}")
    lines.append(f"{arrival:6.2f}  {path[-1]['to']['cell']}")
    return "\n".join(lines)
