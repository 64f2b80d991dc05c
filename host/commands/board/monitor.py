"""`ctsat board monitor`: live levels and flags."""

import argparse
import math
import sys
from contextlib import suppress

from ....spec.errors import Refusal
from ...board import monitor, stream
from .connection import add_port_flag, connected, rows_in

_MOST_CYCLES = 3000
_ERASE_LINES = "\x1b[{}F\x1b[J"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_flag(parser)
    add = parser.add_argument
    add("--cycles", type=int, default=10, metavar="N", help="mains cycles in each update (default: %(default)s)")
    add("--seconds", type=float, metavar="S", help="stop after this much signal (default: at Ctrl-C)")


def run(arguments: argparse.Namespace) -> None:
    if not 1 <= arguments.cycles <= _MOST_CYCLES:
        raise Refusal(f"--cycles must be 1 to {_MOST_CYCLES}, not {arguments.cycles}")
    with connected(arguments, streaming=True) as (link, state), suppress(KeyboardInterrupt):
        size = round(arguments.cycles * state.setup.settings.samples_per_cycle)
        left = math.inf if arguments.seconds is None else rows_in("--seconds", arguments.seconds, state)
        lines_shown = 0
        for screen in monitor.screens(stream.rows(link, state), state, size):
            if lines_shown:
                print(_ERASE_LINES.format(lines_shown) if sys.stdout.isatty() else "\n", end="")
            print(screen, flush=True)
            lines_shown, left = screen.count("\n") + 1, left - size
            if left <= 0:
                break
