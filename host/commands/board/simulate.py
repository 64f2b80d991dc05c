"""`ctsat board simulate`: a board's top level under Verilator, behind a serial port."""

import argparse
import dataclasses
import sys
import time
from contextlib import suppress

from ....spec.link.converters import CONVERTERS
from ....spec.link.setup import usual_setup
from ...board import device, flags
from ...board.link import Link
from ...board.playback import Playback, add_playback_flags
from ...board.port import open_port
from ...terminal import counted, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("board", metavar="BOARD", help="such as ulx3s or icebreaker")
    flags.add_adc_flag(parser)
    flags.add_clock_flag(parser)
    add_playback_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    from ....boards.board import find
    from ....sim.board.simulated import SimulatedBoard
    from ....sim.board.terminal import Terminal

    board = flags.with_clock(find(arguments.board).capabilities, arguments.clock)
    board = flags.with_detector(board, arguments.detector)
    usual = usual_setup(board)
    source = arguments.adc or usual.source
    most = min(board.channels, CONVERTERS[source].channels)
    names, settings, signal = Playback(arguments, usual.settings).side_by_side(most)
    image = dataclasses.replace(usual, settings=settings, channels=len(names), source=source).image(board)

    simulated = SimulatedBoard(board, usual)
    simulated.play(signal, settings.rate)
    with Terminal(simulated) as terminal:
        say("setting the simulated board up for the recording", sys.stderr)
        with open_port(terminal.port) as port:
            device.apply(Link(port), image)
        inputs = ", ".join(f"{name} on channel {number}" for number, name in enumerate(names, 1))
        say(f"playing {inputs}, over and over, until Ctrl-C. In another terminal:", sys.stderr)
        print(f"export CTSAT_PORT={terminal.port}", flush=True)
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(1)
    say(
        f"simulated {simulated.seconds:.3f} s; {counted(len(simulated.violations), 'ADC timing violation')}", sys.stderr
    )
    for violation in simulated.violations[:5]:
        say(violation, sys.stderr)
    return 1 if simulated.violations else 0
