"""`ctsat bench speed`: how fast the engines run on one core of this computer, during faults."""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np

from ...golden import core as golden
from ...golden import fpu
from ...golden.native import choice
from ...golden.native.kernel import Kernel
from ...golden.native.shape import shape_of
from ...sim import plant, rtl
from ...spec.image import Image, configure
from .table import Table
from .timing import least_seconds

RATE = 4800.0
METHODS = ("auto", "snlls", "ar")
_RECORDS, _SAMPLES = 16, 9600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", choices=("model", "gateware"), help="one of the two tables")


def _faults() -> list[plant.Case]:
    scenarios = (case.scenario for case in plant.cases("field", _RECORDS))
    return [plant.simulate(replace(each, acquisition=replace(each.acquisition, rate=RATE))) for each in scenarios]


def _model_row(faults: list[plant.Case], method: str) -> list[str]:
    image = configure(faults[0].settings(method))
    codes = [np.resize(case.codes, _SAMPLES) for case in faults]
    inputs = [golden.Channel(image, 0, None).take(each) for each in codes]

    def seconds(kernel: Kernel | None, records: int) -> float:
        return least_seconds(
            lambda: fpu.run_on(kernel, [fpu.Processor(image.program) for _ in range(records)], inputs[:records]),
            repeats=5,
        )

    shape, row = shape_of(image.program), [f"`{method}`", f"{1e9 * seconds(None, 1) / _SAMPLES:.0f}"]
    if choice.SUPPORTED:
        row.append(f"{1000 * least_seconds(partial(choice.compile_kernel, shape, choice.NARROW), repeats=1):.0f}")
        for lanes, records in ((choice.NARROW, 1), (choice.widest(), _RECORDS)):
            row.append(f"{seconds(None, records) / seconds(choice.compile_kernel(shape, lanes), records):.1f}")
    else:
        row += ["-"] * 3
    return [*row, *(f"{_times_real_time(image, codes[:records]):.0f}" for records in (1, _RECORDS))]


def _times_real_time(image: Image, codes: list[np.ndarray]) -> float:
    seconds = least_seconds(lambda: golden.feed_together([golden.Model(image) for _ in codes], codes))
    return len(codes) * _SAMPLES / RATE / seconds


def _gateware_row(case: plant.Case, method: str) -> list[str]:
    core, fault = rtl.Simulator(configure(case.settings(method))), case.codes[case.start :]
    seconds = least_seconds(lambda: core.feed(fault))
    cycles = int(core.result_cycles[-1] - core.result_cycles[0])
    return [f"`{method}`", f"{len(fault) / RATE / seconds:.2f}", f"{cycles / seconds / 1e6:.1f}"]


def run(arguments: argparse.Namespace) -> int:
    faults = _faults()
    if arguments.only != "gateware":
        header = [
            "Method",
            "Interpreter, ns a sample",
            "Compiling, ms",
            "Native, × interpreter: 1 channel",
            f"{_RECORDS}",
        ]
        header += ["Whole model, × real time: 1 channel", f"{_RECORDS}, summed"]
        note = f"Processor time on one core, at {RATE:g} samples/s. Each channel repeats its own saturating fault."
        print(Table("The model", note, header, [_model_row(faults, method) for method in METHODS]).markdown())
    if arguments.only != "model":
        header = ["Method", "× real time", "Million clock cycles/s"]
        note = f"One channel at {RATE:g} samples/s, in a fault that saturates the CT, on one processor core."
        print(
            Table(
                "The simulated gateware", note, header, [_gateware_row(faults[0], each) for each in METHODS]
            ).markdown()
        )
    return 0
