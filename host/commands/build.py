"""`ctsat build`: a bitstream and its report."""

import argparse
import json
import sys
import time
from pathlib import Path

from ...spec.errors import Refusal
from ...spec.link.setup import usual_setup
from ..board import flags, summary
from ..flags import files_named
from ..output import Outputs
from ..terminal import say, table

_SEEDS = range(1, 6)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The settings are those that the board has at power-up; `ctsat board configure` changes them."
    add = parser.add_argument
    add("board", metavar="BOARD", help="such as ulx3s or icebreaker")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the bitstream and report.json")
    add("--device", metavar="SIZE", help="the FPGA on the board; for ulx3s 12F, 25F (the default), 45F or 85F")
    add("--seed", type=int, metavar="N", help=f"of the placer (default: the first of 1 to {_SEEDS[-1]} to meet timing)")
    add(
        "--no-repack",
        action="store_true",
        help="route the netlist as Yosys gives it; a ULX3S then needs a lower --clock",
    )
    flags.add_clock_flag(parser)
    flags.add_setup_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    from ...boards.board import find
    from ...boards.build import build

    board, out = find(arguments.board), arguments.out
    device = (arguments.device or next(iter(board.devices))).upper()
    if device not in board.devices:
        raise Refusal(f"{arguments.board} comes with {', '.join(board.devices)}, not {arguments.device}")
    if arguments.seed is not None and not 0 <= arguments.seed < 1 << 31:
        raise Refusal(f"--seed must be 0 to {(1 << 31) - 1}, not {arguments.seed}")
    if out.exists() and not out.is_dir():
        raise Refusal(f"{out}: --out must name a folder, and this is a file")
    capabilities = flags.built_for(board, arguments)
    setup = flags.changed_setup(usual_setup(capabilities), arguments)
    if arguments.channels is None:
        setup = setup.with_most_channels(capabilities)
    setup.image(capabilities)  # refuses now what would be refused later
    say(table(summary.describe_setup(setup, capabilities), "<<"), sys.stderr)

    began = time.monotonic()
    result = build(
        board,
        device,
        capabilities,
        setup,
        out / f"{arguments.board}.work",
        seeds=_SEEDS if arguments.seed is None else [arguments.seed],
        repack=not arguments.no_repack,
        progress=lambda message: say(f"[{time.monotonic() - began:4.0f} s] {message}", sys.stderr),
    )
    bitstream = out / f"{arguments.board}{result.suffix}"
    with Outputs(files_named(arguments)) as outputs:
        outputs.write_bytes(bitstream, result.bitstream)
        outputs.write_text(out / "report.json", json.dumps(result.report, indent=2) + "\n")
    say(f"timing closed at {result.report['clock_mhz']:g} MHz; wrote {bitstream} and {out / 'report.json'}")
    return 0
