"""Folders of recordings as examples.

A recording with `<stem>.truth.csv` and a CT file `<stem>.toml` beside it, as `ctsat simulate` writes them, is taken as
it is: secondary amperes of a 5 A CT. Any other must be unsaturated. It is its own truth, and is also put through
simulated CTs that saturate.
"""

import os
from pathlib import Path

import numpy as np

from ctsat.host.archive.discover import find_records
from ctsat.host.bench.accuracy.recordings import trials_of
from ctsat.host.ct.file import read_ct
from ctsat.host.records.read import read_recording
from ctsat.spec.errors import Refusal

from .example import Example, of_a_bay

SATURATED_SHARE = 0.1  # of the peak: an error that is more than noise


def examples_in(folder: Path, seed: int) -> list[Example]:
    found: list[Example] = []
    for number, record in enumerate(find_records([folder], Path(os.devnull))):
        if record.with_suffix(".truth.csv").exists():
            found.append(_with_truth(record))
        else:
            found += [of_a_bay(trial.case, saturates) for saturates, trial in trials_of(record, number, seed)]
    if not found:
        raise Refusal(f"{folder}: no recording has four cycles of a current that passes its rating")
    return found


def _with_truth(record: Path) -> Example:
    recording, beside = read_recording(record), record.with_suffix(".truth.csv")
    true = {channel.name: channel.values for channel in read_recording(beside).channels}
    rows = [
        (
            channel.values,
            true.get(f"{channel.name}.true_primary", true.get("primary")),
            true.get(f"{channel.name}.true_magnetising", true.get("magnetising")),
        )
        for channel in recording.channels[:3]
    ]
    if len(rows) == 2 or any(row is None or len(row) != len(recording.time) for phase in rows for row in phase):
        raise Refusal(f"{beside}: it lacks the true primary and magnetising currents of {record.name}'s samples")
    measured, truth, magnetising = np.array(rows, np.float32).transpose(1, 0, 2)
    ct = read_ct(record.with_suffix(".toml"))
    rate, frequency = (len(recording.time) - 1) / np.ptp(recording.time), recording.frequency or ct.frequency
    cycle = round(rate / frequency)
    change = np.abs(truth[:, cycle:] - truth[:, :-cycle]).max(axis=0)
    start = cycle + int(np.argmax(change > 0.1 * change.max()))
    saturates = bool(np.abs(magnetising).max() > SATURATED_SHARE * np.abs(truth).max())
    return Example(measured, truth, saturates, float(rate), frequency, start, ct)
