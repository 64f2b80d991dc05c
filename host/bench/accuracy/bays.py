"""`auto` on three-phase bays: what it gains where CTs saturate, and what it harms where they do not."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ....firmware.methods.auto.limits import UNSURE_FROM
from ....sim.plant.bay import BayCase, FaultedLine
from ....sim.plant.families import SATURATED_SHARE
from ....spec.formats import Status
from ..table import Table
from .trials import MEASURED, Output, Trial, Trials, drawn

TOUCHED, WORSE, BADLY_WRONG = 2, 10, 20  # per cent of the peak
BOUND = 100 * UNSURE_FROM
TPY_ERROR = 10  # per cent of the symmetrical peak
NAMEPLATE_SHARE = 0.1  # of the sequences, beside other modes: each nameplate needs a program compiled
MODES_NOTE = "`alone`: each channel by itself; `set`: as three phases; `nameplate`: a set with its CT's nameplate."


@dataclass(frozen=True, eq=False)
class Score:
    """Errors and changes are in per cent of the set's largest true current, unless they say otherwise."""

    case: BayCase
    output: Output

    def _off(self, current: np.ndarray, reference: np.ndarray) -> np.ndarray:
        kept = self.output.current.shape[1]
        return 100 * (current[:, :kept] - reference[:, :kept]) / self.case.peak

    @property
    def before(self) -> np.ndarray:
        return self._off(self.case.secondary, self.case.primary)

    @property
    def after(self) -> np.ndarray:
        return self._off(self.output.current, self.case.primary)

    def _nrms(self, errors: np.ndarray) -> float:
        swing = np.ptp(self.case.primary[:, self.case.start :], axis=1).max() / self.case.peak
        return float(np.sqrt(np.mean(errors[:, self.case.start :] ** 2, axis=1)).mean() / swing)

    def nrms(self) -> float:
        """Of the phases that saturate, over the largest peak-to-peak."""
        return self._nrms(self.after[np.abs(self.case.magnetising).max(axis=1) > SATURATED_SHARE * self.case.peak])

    def residual_nrms(self) -> float:
        return self._nrms(self.after.sum(axis=0, keepdims=True))

    def peak_error(self) -> float:
        """The peak instantaneous error, over the symmetrical peak."""
        return float(np.abs(self.after).max() * self.case.peak / self.case.symmetrical_peak)

    def made_worse(self) -> bool:
        return bool((np.abs(self.after).max(axis=1) > np.abs(self.before).max(axis=1) + WORSE).any())

    def wrong_and_unmarked(self) -> tuple[int, int]:
        """Samples that are badly wrong before or after; and those still so, without UNSURE."""
        before, after = np.abs(self.before) > BADLY_WRONG, np.abs(self.after) > BADLY_WRONG
        return int((before | after).sum()), int((after & ~self.output.has(Status.UNSURE)).sum())

    def sure_errors(self) -> np.ndarray:
        """Of the samples that are rebuilt and not UNSURE."""
        return np.abs(self.after)[self.output.has(Status.COMPENSATED) & ~self.output.has(Status.UNSURE)]

    def harm(self) -> float:
        return float(np.abs(self._off(self.output.current, self.case.secondary)).max())

    def touched(self) -> bool:
        return bool(self.output.has(Status.SATURATED).any()) or self.harm() > TOUCHED

    def added(self, where: np.ndarray) -> float:
        """The most by which the output is further from the truth than the measurement, at these samples."""
        growth = np.abs(self.after) - np.abs(self.before)
        return float(growth[where[:, : growth.shape[1]]].max(initial=0))


def _scores(trials: Sequence[Trial], mode: str) -> list[Score]:
    return [Score(trial.case, trial.output(mode)) for trial in trials]


def _gain(scores: Sequence[Score]) -> list[str]:
    wrong, unmarked = np.sum([score.wrong_and_unmarked() for score in scores], axis=0)
    sure = np.concatenate([score.sure_errors() for score in scores])
    residuals = [score.residual_nrms() for score in scores if len(score.case.primary) == 3]
    return [
        f"{np.mean([score.nrms() for score in scores]):.2f}",
        f"{np.mean(residuals):.2f}" if residuals else "-",
        str(sum(score.made_worse() for score in scores)),
        f"{100 * unmarked / max(wrong, 1):.1f}",
        f"{100 * np.mean(sure <= BOUND):.1f}" if len(sure) else "-",
    ]


def _peak_errors(scores: Sequence[Score]) -> list[str]:
    errors = np.array([score.peak_error() for score in scores])
    return [*(f"{error:.0f}" for error in np.percentile(errors, [50, 90, 100])), str(np.sum(errors <= TPY_ERROR))]


def _harm(scores: Sequence[Score]) -> list[str]:
    unsure = np.mean([score.output.has(Status.UNSURE).mean() for score in scores])
    return [
        str(sum(score.touched() for score in scores)),
        f"{max(score.harm() for score in scores):.1f}",
        str(sum(score.made_worse() for score in scores)),
        f"{100 * unsure:.1f}",
    ]


def tables(trials: Trials) -> Iterator[Table]:
    def labelled(saturates: bool, modes: Sequence[str]) -> list[tuple[list[str], list[Score]]]:
        groups = trials.groups(saturates).items()
        return [
            ([f"{name}, {mode}", str(len(group))], _scores(group, mode)) for name, group in groups for mode in modes
        ]

    yield Table(
        "Three phases, on CTs that cope",
        f"{MODES_NOTE} A case is touched by a flag, or by a change of over {TOUCHED} % of its peak. Harm is the "
        f"largest change, in per cent of the peak. Made worse: a phase's largest error grows by over {WORSE} % of it.",
        ["Cases", "Number", "Touched", "Largest harm", "Made worse", "UNSURE, %"],
        [[*label, *_harm(scores)] for label, scores in labelled(False, trials.modes)],
    )
    saturating = labelled(True, (MEASURED, *trials.modes))
    yield Table(
        "Three phases, on CTs that saturate",
        "Mean RMS error of the saturating phases and of the sum, in per cent of the peak-to-peak. Unmarked: of the "
        f"samples that are wrong by over {BADLY_WRONG} % of the peak before or after, those still so without UNSURE. "
        f"Bound holds: of the samples that are rebuilt and not UNSURE, those within {BOUND:g} % of the peak.",
        ["Cases", "Number", "Error", "Residual", "Made worse", "Unmarked, %", "Bound holds, %"],
        [[*label, *_gain(scores)] for label, scores in saturating],
    )
    yield Table(
        "Peak instantaneous error",
        f"Of any phase at any sample, in per cent of the symmetrical peak. A TPY-class CT stays within {TPY_ERROR} %.",
        ["Cases", "Number", "Median", "90th percentile", "Worst", f"Within {TPY_ERROR} %"],
        [[*label, *_peak_errors(scores)] for label, scores in saturating],
    )


def dead_line(case: BayCase) -> np.ndarray:
    """From half a cycle after a pole has interrupted its current, until it closes again."""
    assert isinstance(case.system, FaultedLine)
    half = math.ceil(case.cycle / 2)
    live = ~case.dead | (case.time < case.system.open[0][0])
    return np.array([np.convolve(row, np.ones(half))[: len(row)] == 0 for row in live])


def load_after(case: BayCase) -> np.ndarray:
    """From two cycles after the fault's contacts part; later, if a generator's current misses its zeros."""
    assert isinstance(case.system, FaultedLine)
    largest = np.abs(case.primary).max(axis=0)
    faulted = case.time[largest > 2 * largest[-math.ceil(case.cycle) :].max()].max(initial=0)
    since = max(case.system.faults[0].end + 2 / case.frequency, faulted + 0.5 / case.frequency)
    return np.broadcast_to(case.time > since, case.primary.shape)


def clearing_tables(count: int, seed: int, modes: Sequence[str]) -> Iterator[Table]:
    rows = []
    for name, events, where, share in (
        ("dead line", ("cleared", "reclosed"), dead_line, 1),
        ("load", ("cleared-to-load",), load_after, 0.25),
    ):
        total = math.ceil(count * share)
        by_mode: dict[str, dict[str, float]] = {mode: {} for mode in modes}
        for number in range(total):
            trial = drawn(events, number, seed)
            for mode in modes:
                if mode != "nameplate" or len(modes) == 1 or number < NAMEPLATE_SHARE * total:
                    by_mode[mode][trial.name] = Score(trial.case, trial.output(mode)).added(where(trial.case))
        for mode, added in by_mode.items():
            column = np.array(list(added.values()))
            worst = list(added)[column.argmax()] if column.max() >= 0.05 else "-"
            counts = (str(np.sum(column > limit)) for limit in (1, 5))
            rows.append([f"{name}, {mode}", str(len(column)), *counts, f"{column.max():.1f}", worst])
    yield Table(
        "Current added after a fault has been cleared",
        "How much further from the truth the output gets than the measurement, in per cent of the fault's peak: on a "
        "dead line from half a cycle after its pole interrupts, and on the load that is left.",
        ["After the fault", "Sequences", "Over 1 %", "Over 5 %", "Largest", "Its case"],
        rows,
    )
