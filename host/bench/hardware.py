"""`ctsat bench hardware`: cycles, area and routed clock rate of each program, component and board."""

import argparse
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

from ...firmware.methods.interface import SnllsOptions
from ...sim import plant
from ...spec.bay import Bay, PhaseSet, lone_channels
from ...spec.errors import Refusal
from ...spec.formats import MAX_CHANNELS
from ...spec.image import configure_bay
from ...spec.settings import Settings
from .table import Table

# Martínez-Figueroa's Table 1 (logic elements, 9-bit multipliers, cycles at L = 10) and Shi's Table 3.
_PAPERS = {
    "moment": "3128 LE, 12 9x9",
    "second-difference": "480 LE, 2 9x9, 2 cycles",
    "third-moment": "1900 LE, 8 9x9, 57 cycles",
    "pseudo-flux": "494 LE, 2 9x9, 2 cycles",
    "decision": "254 LE, 3 cycles",
    "floating-point unit": "2359 ALUT, 36 18x18, 120 MHz",
}
_AREA = ["LUT4", "Flip-flops", "Multipliers", "Block RAMs"]


def sets_with_residuals(settings: Settings, count: int) -> Bay:
    """Each on four consecutive channels."""
    sets = (PhaseSet(f"set {k + 1}", (4 * k, 4 * k + 1, 4 * k + 2), 4 * k + 3) for k in range(count))
    return Bay(lone_channels(settings, 4 * count).channels, tuple(sets))


def _program_row(name: str, bays: Sequence[Bay]) -> list[str]:
    """`bays` rise in size. The figures are the first one's."""
    program = configure_bay(bays[0]).program
    cycles, *used = program.worst_set or program.worst
    channels = (max(len(bay.channels) * _fits(bay, clock_hz) for bay in bays) for clock_hz in (100e6, 120e6))
    shares = (f"{100 * count / cycles:.0f} %" for count in used)
    return [name, *map(str, (len(program.words), program.state_words, cycles)), *shares, *map(str, channels)]


def _fits(bay: Bay, clock_hz: float) -> bool:
    try:
        configure_bay(bay).check_fits(clock_hz)
    except Refusal:
        return False
    return True


def _programs(seeds: range) -> Table:
    """Nothing is routed, so the seeds do not matter."""
    ct = plant.cases("shi", 1)[0].scenario.circuit.datasheet()
    fast = Settings(4800)
    shi = Settings(1600, method="snlls", ct=ct)
    printed = SnllsOptions(window=0.5, curve="series", consecutive=True)
    programs = {
        "`auto`": fast,
        "`auto` with a CT file": replace(fast, ct=ct),
        "`ar`": replace(fast, method="ar"),
        "`snlls`": replace(shi, rate=4800),
        "`snlls`, 16-sample window, 1600/s": replace(shi, snlls=SnllsOptions(window=0.5)),
        "the same as printed": replace(shi, snlls=printed),
    }
    rows = [
        _program_row(name, [lone_channels(settings, count + 1) for count in range(MAX_CHANNELS)])
        for name, settings in programs.items()
    ]
    rows.insert(1, _program_row("`auto`, a whole set and residual", [sets_with_residuals(fast, k) for k in (1, 2)]))
    header = ["Program", "Words", "State", "Worst cycles", "Busy", "Adder", "Multiplier", "At 100 MHz", "At 120 MHz"]
    note = (
        "For one channel and sample, at 4800 samples/s and 50 Hz unless stated; cycles are clock cycles. Words are "
        "instruction words, and State is data words for each channel. Busy is the share of the worst case's "
        "cycles that start an operation; the next two count those that use each unit. The last two are the channels "
        f"that one compensator serves, {MAX_CHANNELS} at most. "
        "Shi's unit takes about 99,000 cycles for a 16-sample window."
    )
    return Table("Programs", note, header, rows)


def _bare_cores() -> Iterator[tuple[str, Any, str]]:
    from ...hdl.detect import CORES, FrontEnd
    from ...hdl.fpu.adder import Adder
    from ...hdl.fpu.multiplier import Multiplier
    from ...hdl.fpu.processor import Processor

    for name, make in CORES.items():
        core: Any = make()
        yield name, core, f"{core.latency_for(10)} at L = 10" if name == "third-moment" else str(core.latency)
    front_end = FrontEnd(MAX_CHANNELS)
    yield f"front end, {MAX_CHANNELS} channels", front_end, str(front_end.latency)
    yield "binary32 adder", Adder(), str(Adder.latency)
    yield "binary32 multiplier", Multiplier(), str(Multiplier.latency)
    yield "floating-point unit", Processor(), "-"


def _span(clocks: list[float]) -> str:
    low, high = (f"{mhz:.0f}" for mhz in (min(clocks), max(clocks)))
    return low if low == high else f"{low} to {high}"


def _cores(seeds: range) -> Table:
    from ...boards.measure import measure

    rows = []
    for name, core, cycles in _bare_cores():
        runs = [measure(core, seed=seed) for seed in (seeds if name == "floating-point unit" else seeds[:1])]
        area = (runs[0].luts, runs[0].flip_flops, runs[0].multipliers, runs[0].block_rams)
        rows.append([name, cycles, _span([run.fmax_mhz or 0 for run in runs]), *map(str, area), _PAPERS.get(name, "")])
    note = (
        "Each routed alone between registers on an ECP5 25F, grade 6; fixed-point ones have one channel of 18 bits. "
        "The papers used other FPGAs and tools, so their logic elements (LE) and ALUTs are not these LUT4s."
    )
    return Table("Components", note, ["Component", "Latency", "MHz", *_AREA, "The paper"], rows)


def _boards(seeds: range) -> Table:
    from ...boards.board import find, names
    from ...boards.build import write_sources
    from ...boards.flow import place_and_route, synthesise
    from ...spec.link.setup import usual_setup

    rows = []
    for name in names():
        board = find(name)
        device, able, family = next(iter(board.devices)), board.capabilities, board.chip.family
        setup, clock_mhz = usual_setup(able).with_most_channels(able), able.clock_hz / 1e6
        with tempfile.TemporaryDirectory(prefix="ctsat-") as scratch:
            folder = Path(scratch)
            options = board.chip.route_options(write_sources(board, device, able, setup, folder))
            area = synthesise(folder, family)
            runs = [place_and_route(folder, family, options, clock_mhz=clock_mhz, seed=seed) for seed in seeds]
        used, available = max(runs[0].utilisation.values())  # no kind of cell is used more than logic is
        clocks = ", ".join(f"{run.fmax_mhz:.1f}" for run in runs)
        cells = [*map(str, astuple(area)), f"{100 * used / available:.0f} %"]
        rows.append([f"{name}, {device}", str(setup.channels), f"{clock_mhz:g}", clocks, *cells])
    header = ["Board", "Channels", "Clock, MHz", "Routed, MHz, by seed", *_AREA, "Logic cells used"]
    return Table("Boards", "The whole design, from pin to pin, with its usual built-in settings.", header, rows)


_PARTS: dict[str, Callable[[range], Table]] = {"programs": _programs, "cores": _cores, "boards": _boards}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", action="append", choices=_PARTS, help="programs take seconds; cores and boards are routed, in minutes"
    )
    parser.add_argument(
        "--seeds", type=int, default=3, metavar="N", help="placements of each board and of the unit (default: 3)"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.seeds < 1:
        raise Refusal(f"--seeds must be at least 1, not {arguments.seeds}")
    for name in arguments.only or _PARTS:
        print(_PARTS[name](range(1, arguments.seeds + 1)).markdown(), flush=True)
    return 0
