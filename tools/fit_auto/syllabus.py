"""The simulated cases that the method is fitted to, and how much each group counts."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from ctsat.host.bench.accuracy.scores import SCORED_TO_THE_END
from ctsat.sim.plant import CORES, FAMILIES, Case
from ctsat.sim.plant.events import log_uniform
from ctsat.sim.plant.families import Family, draw

from .trials import Healthy, Saturating, Trial

RATED = 5.0  # amperes, in the simulator
MISJUDGED = 0.15  # the share of cases whose rated current is given wrongly, by up to these factors
MISJUDGED_BY = (0.2, 3.0)
_STEADY_FAULTS = ("fault", "offset", "symmetrical", "late", "ringing")


@dataclass(frozen=True)
class Group:
    family: Family
    count: int
    weight: float
    wide: bool = False


def _on_any_core(name: str) -> Family:
    return replace(FAMILIES[name], cores=tuple(CORES))


_MILD = replace(FAMILIES["unsteady"], events=("fault", "unsteady"), severity=(1.05, 2.5), with_offset=True)
_DEEP_INRUSH = replace(_on_any_core("inrush"), severity=(3, 9))
_DECEPTIVE = replace(FAMILIES["healthy"], events=("ringing", "ringing", "ringing", "evolving", "capacitor", "surges"))
GROUPS = {
    "shi": Group(FAMILIES["shi"], 2000, 2.2),
    "lee": Group(FAMILIES["lee"], 200, 2.0),
    "field": Group(_on_any_core("field"), 3000, 4.0),
    "slow": Group(_on_any_core("slow"), 2500, 2.2),
    "sequence": Group(_on_any_core("sequence"), 900, 1.0),
    "inrush": Group(_on_any_core("inrush"), 900, 0.9),
    "deep inrush": Group(_DEEP_INRUSH, 900, 0.4),
    "symmetrical": Group(_on_any_core("symmetrical"), 300, 0.2),
    "late": Group(FAMILIES["late"], 200, 0.2),
    "growing": Group(FAMILIES["growing"], 100, 0.05),
    "clipped": Group(FAMILIES["clipped"], 100, 0.05),
    "unsteady": Group(_on_any_core("unsteady"), 600, 0.25),
    "mild": Group(_MILD, 500, 0.25),
    "healthy": Group(FAMILIES["healthy"], 5400, 6.0),
    "deceptive": Group(_DECEPTIVE, 9000, 6.0),
    "rough": Group(FAMILIES["rough"], 2100, 0.7),
    "wide shi": Group(FAMILIES["shi"], 300, 0.1, wide=True),
    "wide field": Group(FAMILIES["field"], 900, 0.4, wide=True),
    "wide slow": Group(FAMILIES["slow"], 600, 0.2, wide=True),
    "wide sequence": Group(FAMILIES["sequence"], 240, 0.1, wide=True),
    "wide inrush": Group(FAMILIES["inrush"], 400, 0.1, wide=True),
    "wide healthy": Group(FAMILIES["healthy"], 3600, 1.1, wide=True),
}


def trial(case: Case, group: str, weight: float, saturates: bool, rated: float = RATED) -> Trial:
    scenario = case.scenario
    kept = slice(None if scenario.event in SCORED_TO_THE_END else case.start + int(5 * case.cycle))
    measured, truth = case.secondary[kept] / rated, case.primary[kept] / rated
    clipped = np.abs(case.secondary[kept]) > 0.999 * scenario.acquisition.full_scale
    rms = scenario.fault_rms / rated if scenario.fault_rms and scenario.event in _STEADY_FAULTS else None
    common = (group, weight, case.rate, case.cycle, measured, truth, clipped, case.start, rms)
    return Saturating(*common, magnetising=case.magnetising[kept] / rated) if saturates else Healthy(*common)


def trials(seed: int, share: float = 1.0) -> list[Trial]:
    """`share` takes so much of each group. No case is one that `ctsat.sim.plant.cases` gives, whatever the seed."""
    drawn = []
    for name, group in GROUPS.items():
        count = max(round(share * group.count), 1)
        random = np.random.default_rng([seed, zlib.crc32(f"fit {name}".encode())])
        for number in range(count):
            factor = log_uniform(random, MISJUDGED_BY) if random.random() < MISJUDGED else 1.0
            case = draw(group.family, number, random, group.wide)
            drawn.append(trial(case, name, group.weight / count, group.family.saturates, RATED * factor))
    return drawn
