"""`ctsat bench learning`: how near `ctsat ct --from` comes to simulated CTs, and whether it invents any."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...spec.errors import Refusal
from ..ct.learn import Estimate, Learnt, learn
from ..ct.performance import flux_at, iec_knee
from ..ct.recorded import as_ct
from ..ct.span import most_distorted, span_around
from .table import Table

if TYPE_CHECKING:
    from ...sim.plant import Case

SATURATING, SOUND = ("field", "slow", "symmetrical", "sequence"), ("healthy", "rough")


@dataclass(frozen=True)
class Score:
    """Errors, each with whether the stated range held the truth."""

    both_ways: bool
    knee: tuple[float, bool]  # per cent
    remanence: tuple[float, bool] | None  # per cent of the knee
    time_constant: tuple[float, bool]  # ms
    iec_knee: float | None  # per cent, of the file that is written


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cases", type=int, default=30, metavar="N", help="in each family (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="another seed draws other cases (default: 0)")


def run(arguments: argparse.Namespace) -> int:
    if arguments.cases < 1 or arguments.seed < 0:
        raise Refusal("--cases must be at least 1, and --seed must not be negative")
    print(table(arguments.cases, arguments.seed).markdown())
    return 0


def learn_case(case: "Case", remanence: float | None = None) -> Learnt | None:
    span = span_around(case.secondary, case.cycle, most_distorted(case.secondary, case.cycle)[1])
    with suppress(Refusal):
        return learn(case.secondary, case.rate, case.scenario.circuit.frequency, span, remanence)
    return None


def true_remanence(case: "Case", learnt: Learnt) -> float:
    """In the learnt CT's terms: over the flux at its knee current, and positive towards the first saturation."""
    circuit = case.scenario.circuit
    before = case.flux[case.start - round(case.cycle) : case.start].mean() * circuit.saturation_flux
    return float(before * np.sign(case.flux[learnt.first_row]) / flux_at(circuit.datasheet(), learnt.knee_current))


def score(case: "Case", learnt: Learnt) -> Score:
    def against(estimate: Estimate, truth: float, scale: float) -> tuple[float, bool]:
        return scale * abs(estimate.value - truth), estimate.low <= truth <= estimate.high

    ct = case.scenario.circuit.datasheet()
    knee = flux_at(ct, learnt.knee_current) / ct.resistance
    written, true = iec_knee(as_ct(learnt, ct.resistance, 0, 1, 5)), iec_knee(ct)
    return Score(
        learnt.both_ways,
        against(learnt.knee, knee, 100 / knee),
        against(learnt.remanence, true_remanence(case, learnt), 100) if learnt.remanence else None,
        against(learnt.time_constant, ct.inductance / ct.resistance, 1000),
        100 * abs(written / true - 1) if written and true else None,
    )


def table(count: int, seed: int) -> Table:
    saturating = list(_cases(SATURATING, count, seed))
    learnt = [(case, found) for case in saturating if (found := learn_case(case))]
    scores = [score(*pair) for pair in learnt]
    told = [(case, learn_case(case, true_remanence(case, found))) for case, found in learnt if not found.both_ways]
    sound = [learn_case(case) is not None for case in _cases(SOUND, count, seed)]
    return Table(
        "Learning a CT from a record",
        f"A CT was learnt from {len(learnt)} of {len(saturating)} simulated faults that saturate it, and from "
        f"{sum(sound)} of {len(sound)} records that do not. Errors are medians; in brackets, how often the stated "
        "range held the truth.",
        ["Saturated", "Records", "Knee flux, %", "90th percentile", "IEC knee, %", "Remanence, %", "L/R, ms"],
        [
            _row("Either", scores),
            _row("Both ways", [each for each in scores if each.both_ways]),
            _row("One way", [each for each in scores if not each.both_ways]),
            _row("One way, remanence given", [score(case, found) for case, found in told if found]),
        ],
    )


def _cases(families: Sequence[str], count: int, seed: int) -> Iterator["Case"]:
    """Half have the wide ranges, which add a two-slope core to the other four."""
    from ...sim.plant import cases

    for family in families:
        yield from cases(family, count - count // 2, seed)
        yield from cases(family, count // 2, seed, wide=True)


def _row(label: str, scores: Sequence[Score]) -> list[str]:
    def cell(pairs: Sequence[tuple[float, bool] | None], decimals: int) -> str:
        errors, held = np.array([pair for pair in pairs if pair]).reshape(-1, 2).T
        return f"{np.median(errors):.{decimals}f} ({100 * held.mean():.0f} %)" if len(errors) else "-"

    def percentile(errors: Sequence[float | None], place: int) -> str:
        known = [error for error in errors if error is not None]
        return f"{np.percentile(known, place):.1f}" if known else "-"

    return [
        label,
        str(len(scores)),
        cell([each.knee for each in scores], 1),
        percentile([each.knee[0] for each in scores], 90),
        percentile([each.iec_knee for each in scores], 50),
        cell([each.remanence for each in scores], 0),
        cell([each.time_constant for each in scores], 2),
    ]
