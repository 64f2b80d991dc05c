"""The `ctsat` command: picks a subcommand, and turns a refusal into a plain message."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from ..spec.errors import Refusal
from .parser import Parser
from .signals import kills_as_ctrl_c

# Only the chosen command's module is imported, so that help appears at once.
COMMANDS = {
    "run": "detect and compensate saturation in recordings",
    "info": "list a recording's channels and rates",
    "convert": "convert a recording to CSV, COMTRADE or pcap",
    "ct": "make or check a CT file",
    "simulate": "write a simulated recording, its true primary current and its CT file",
    "build": "build a bitstream for a board",
    "load": "load a bitstream into a board",
    "board": "talk to a board, or simulate one",
    "icd": "write the ICD file of a merging unit or republisher",
    "export": "write the gateware as Verilog, for your own design",
    "bench": "measure accuracy, speed and area",
}


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = Parser(prog="ctsat", description="Detect current-transformer saturation and rebuild the true current.")
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f".commands.{name}", __package__)
            module.add_arguments(command)
            command.set_defaults(handler=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        parser = _parser(words[0] if words else None)
        arguments = parser.parse_args(words)
        if arguments.version:
            from importlib.metadata import version

            print(f"ctsat {version('ctsat')}")
            return 0
        if arguments.command is None:
            parser.print_help(sys.stderr)
            return 2
        with kills_as_ctrl_c():
            return int(arguments.handler(arguments) or 0)
    except Refusal as refusal:
        print(f"ctsat: {refusal}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # as in `ctsat info x | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"ctsat: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("ctsat: interrupted", file=sys.stderr)
        return 130
