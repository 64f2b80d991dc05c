"""The moment detector on the conditions of its paper, beside the paper's rule as printed."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....golden import detect
from ....golden.reference import moment as printed
from ....sim import plant
from ....sim.plant import cores
from ..table import Table
from .scores import AFFECTED, SATURATED, clean, depth

Flagger = Callable[[plant.Case], np.ndarray]

BURDENS, REMANENCES, NOISES = (0.8, 1, 1.5, 3), (0, 0.2, 0.75), (None, 50, 35)  # ohm, per unit, dB
# The paper's fault is only half the CT's rated current, so the setting is lowered: no flag below about 1 A.
_RATED_CURRENT = 0.5
# The paper gives no per-unit base. Its rule is run with each of these shares of the peak, and shown at its best.
_BASES = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)
_INCEPTION, _DURATION = 0.06, 0.26


def cases(event: str, noise: float | None) -> Iterator[plant.Case]:
    """A 2000/5 CT with a two-slope core, on a fully offset 1 kA fault or on inrush, in both polarities by turns."""
    grid, core = plant.Grid(50), cores.two_slope(knee_current=0.02, air_current=140)
    for seed, (burden, remanence) in enumerate(itertools.product(BURDENS, REMANENCES)):
        sign = (-1) ** seed
        fault = plant.Feeder(grid, plant.Stage(0, 0, 0), plant.fault(grid, _INCEPTION, 2.5, 30, 90 - 90 * sign))
        primary = fault if event == "fault" else plant.Inrush(grid, _INCEPTION, sign * 5, decay=0.4)
        circuit = plant.Circuit(core, 10, burden, remanence=sign * remanence)
        acquisition = plant.Acquisition(4000, full_scale=20)
        scenario = plant.Scenario(primary, circuit, acquisition, _DURATION, _INCEPTION, event, seed=seed)
        yield plant.simulate(scenario.with_snr(noise) if noise else scenario)


def as_built(case: plant.Case) -> np.ndarray:
    """The flags of the gateware's bit-exact model."""
    registers = detect.register_values(replace(case.settings("none", "moment"), rated_current=_RATED_CURRENT))
    delay = detect.delay(registers)
    return detect.run(registers, np.pad(case.codes, (0, delay), "edge"))["saturated"][delay:]


def as_printed(base: float) -> Flagger:
    return lambda case: printed.detect(case.secondary / (base * np.abs(case.primary).max()))


class Score(NamedTuple):
    """But for the count, in per cent."""

    intervals: int
    starts: float  # flagged within two samples
    ends: float  # within one
    recall: float  # of saturated samples
    overreach: float  # of clean samples


def score(flagger: Flagger, recordings: list[plant.Case]) -> Score:
    starts, ends, found, overreach = [], [], [], []
    for case in recordings:
        flags, error = flagger(case), depth(case)
        edges = np.flatnonzero(np.diff(error > AFFECTED, prepend=False))
        for first, after in zip(edges[::2], edges[1::2], strict=False):
            if error[first:after].max() > SATURATED and after < len(flags) - 1:
                starts.append(flags[first + 2] and not flags[first - 3])
                ends.append(flags[after - 2] and not flags[after + 1])
        found += list(flags[error > SATURATED])
        overreach += list(flags[clean(case)])
    return Score(len(starts), *(100 * float(np.mean(hits)) for hits in (starts, ends, found, overreach)))


def tables() -> list[Table]:
    rows = []
    for event, noise in itertools.product(("fault", "inrush"), NOISES):
        recordings = list(cases(event, noise))
        best = max((score(as_printed(base), recordings) for base in _BASES), key=lambda figures: figures.starts)
        count, *ours = score(as_built, recordings)
        pairs = [f"{one:.0f} ({other:.0f})" for one, other in zip(ours, best[1:], strict=True)]
        rows.append([f"{event}, {f'{noise} dB' if noise else 'no noise'}", str(count), *pairs])
    note = (
        "4000 samples/s, burdens of 0.8 to 3 ohm, remanence to 0.75. The paper claims every start, and every end "
        "within one sample, down to 35 dB. Figures are per cent for the gateware and, in brackets, for the paper's "
        "rule as printed at its best per-unit base. An interval is where the error passes 1 % of the peak, if it "
        "reaches 10 %."
    )
    header = ["Current", "Intervals", "Starts within 2 samples", "Ends within 1", "Recall", "Overreach"]
    return [Table("The moment detector on its paper's conditions", note, header, rows)]
