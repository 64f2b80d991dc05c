"""`ctsat load`: put a bitstream in a board."""

import argparse
from pathlib import Path

from ...boards.board import find, names
from ...boards.load import load
from ...spec.errors import Refusal
from ..terminal import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("built", type=Path, metavar="DIR_OR_FILE", help="the folder that `ctsat build` wrote, or a bitstream")
    add("--board", choices=names(), help="which board it is for (default: as the bitstream is named)")
    add(
        "--flash", action="store_true", help="write the flash, so that it outlasts the power; an iCEBreaker always does"
    )


def run(arguments: argparse.Namespace) -> int:
    bitstream = _bitstream(arguments.built, arguments.board)
    name = arguments.board or bitstream.stem
    if name not in names():
        raise Refusal(f"{bitstream}: say which board this is for, with --board")
    board = find(name)
    if bitstream.suffix != (suffix := Path(board.chip.bitstream).suffix) or not bitstream.stat().st_size:
        raise Refusal(f"{bitstream}: this is no bitstream for {name}, which takes a {suffix} file")
    load(board, bitstream, flash=arguments.flash)
    kept = "its flash" if arguments.flash or board.loads_to_flash else "until its power goes"
    say(f"loaded {bitstream} into the {name} ({kept}); `ctsat board info` shows its state")
    return 0


def _bitstream(built: Path, board: str | None) -> Path:
    if built.is_file():
        return built
    if not built.is_dir():
        raise Refusal(f"{built}: no such file or folder; `ctsat build` makes a bitstream")
    files = (built / f"{name}{suffix}" for name in ([board] if board else names()) for suffix in (".bit", ".bin"))
    found = [file for file in files if file.is_file()]
    if not found:
        raise Refusal(f"{built}: there is no bitstream here; `ctsat build` makes one")
    if len(found) > 1:
        raise Refusal(f"{built}: it holds {' and '.join(file.name for file in found)}; choose one with --board")
    return found[0]
