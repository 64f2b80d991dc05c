"""`ctsat board simulate`: a board's top level under Verilator, behind a serial port or on a network."""

import argparse
import dataclasses
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....spec.errors import Refusal
from ....spec.link.capabilities import Capabilities
from ....spec.link.converters import CONVERTERS
from ....spec.link.setup import Setup, usual_setup
from ...board import device, flags, wire
from ...board.inputs import inputs_of
from ...board.link import Link
from ...board.playback import Playback, add_playback_flags
from ...board.port import open_port
from ...terminal import counted, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("board", metavar="BOARD", help="such as ulx3s or icebreaker")
    flags.add_adc_flag(parser)
    flags.add_clock_flag(parser)
    add_playback_flags(parser)
    add = parser.add_argument_group("with a bay file that has an [ethernet] table").add_argument
    add("--pcap", type=Path, metavar="FILE", help="play RECORD once, and write what leaves the Ethernet pins")
    add("--seconds", type=float, metavar="S", help="with --pcap: play only this much of it")


def _played(
    arguments: argparse.Namespace, usual: Setup, board: Capabilities
) -> tuple[Setup, dict[int, str], NDArray[np.float64]]:
    """How the board is set, and the names and signals on its inputs."""
    playback = Playback(arguments, usual, sets=bool(board.program_words))
    if not arguments.bay:
        if arguments.phases or arguments.sum or arguments.per_channel:
            raise Refusal("sets, and settings for single channels, need --bay here; `ctsat info` writes a draft")
        names, settings, signal = playback.side_by_side(min(board.channels, CONVERTERS[usual.source].channels))
        return dataclasses.replace(usual, settings=settings, channels=len(names)), dict(enumerate(names)), signal
    setup = flags.with_bay_flags(
        usual, argparse.Namespace(**vars(arguments) | {"rate": None})
    )  # --rate is the recording's
    return setup, {place: each.name for place, each in inputs_of(setup).items()}, playback.on_inputs(setup)


def run(arguments: argparse.Namespace) -> int:
    from ....boards.board import find
    from ....sim.board.simulated import SimulatedBoard
    from ....sim.board.terminal import Terminal

    board = flags.built_for(find(arguments.board), arguments)
    usual = usual_setup(board)
    if arguments.pcap or arguments.seconds is not None or wire.subscribes(arguments):
        return wire.run(arguments, board, usual)
    setup, names, signal = _played(arguments, dataclasses.replace(usual, source=arguments.adc or usual.source), board)
    image = setup.image(board)

    simulated = SimulatedBoard(board, usual)
    simulated.play(signal, setup.settings.rate)
    with Terminal(simulated) as terminal:
        say("setting the simulated board up for the recording", sys.stderr)
        with open_port(terminal.port) as port:
            device.apply(Link(port), image)
        inputs = ", ".join(f"{name} on channel {place + 1}" for place, name in names.items())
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
