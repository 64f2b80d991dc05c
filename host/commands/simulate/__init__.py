"""`ctsat simulate`: writes a recording, and beside it the CT's file and the true current."""

import argparse
import shlex
from pathlib import Path

import numpy as np

from ....sim import plant
from ....spec.errors import Refusal
from ...ct.file import write_ct
from ...output import Outputs
from ...records.recording import Channel, Recording
from ...records.write import target_files, write_recording
from ...terminal import say
from .cases import described_case, drawn_case
from .flags import add_case_flags

_RATINGS = (1000, 5)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "out", type=Path, metavar="OUT", help="the .csv, .cfg or .cff file to write, with <stem>.toml and .truth.csv"
    )
    add_case_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    out: Path = arguments.out
    targets, ct_path, truth_path = target_files(out), out.with_suffix(".toml"), out.with_suffix(".truth.csv")
    for flag, value in (("--seed", arguments.seed), ("--case", arguments.case or 0)):
        if value < 0:
            raise Refusal(f"{flag} must not be negative, and is {value}")
    with Outputs([arguments.ct] if arguments.ct else []) as outputs:
        # `ctsat board simulate` reads the recording that it is given, so a real one may be named here by mistake.
        for target in (*targets, ct_path):
            outputs.check(target)
            if target.exists() and not truth_path.exists():
                raise Refusal(f"{target}: it exists and is not from an earlier simulation; choose another name")
        case, datasheet = drawn_case(arguments) if arguments.family else described_case(arguments)
        write_recording(out, _measurement(case), outputs)
        write_ct(ct_path, datasheet, outputs)
        write_recording(truth_path, _truth(case), outputs)

    error = 100 * np.abs(case.magnetising).max() / (np.abs(case.primary).max() or np.inf)
    say(f"{out}: {len(case.time)} samples at {case.rate:g}/s; the CT's error reaches {error:.1f} % of the peak")
    say(f"{ct_path}: the CT\n{truth_path}: the true primary and magnetising currents, and the flux")
    frequency, full_scale = case.scenario.circuit.frequency, case.scenario.acquisition.full_scale
    settings = f"--frequency {frequency:g} --rated-current {_RATINGS[1]} --full-scale {full_scale:g}"
    say(f"next: ctsat run {shlex.quote(str(out))} {settings} --out results")


def _measurement(case: plant.Case) -> Recording:
    adc = case.scenario.acquisition
    step = None if adc.bits is None else adc.full_scale / (1 << (adc.bits - 1))
    measured = Channel("IA", case.secondary, "A", *_RATINGS, "secondary", phase="A", step=step, limit=adc.full_scale)
    return Recording(case.time, (measured,), frequency=case.scenario.circuit.frequency, station="ctsat simulate")


def _truth(case: plant.Case) -> Recording:
    """It goes in a file of its own, so that it can never pass for an input."""
    names = ("primary", "magnetising", "flux")
    return Recording(case.time, tuple(Channel(name, np.round(getattr(case, name), 6)) for name in names))
