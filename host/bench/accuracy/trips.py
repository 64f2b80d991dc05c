"""The relay table: each element on measured and on compensated currents, against itself on the true ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..relay import first_trip
from ..table import Table
from .bays import MODES_NOTE
from .trials import MEASURED, Trials
from .zones import DISTANCE, ELEMENTS, TRUE, Duty, duties

MARGIN = 0.1  # of the setting
REACH_CYCLES = 3
UNCOMPENSATED = (TRUE, MEASURED)
_MOST_NAMED = 12


@dataclass(frozen=True)
class Verdict:
    """An event that is neither a must-hold nor a must-trip lies at the element's threshold, and is not judged."""

    element: str
    group: str
    name: str
    must_hold: bool
    must_trip: bool
    trips: dict[str, float | None]  # milliseconds after inception, by input
    early: dict[str, float]  # the highest level in the first cycles

    def wrong(self, mode: str) -> bool:
        return self.must_hold and self.trips[mode] is not None

    def missed(self, mode: str) -> bool:
        return self.must_trip and self.trips[mode] is None

    def added_wrong(self, mode: str) -> bool:
        return self.wrong(mode) and not self.wrong(MEASURED)

    def added_miss(self, mode: str) -> bool:
        return self.missed(mode) and not self.missed(MEASURED)


def judge(duty: Duty, modes: Sequence[str]) -> Verdict:
    case = duty.ends[0].case
    levels = {mode: duty.levels(mode) for mode in (*UNCOMPENSATED, *modes)}
    samples = {mode: first_trip(level) for mode, level in levels.items()}
    return Verdict(
        duty.element,
        duty.group,
        duty.ends[0].name,
        must_hold=levels[TRUE].max() < 1 - MARGIN,
        must_trip=levels[TRUE][: -round(case.cycle)].max() > 1 + MARGIN,  # with a cycle of the record to spare
        trips={mode: None if n is None else 1000 * (n / case.rate - case.inception) for mode, n in samples.items()},
        early={mode: level[: case.start + round(REACH_CYCLES * case.cycle)].max() for mode, level in levels.items()},
    )


def _row(verdicts: Sequence[Verdict], mode: str) -> list[str]:
    times = [time for each in verdicts if each.must_trip and (time := each.trips[mode]) is not None]
    tests = (Verdict.wrong, Verdict.added_wrong, Verdict.missed, Verdict.added_miss)
    wrong, added, missed, lost = (sum(test(each, mode) for each in verdicts) for test in tests)
    must_hold, must_trip = sum(each.must_hold for each in verdicts), sum(each.must_trip for each in verdicts)
    return [
        f"{wrong} of {must_hold}",
        "" if mode in UNCOMPENSATED else str(added),
        f"{missed} of {must_trip}",
        "" if mode in UNCOMPENSATED else str(lost),
        " / ".join(f"{time:.1f}" for time in np.percentile(times, [50, 90, 100])) if times else "-",
    ]


def _added(verdicts: Sequence[Verdict]) -> str:
    named = [
        f"{each.element} on {each.name} ({each.group}; {', '.join(modes)})"
        for each in verdicts
        if (modes := [mode for mode in each.trips if each.added_wrong(mode)])
    ]
    more = f"; and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
    return f"Wrong trips that compensation adds: {'; '.join(named[:_MOST_NAMED]) or 'none'}{more}."


def _by_group(verdicts: Sequence[Verdict], modes: Sequence[str]) -> Iterator[list[str]]:
    for element in ELEMENTS:
        for group in dict.fromkeys(each.group for each in verdicts):
            if held := [
                each for each in verdicts if (each.element, each.group, each.must_hold) == (element, group, True)
            ]:
                wrong = {mode: sum(each.wrong(mode) for each in held) for mode in (MEASURED, *modes)}
                cells = (f"{wrong[mode]} ({sum(each.added_wrong(mode) for each in held)})" for mode in modes)
                yield [f"{element}: {group}", str(len(held)), str(wrong[MEASURED]), *cells]


def _reach(verdicts: Sequence[Verdict], modes: Sequence[str]) -> Iterator[list[str]]:
    for cts in ("saturating", "coping"):
        # A fault through a high resistance is nowhere near any reach.
        near = [
            each
            for each in verdicts
            if each.element == DISTANCE and each.group.endswith(cts) and each.early[TRUE] > 0.5
        ]
        for mode in (MEASURED, *modes) if near else ():
            errors = [100 * (each.early[mode] / each.early[TRUE] - 1) for each in near]
            yield [
                f"{cts}, {mode}",
                str(len(near)),
                *(f"{x:+.1f}" for x in np.percentile(errors, [0, 10, 50, 90, 100])),
            ]


def tables(trials: Trials) -> Iterator[Table]:
    modes = trials.modes
    verdicts = [
        judge(duty, modes)
        for saturates in (True, False)
        for kind, group in trials.groups(saturates).items()
        for trial in group
        for duty in duties(kind, trial, saturates)
    ]
    of = {element: [each for each in verdicts if each.element == element] for element in ELEMENTS}
    marginal = sum(not (each.must_hold or each.must_trip) for each in verdicts)
    yield Table(
        "Relay elements",
        "87 is a percentage differential element, without and with harmonic restraint; 50N a residual overcurrent "
        f"element; 21 a mho distance element. Each is judged against itself on the true currents; {marginal} of "
        f"{len(verdicts)} decisions lie within {100 * MARGIN:.0f} % of the setting there, and are left out. Added ones "
        f"are right on the measured currents. Times are from inception, look-ahead included. {MODES_NOTE}",
        [
            "Element, currents",
            "Wrong trips",
            "Added",
            "Missed trips",
            "Added misses",
            "Time, ms: median / 90th / worst",
        ],
        [[f"{element}, {mode}", *_row(of[element], mode)] for element in ELEMENTS for mode in (*UNCOMPENSATED, *modes)],
    )
    yield Table(
        "Wrong trips by kind of event",
        f"In brackets, those that compensation adds. {_added(verdicts)}",
        ["Element: events, CTs", "Must hold", MEASURED, *modes],
        list(_by_group(verdicts, modes)),
    )
    yield Table(
        "The distance element's reach",
        f"Within {REACH_CYCLES} cycles of inception, in per cent beyond its reach on the true currents. "
        "A negative figure is underreach.",
        ["CTs, currents", "Faults", "Least", "10th percentile", "Median", "90th percentile", "Most"],
        list(_reach(verdicts, modes)),
    )
