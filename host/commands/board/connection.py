"""What the actions that talk to a board share."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ....spec.errors import Refusal
from ...board.device import State, read_state
from ...board.drain import DrainedPort
from ...board.flash import trouble
from ...board.link import Link
from ...board.port import find_port, open_port
from ...terminal import say


def add_port_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="the serial port (default: $CTSAT_PORT, or the one board plugged in)")


@contextmanager
def connected(arguments: argparse.Namespace, *, streaming: bool = False) -> Iterator[tuple[Link, State]]:
    """With `streaming`, no frame is lost while this process is busy."""
    name = arguments.port or find_port()
    with DrainedPort(name) if streaming else open_port(name) as port:
        link = Link(port)
        state = read_state(link)
        if cause := trouble(state):
            say(f"{link.name}: warning: {cause}", sys.stderr)
        yield link, state


def rows_in(flag: str, seconds: float, state: State) -> int:
    if not 0 <= seconds < 1e9:
        raise Refusal(f"{flag} must be a time in seconds, not {seconds:g}")
    return round(seconds * state.setup.settings.rate)
