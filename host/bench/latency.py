"""`ctsat bench latency`: from the end of a conversion to the flag pin, on the simulated boards."""

import argparse
import dataclasses

import numpy as np

from ...boards.board import find, names
from ...sim import plant
from ...sim.board.simulated import Probe, SimulatedBoard, latencies
from ...spec.link.capabilities import Capabilities
from ...spec.link.converters import CONVERTERS
from ...spec.link.packets import Kind, Message
from ...spec.link.setup import Setup, usual_setup
from .hardware import sets_with_residuals
from .table import Table

_SECONDS = 0.07
_CHANNELS = (1, 2, 4, 8)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", choices=names(), help="only this one")


def run(arguments: argparse.Namespace) -> int:
    rows = []
    for name in [arguments.board] if arguments.board else names():
        board = find(name).capabilities
        usual = usual_setup(board)
        setups = {each: dataclasses.replace(usual, source=each) for each in board.sources if each in CONVERTERS}
        if board.program_words:
            setups[f"{usual.source}, two sets"] = usual.with_bay(sets_with_residuals(usual.settings, 2))
        for source, setup in setups.items():
            worst = np.maximum.accumulate(_latencies(board, usual, setup).max(axis=0)) * 1e6
            cells = (f"{worst[number - 1]:.1f}" if number <= len(worst) else "" for number in _CHANNELS)
            what = f"{setup.settings.method}, {setup.settings.chosen_detector}"
            rows.append([f"{name}, {source}", f"{board.clock_hz / 1e6:g}", what, str(setup.image(board).delay), *cells])
    header = ["Board, ADC", "MHz", "Method, detector", "Delay, samples", *(f"Channel {k}" for k in _CHANNELS)]
    note = "Microseconds at worst, with the built-in settings, through a fault that saturates every channel at once."
    print(Table("End of conversion to flag and result", note, header, rows).markdown())
    return 0


def _latencies(board: Capabilities, built_in: Setup, setup: Setup) -> np.ndarray:
    simulated = SimulatedBoard(board, built_in)
    fault = _saturated_current(setup.settings.rate) / setup.settings.full_scale
    simulated.play(np.repeat(fault[:, None], setup.channels, axis=1), setup.settings.rate)
    if setup != built_in:
        simulated.send(b"".join(Message(Kind.WRITE, 0, *write).encode() for write in setup.image(board).writes))
        while simulated.backlog:
            simulated.run(1e-4)
    simulated.run(_SECONDS)
    events = simulated.events()
    restart = np.flatnonzero(events["probes"] & Probe.RESTARTED).max(initial=0)
    return latencies(events[restart:], setup.channels, board.clock_hz)


def _saturated_current(rate: float) -> np.ndarray:
    grid = plant.Grid(50)
    fault = plant.fault(grid, start=0.03, rms=100, x_over_r=20, inception_angle=0)
    ct = plant.Circuit(
        plant.CORES["power"](), saturation_voltage=300, resistance=4, inductance=0, frequency=50, remanence=0
    )
    primary = plant.Feeder(grid, plant.Stage(0, rms=3, angle=0), fault)
    scenario = plant.Scenario(primary, ct, plant.Acquisition(rate=rate), duration=_SECONDS, inception=0.03)
    return plant.simulate(scenario).secondary
