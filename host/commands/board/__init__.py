"""`ctsat board`: talk to a board, or simulate one. Each action is a module, as each command is."""

import argparse

from . import capture, configure, info, monitor, replay, selftest, simulate

_ACTIONS = {
    "info": (info, "show how a board is built and set, and its health"),
    "configure": (configure, "change settings, all at once or not at all; those left out stay as they are"),
    "monitor": (monitor, "show live levels and flags"),
    "capture": (capture, "record the currents and flags"),
    "replay": (replay, "send a recording through the board, and compare with the bit-exact model"),
    "selftest": (selftest, "check a board's ADC, flash, memories and multipliers, and print a report"),
    "simulate": (simulate, "run a board's top level behind a serial port, its ADC playing a recording"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    for name, (module, summary) in _ACTIONS.items():
        module.add_arguments(actions.add_parser(name, help=summary, description=summary))


def run(arguments: argparse.Namespace) -> int | None:
    return _ACTIONS[arguments.action][0].run(arguments)
