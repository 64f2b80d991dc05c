"""The methods and the detectors, side by side on the simulator's families."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ....sim.plant import FAMILIES, Case, cases
from ....spec.settings import DETECTORS
from ..table import Table
from .scores import Outcome, process, untreated

METHODS = ("auto", "snlls", "ar")
SATURATING = tuple(name for name, family in FAMILIES.items() if family.saturates)
HEALTHY = tuple(name for name in FAMILIES if name not in SATURATING)
HEALTHY_FACTOR = 3  # false alarms are rare, so these families take more cases


class Comparison:
    """Runs each family through each method once, however many tables ask."""

    def __init__(self, count: int, seed: int) -> None:
        self.count, self.seed = count, seed
        self._cases: dict[tuple[str, bool], list[Case]] = {}
        self._outcomes: dict[tuple[str, bool, str, str | None], list[Outcome]] = {}

    def cases(self, family: str, wide: bool = False) -> list[Case]:
        if (family, wide) not in self._cases:
            count = self.count * (HEALTHY_FACTOR if family in HEALTHY else 1)
            self._cases[family, wide] = cases(family, count, self.seed, wide=wide)
        return self._cases[family, wide]

    def outcomes(self, family: str, method: str, detector: str | None = None, wide: bool = False) -> list[Outcome]:
        key = (family, wide, method, detector)
        if key not in self._outcomes:
            self._outcomes[key] = [process(case, case.settings(method, detector)) for case in self.cases(family, wide)]
        return self._outcomes[key]


def _mean_and_worst(outcomes: Sequence[Outcome]) -> str:
    errors = [outcome.nrms() for outcome in outcomes]
    return f"{np.mean(errors):.2f} ({max(errors):.1f})"


def _count(verdicts: Sequence[bool]) -> str:
    return f"{sum(verdicts)} of {len(verdicts)}"


def _harm(outcomes: Sequence[Outcome]) -> list[str]:
    harms = [outcome.harm() for outcome in outcomes]
    flagged = _count([bool(outcome.flagged.any()) for outcome in outcomes])
    return [flagged, _count([harm > 1 for harm in harms]), f"{max(harms):.1f}"]


def _error_rows(comparison: Comparison, methods: Sequence[str], wide: bool) -> list[list[str]]:
    rows = []
    for family in SATURATING:
        raw = [untreated(case) for case in comparison.cases(family, wide)]
        treated = [comparison.outcomes(family, method, wide=wide) for method in methods]
        worse = " / ".join(str(sum(outcome.made_worse() for outcome in outcomes)) for outcomes in treated)
        rows.append([family, *map(_mean_and_worst, [raw, *treated]), worse])
    return rows


def method_tables(comparison: Comparison) -> Iterator[Table]:
    yield Table(
        "Error of the current",
        f"RMS error as per cent of the primary's peak-to-peak: mean (worst) of {comparison.count} cases a family. "
        "Only `snlls` is given the CT's data. A case is made worse if its error grows by over 0.5.",
        ["Family", "Measured", *METHODS, "Made worse"],
        _error_rows(comparison, METHODS, wide=False),
    )
    yield Table(
        "Healthy currents",
        "On a CT that does not saturate. Changes are in per cent of the peak.",
        ["Family", "Method", "Flagged", "Changed by over 1 %", "Largest change"],
        [[family, method, *_harm(comparison.outcomes(family, method))] for family in HEALTHY for method in METHODS],
    )


def wide_tables(comparison: Comparison) -> Iterator[Table]:
    flagged, _, largest = _harm(comparison.outcomes("healthy", "auto", wide=True))
    yield Table(
        "Error of the current, wide ranges",
        "As above, at 12 to 96 samples a cycle, up to 2 Hz off nominal, with harmonics, softer knees, deeper "
        f"saturation and noise to 35 dB. Of the healthy cases, {flagged} "
        f"are flagged, and the largest change is {largest} % of the peak.",
        ["Family", "Measured", "auto", "Made worse"],
        _error_rows(comparison, ["auto"], wide=True),
    )


def phasor_tables(comparison: Comparison) -> Iterator[Table]:
    def row(label: str, outcomes_of: Callable[[str], Sequence[Outcome]]) -> list[str]:
        columns = [
            [outcome.magnitude_error(cycles) for outcome in outcomes_of(family)]
            for family in ("field", "slow")
            for cycles in (1, 3)
        ]
        columns.append([outcome.overshoot() for outcome in outcomes_of("field")])
        return [label, *(f"{np.median(errors):.1f} ({np.percentile(errors, 90):.1f})" for errors in columns)]

    rows = [
        row("DFT of the measurement", lambda family: [untreated(case) for case in comparison.cases(family)]),
        row("DFT of the true current", lambda family: [untreated(c, c.primary) for c in comparison.cases(family)]),
    ]
    rows += [row(method, partial(comparison.outcomes, method=method)) for method in METHODS]
    yield Table(
        "Error of the phasor",
        "Per cent error in the fundamental's size, as known one and three cycles after inception: median (90th "
        "percentile). Look-ahead counts, so after one cycle `snlls` has only just reached inception. The DFT is a "
        "plain full-cycle one. An unknown phasor counts as 100. "
        "Overshoot is the most by which the size ever passes the truth.",
        ["Estimator", "field, 1 cycle", "field, 3 cycles", "slow, 1 cycle", "slow, 3 cycles", "field, overshoot"],
        rows,
    )


def detector_tables(comparison: Comparison) -> Iterator[Table]:
    families = ("lee", "field", "slow", "inrush")
    rows = []
    for detector in DETECTORS:
        row = [detector]
        for family in families:
            outcomes = comparison.outcomes(family, "none", detector)
            found = np.concatenate([outcome.flags_where_saturated() for outcome in outcomes])
            extra = np.concatenate([outcome.flags_where_clean() for outcome in outcomes])
            row.append(f"{100 * found.mean():.1f} / {100 * extra.mean():.1f}")
        onset = np.median([outcome.onset() for outcome in comparison.outcomes("field", "none", detector)])
        alarms = [bool(outcome.flagged.any()) for outcome in comparison.outcomes("healthy", "none", detector)]
        rows.append([*row, f"{onset:.2f}" if np.isfinite(onset) else "never", _count(alarms)])
    yield Table(
        "Detectors",
        "Per cent flagged, of samples with over 10 % error / of samples clear of any with over 1 %. "
        "The onset is the median time from 5 % error to the flag in `field`, look-ahead included.",
        ["Detector", *families, "Onset, ms", "Healthy flagged"],
        rows,
    )
