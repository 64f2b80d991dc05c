"""`ctsat board info`: how a board is built and set, and its health."""

import argparse

from ...board import summary
from ...board.flash import saved_checksum
from ...terminal import say
from .connection import add_port_flag, connected


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    with connected(arguments) as (link, state):
        saved = saved_checksum(link, state)
    say(summary.describe_state(state, saved))
