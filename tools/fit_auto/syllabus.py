"""The simulated cases that the method is fitted to, and how much each group counts."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ctsat.sim.plant import CORES, FAMILIES
from ctsat.sim.plant.bay import BENCHMARK_SEEDS, EVENTS, event_case
from ctsat.sim.plant.events import log_uniform
from ctsat.sim.plant.families import Family, draw

from .example import RATED, Example, of_a_bay, of_one_phase
from .trials import Trial

KEPT_OUT = ("arc", "motor")  # kinds of event that the fit never sees, so that the benchmark can report on them apart
MODES = ("alone", "set", "nameplate")
Weight = float | tuple[float, float, float]  # in all, or for each mode
WITH_NAMEPLATE = 0.12  # the share of single CTs
MISJUDGED, MISJUDGED_BY = 0.1, (0.3, 2.0)  # the share whose rated current is given wrongly, and by what factors


@dataclass(frozen=True)
class Group:
    """A family of single CTs, or the three-phase events to take in turn."""

    source: Family | tuple[str, ...]
    count: int
    weight: Weight
    wide: bool = False
    saturates: bool = True  # of a bay; a family says so itself
    per_cycle: int | None = None  # a bay's samples are thinned to about so many


def _on_any_core(name: str) -> Family:
    return replace(FAMILIES[name], cores=tuple(CORES))


_SOFT_INRUSH = replace(FAMILIES["inrush"], severity=(1.05, 2))
_DECEPTIVE = replace(FAMILIES["healthy"], events=("ringing", "evolving", "evolving", "capacitor", "surges", "spikes"))
_FAULTS = ("fault", "fault", "ringing", "evolving", "generator", "small-generator")
_FITTED_EVENTS = tuple(name for name in EVENTS if name not in KEPT_OUT)
GROUPS = {
    "shi": Group(FAMILIES["shi"], 500, 1.0),
    "lee": Group(FAMILIES["lee"], 200, 7.0),
    "field": Group(_on_any_core("field"), 800, 4.0),
    "slow": Group(_on_any_core("slow"), 600, 0.6),
    "sequence": Group(_on_any_core("sequence"), 300, 0.6),
    "inrush": Group(_on_any_core("inrush"), 300, 0.4),
    "soft inrush": Group(_SOFT_INRUSH, 150, 0.2, wide=True),
    "symmetrical": Group(_on_any_core("symmetrical"), 120, 0.15),
    "late": Group(FAMILIES["late"], 80, 0.15),
    "growing": Group(FAMILIES["growing"], 40, 0.05),
    "clipped": Group(FAMILIES["clipped"], 40, 0.05),
    "unsteady": Group(_on_any_core("unsteady"), 200, 0.15),
    "wide field": Group(FAMILIES["field"], 300, 0.2, wide=True),
    "wide slow": Group(FAMILIES["slow"], 400, 0.2, wide=True),
    "wide inrush": Group(FAMILIES["inrush"], 200, 0.4, wide=True),
    "healthy": Group(FAMILIES["healthy"], 1800, 4.0),
    "deceptive": Group(_DECEPTIVE, 1800, 1.5),
    "rough": Group(FAMILIES["rough"], 900, 1.0),
    "wide healthy": Group(FAMILIES["healthy"], 1200, 0.6, wide=True),
    "bay faults": Group(_FAULTS, 420, (0.5, 2.5, 1.5)),
    "bay machine faults": Group(("small-generator",), 240, (0.15, 0.5, 0.9)),
    "bay coarse faults": Group(("generator", "generator", "fault"), 300, (0.2, 0.7, 0.8), per_cycle=16),
    "bay sequences": Group(("cleared", "cleared-to-load", "reclosed"), 120, (0.3, 0.5, 0.3)),
    "bay energising": Group(("inrush", "inrush", "pick-up"), 180, (0.1, 0.25, 0.4)),
    "bay unsaturated": Group(_FITTED_EVENTS, 840, (4.0, 2.0, 5.4), saturates=False),
    "bay machines": Group(("generator", "small-generator", "small-generator"), 450, (2.0, 1.0, 1.8), saturates=False),
}


def examples(name: str, seed: int, share: float = 1.0) -> list[Example]:
    """`share` takes so much of the group. No case is one that the benchmark draws, whatever the seed."""
    group = GROUPS[name]
    source, numbers = group.source, range(max(round(share * group.count), 1))
    random = np.random.default_rng([seed, zlib.crc32(f"fit {name}".encode())])
    if isinstance(source, Family):
        return [of_one_phase(draw(source, number, random, group.wide), source.saturates) for number in numbers]
    bay_seed = BENCHMARK_SEEDS.stop + int(random.integers(1 << 30))
    cases = (event_case(source[k % len(source)], k, bay_seed, saturates=group.saturates) for k in numbers)
    return [of_a_bay(case, group.saturates, group.per_cycle) for case in cases]


def trials_of(drawn: Sequence[Example], group: str, weight: Weight, seed: int) -> list[Trial]:
    """Each mode that an example allows. With one weight, a single CT only now and then has its nameplate, or a
    wrong rating."""
    random, trials = np.random.default_rng([seed, zlib.crc32(f"modes {group}".encode(errors="replace"))]), []
    for example in drawn:
        is_set = len(example.measured) > 1
        if is_set or isinstance(weight, tuple):
            weights = weight if isinstance(weight, tuple) else (weight / len(MODES),) * len(MODES)
            trials += [
                Trial(example, mode, f"{group}, {mode}", each / len(drawn))
                for mode, each in zip(MODES, weights, strict=True)
                if is_set or mode != "set"
            ]
        else:
            mode = "nameplate" if random.random() < WITH_NAMEPLATE else "alone"
            factor = log_uniform(random, MISJUDGED_BY) if random.random() < MISJUDGED else 1.0
            trials.append(Trial(example, mode, group, weight / len(drawn), RATED * factor))
    return trials


def trials(seed: int, share: float = 1.0) -> list[Trial]:
    return [
        trial
        for name, group in GROUPS.items()
        for trial in trials_of(examples(name, seed, share), name, group.weight, seed)
    ]
