"""What the actions that talk to a board share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from ....spec.errors import Refusal
from ...board.device import State, read_state
from ...board.link import Link
from ...board.port import find_port, open_port


def add_port_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="the serial port (default: $CTSAT_PORT, or the one board plugged in)")


@contextmanager
def connected(arguments: argparse.Namespace) -> Iterator[tuple[Link, State]]:
    with open_port(arguments.port or find_port()) as port:
        link = Link(port)
        yield link, read_state(link)


def rows_in(flag: str, seconds: float, state: State) -> int:
    if not 0 <= seconds < 1e9:
        raise Refusal(f"{flag} must be a time in seconds, not {seconds:g}")
    return round(seconds * state.setup.settings.rate)
