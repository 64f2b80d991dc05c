"""`ctsat bench speed`: how fast the two engines run on one core of this computer, during a fault."""

import argparse
from dataclasses import replace

import numpy as np

from ...golden import core as golden
from ...sim import plant, rtl
from ...spec.image import configure
from .table import Table
from .timing import least_seconds

RATE = 4800.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has no options."""


def _row(case: plant.Case, method: str) -> list[str]:
    settings = case.settings(method)
    image, fault = configure(settings), case.codes[case.start :]
    long = np.tile(fault, 100)
    model = least_seconds(lambda: golden.run(image, long))
    core = rtl.Simulator(image)
    gateware = least_seconds(lambda: core.feed(fault))
    cycles = int(core.result_cycles[-1] - core.result_cycles[0])
    compiling = least_seconds(lambda: configure.__wrapped__(settings))
    return [
        f"`{method}`",
        f"{1000 * compiling:.0f}",
        f"{len(long) / RATE / model:.0f}",
        f"{len(fault) / RATE / gateware:.2f}",
        f"{cycles / gateware / 1e6:.1f}",
    ]


def run(arguments: argparse.Namespace) -> int:
    scenario = plant.cases("field", 1)[0].scenario
    case = plant.simulate(replace(scenario, acquisition=replace(scenario.acquisition, rate=RATE)))
    header = ["Method", "Compiling, ms", "Model, × real time", "Gateware, × real time", "Million clock cycles/s"]
    note = f"One channel at {RATE:g} samples/s, in a fault that saturates the CT, on one processor core."
    print(Table("The engines", note, header, [_row(case, method) for method in ("auto", "snlls", "ar")]).markdown())
    return 0
