"""`ctsat board configure`: new settings, applied whole or not at all."""

import argparse

from ....spec.link.setup import usual_setup
from ...board import device, flags, summary
from ...terminal import say, table
from .connection import add_port_flag, connected


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_flag(parser)
    parser.add_argument("--defaults", action="store_true", help="start from the usual settings, not the board's own")
    flags.add_setup_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    with connected(arguments) as (link, state):
        board = state.capabilities
        setup = flags.changed_setup(usual_setup(board) if arguments.defaults else state.setup, arguments)
        device.apply(link, setup.image(board))
    say(table([*summary.describe_setup(setup, board), ["applied", "until the board is next powered up"]], "<<"))
