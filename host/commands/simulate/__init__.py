"""`ctsat simulate`: writes a recording, and beside it the CT's file, a bay's file, and the true current."""

import argparse
import shlex
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....sim import plant
from ....sim.plant.bay import BayCase
from ....sim.plant.bay.recording import NAMES
from ....spec.errors import Refusal
from ...bay.description import BayFile, ChannelEntry, SetEntry
from ...bay.write import bay_text
from ...ct.file import write_ct
from ...output import Outputs
from ...records.recording import Channel, Recording
from ...records.write import target_files, write_recording
from ...terminal import say, warn
from .bays import described_bay, drawn_bay
from .cases import described_case, drawn_case
from .flags import add_case_flags, forbid_three_phase

_RATINGS = (1000, 5)
_TRUTH = ("primary", "magnetising", "flux")
_BAY_COMMENT = "Written by `ctsat simulate`, which may replace it. Take this line out to keep it."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "out", type=Path, metavar="OUT", help="the .csv, .cfg or .cff file to write, with <stem>.toml and .truth.csv"
    )
    add_case_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    out: Path = arguments.out
    targets = target_files(out)
    ct_path, bay_path, truth_path = (out.with_suffix(suffix) for suffix in (".toml", ".bay.toml", ".truth.csv"))
    for flag, value in (("--seed", arguments.seed), ("--case", arguments.case or 0)):
        if value < 0:
            raise Refusal(f"{flag} must not be negative, and is {value}")
    case: plant.Case | BayCase
    with Outputs([arguments.ct] if arguments.ct else []) as outputs:
        # `ctsat board simulate` reads the recording that it is given, so a real one may be named here by mistake.
        for target in (*targets, ct_path):
            _check_replaceable(target, truth_path.exists(), outputs)
        if arguments.three_phase:
            _check_replaceable(bay_path, bay_path.is_file() and _BAY_COMMENT.encode() in bay_path.read_bytes(), outputs)
            case, datasheet = drawn_bay(arguments) if arguments.family else described_bay(arguments)
            adc, frequency = case.installation.acquisition, case.frequency
            outputs.write_text(bay_path, bay_text(_bay_file(case), [_BAY_COMMENT]))
            settings = f"--bay {shlex.quote(str(bay_path))}"
        else:
            forbid_three_phase(arguments)
            case, datasheet = drawn_case(arguments) if arguments.family else described_case(arguments)
            adc, frequency = case.scenario.acquisition, case.scenario.circuit.frequency
            settings = f"--frequency {frequency:g} --rated-current {_RATINGS[1]} --full-scale {adc.full_scale:g}"
        measured = Recording(case.time, tuple(_measured(case, adc)), frequency=frequency, station="ctsat simulate")
        write_recording(out, measured, outputs)
        write_ct(ct_path, datasheet, outputs)
        write_recording(truth_path, Recording(case.time, tuple(_truth(case))), outputs)

    if 0 < abs(arguments.remanence or 0) < 1:  # `ctsat ct` takes a share
        warn(out, [f"--remanence is in per cent, so this CT has {arguments.remanence:g} %, which is next to none"])
    error = 100 * np.abs(case.magnetising).max() / (np.abs(case.primary).max() or np.inf)
    say(f"{out}: {len(case.time)} samples at {case.rate:g}/s; the CT's error reaches {error:.1f} % of the peak")
    say(f"{ct_path}: the CT\n{truth_path}: the true primary and magnetising currents, and the flux")
    if arguments.three_phase:
        say(f"{bay_path}: the bay" + ", with the CT as its nameplate has it" * bool(arguments.family))
    say(f"next: ctsat run {shlex.quote(str(out))} {settings} --out results")


def _check_replaceable(target: Path, simulated: bool, outputs: Outputs) -> None:
    outputs.check(target)
    if target.exists() and not simulated:
        raise Refusal(f"{target}: it exists and is not from an earlier simulation; choose another name")


def _measured(case: plant.Trace, adc: plant.Acquisition) -> Iterable[Channel]:
    rows = list(np.atleast_2d(case.secondary))
    if len(rows) == 3:
        rows.append(replace(adc, noise=0, offset=0).digitise(np.sum(rows, axis=0), 0, np.random.default_rng(0)))
    step = None if adc.bits is None else adc.full_scale / (1 << (adc.bits - 1))
    for name, row in zip(NAMES, rows, strict=False):
        yield Channel(name, row, "A", *_RATINGS, "secondary", phase=name[1], step=step, limit=adc.full_scale)


def _truth(case: plant.Trace) -> Iterable[Channel]:
    """It goes in a file of its own, under names that can never pass for an input's."""
    if not isinstance(case, BayCase):
        return [Channel(name, np.round(getattr(case, name), 6)) for name in _TRUTH]
    rows = {f"{NAMES[p]}.true_{name}": getattr(case, name)[p] for p in range(3) for name in _TRUTH}
    rows[f"{NAMES[3]}.true_primary"] = case.primary.sum(axis=0)
    return [Channel(name, np.round(row, 6)) for name, row in rows.items()]


def _bay_file(case: BayCase) -> BayFile:
    full_scale = case.installation.acquisition.full_scale
    shared = ChannelEntry("", _RATINGS, case.nameplate, _RATINGS[1], full_scale, side="secondary")
    channels = tuple(replace(shared, name=name) for name in NAMES)
    return BayFile(channels, (SetEntry("feeder", NAMES[:3], NAMES[3], 1.0),), rate=case.rate, frequency=case.frequency)
