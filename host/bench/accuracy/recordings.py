"""Recordings as trials. Each is taken to be unsaturated, and so to be its own truth."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ....sim.plant import Acquisition
from ....sim.plant.bay import Primary
from ....sim.plant.bay.equipment import RATED_CURRENT
from ....sim.plant.bay.families import recorded_primary
from ....sim.plant.bay.installations import adc_range, through_random_cts
from ....spec.errors import Refusal
from ...analysis.options import Options
from ...analysis.plan import Plan
from ...analysis.prepare import prepare
from ...analysis.resample import core_samples
from ...archive.discover import find_records
from ...records.read import read_recording
from ...terminal import warn
from .trials import Trial, reserved

_CYCLES_BEFORE, _CYCLES_AFTER = 3, 13  # the largest change of current


def _excerpt(plans: Sequence[Plan]) -> Primary | None:
    """The longest stretch's main event, at the core's rate, as a 5 A CT would give it."""
    segment = max(plans[0].segments, key=lambda each: each.stop - each.start)
    rows = []
    for plan in plans:
        scale = plan.levels.size.amperes_per_unit * RATED_CURRENT / plan.levels.rated_current.value
        samples = core_samples(plan.channel.values[segment.rows], segment.factor, segment.cycle, 0)
        rows.append(np.concatenate(list(samples)) * (-scale if plan.inverted else scale))
    current, cycle = np.array(rows), round(segment.settings.samples_per_cycle)
    if current.shape[1] < 4 * cycle:
        return None
    change = np.abs(current[:, cycle:] - current[:, :-cycle]).max(axis=0)
    event = cycle + int(np.argmax(change > change.max() / 2))
    current = current[:, max(event - _CYCLES_BEFORE * cycle, 0) : event + _CYCLES_AFTER * cycle]
    if np.abs(current).max() < np.sqrt(2) * RATED_CURRENT:
        return None
    return recorded_primary(current, segment.settings.rate, segment.settings.frequency)


def _primaries(record: Path) -> Iterator[tuple[str, Primary]]:
    for group in prepare(read_recording(record), (), Options()).groups:
        if group.segments and (primary := _excerpt(group.plans[:3])):
            yield f"{record.name} {group.plans[0].channel.name}", primary


def trials_of(record: Path, number: int, seed: int) -> Iterator[tuple[bool, Trial]]:
    """With whether the CT saturates. One that copes is followed by no further filter or noise."""
    try:
        primaries = list(_primaries(record))
    except Refusal as cause:
        warn("left out", [str(cause)])
        return
    random = np.random.default_rng([reserved(seed), number])
    for name, primary in primaries:
        transparent = Acquisition(primary.timeline.rate, full_scale=adc_range(primary)), None
        for saturates, inputs in ((False, transparent), (True, None)):
            if case := through_random_cts(primary, random, saturates, inputs):
                yield saturates, Trial(name, case, primary)


def recorded_trials(folders: Sequence[Path], seed: int) -> dict[bool, list[Trial]]:
    """By whether the CT saturates."""
    trials: dict[bool, list[Trial]] = {False: [], True: []}
    for number, record in enumerate(find_records(folders, Path(os.devnull))):
        for saturates, trial in trials_of(record, number, seed):
            trials[saturates].append(trial)
    if not trials[False]:
        raise Refusal(
            f"{', '.join(map(str, folders))}: no recording has four cycles of a current that passes its rating"
        )
    return trials
