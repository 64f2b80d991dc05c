"""What a differential element between two three-phase sets would see, with the measured and the rebuilt currents."""

import math
from dataclasses import dataclass

import numpy as np

from ..records.recording import Floats
from .circuits import Circuit, rated
from .event import RecordedEvent, phasors

PICKUP, SLOPE = 0.3, 0.3  # a typical characteristic, per unit: it operates above both
LEAST_THROUGH = 0.05  # per unit, to match two sets by
MATCHED = 0.15  # the differential current that matched sets may leave, over their through current
_TURN = np.exp(2j * math.pi / 3)
_FROM_SEQUENCES = np.array([[1, 1, 1], [1, _TURN**2, _TURN], [1, _TURN, _TURN**2]])


@dataclass(frozen=True, eq=False)
class Locus:
    """[phase, row], per unit of the first set's rated current."""

    restraint: Floats  # the mean of the two sides' magnitudes
    differential: Floats

    @property
    def operates(self) -> np.ndarray:
        return self.differential > np.maximum(PICKUP, SLOPE * self.restraint)

    @property
    def steepest(self) -> float:
        """The least slope that keeps an element with this pickup from operating."""
        over = self.differential > PICKUP
        return float((self.differential[over] / self.restraint[over]).max(initial=0))


@dataclass(frozen=True)
class Match:
    """What makes the second set's currents cancel the first's."""

    misfit: float
    clock: int = 0  # in steps of 30 degrees; 6 is a reversed polarity
    gain: float = 1.0


@dataclass(frozen=True, eq=False)
class Differential:
    sets: tuple[Circuit, Circuit]
    match: Match | None  # None: the sets are taken as wired and rated
    on_load: bool  # the match was made before the event, so it does not presume that the event was external
    measured: Locus
    rebuilt: Locus

    @property
    def basis(self) -> str:
        start = "This has a meaning only if the two sets bound one zone."
        if self.match is None:
            return f"{start} Their currents do not match, so they are taken as wired, each per unit of its rating."
        when = "the load before the event" if self.on_load else "the event itself, as if it were a through current"
        return f"{start} They were matched on {when}: {30 * self.match.clock}° and a factor of {self.match.gain:.3g}."


def differential(event: RecordedEvent) -> Differential | None:
    """Between the worst set and the one that matches it best; with just two sets, between them in any case."""
    sets = [circuit for circuit in event.circuits if circuit.is_set and circuit.live]
    if len(sets) < 2:
        return None
    worst = event.saturations[0].result if event.saturations else None
    first = next((each for each in sets if worst in each.phases), sets[0])
    currents = {each: _per_unit(each, event.rows) for each in sets}
    before = slice(0, 0 if event.inception is None else event.inception - event.rows.start)
    on_load = bool((np.abs(currents[first][1][:, before]) > LEAST_THROUGH).any())
    rows = before if on_load else slice(None)
    matches = [(_match(currents[first][1][:, rows], currents[each][1][:, rows]), each) for each in sets]
    match, second = min((pair for pair in matches if pair[1] is not first), key=lambda pair: pair[0].misfit)
    matched = match if match.misfit < MATCHED else None
    if matched is None and len(sets) > 2:
        return None
    loci = (
        _locus(one, other, matched or Match(0)) for one, other in zip(currents[first], currents[second], strict=True)
    )
    return Differential((first, second), matched, on_load, *loci)


def _per_unit(circuit: Circuit, rows: slice) -> np.ndarray:
    """[measured or rebuilt, phase, row]."""
    each = [
        np.array(phasors(phase, rows)) / rated(phase) * (-1 if phase.plan.inverted else 1) for phase in circuit.phases
    ]
    return np.stack(each, axis=1)


def _shifted(currents: np.ndarray, clock: int, zero_sequence: bool) -> np.ndarray:
    turn = np.exp(1j * math.pi / 6 * clock)
    factors = np.diag([turn.real * zero_sequence, turn, turn.conjugate()])
    return _FROM_SEQUENCES @ factors @ np.linalg.inv(_FROM_SEQUENCES) @ currents


def _sides(first: np.ndarray, second: np.ndarray, clock: int) -> tuple[np.ndarray, np.ndarray]:
    """A transformer that shifts the phase passes no zero sequence, so a relay takes it from both sides."""
    return _shifted(first, 0, clock % 6 == 0), _shifted(second, clock, clock % 6 == 0)


def _match(first: np.ndarray, second: np.ndarray) -> Match:
    """Medians over time, so that cycles of saturation count for little."""
    rows = np.flatnonzero(np.minimum(np.abs(first).max(axis=0), np.abs(second).max(axis=0)) > LEAST_THROUGH)
    if not len(rows):
        return Match(math.inf)
    rows, matches = rows[:: len(rows) // 200 + 1], [Match(math.inf)]
    for clock in range(12):
        one, other = _sides(first[:, rows], second[:, rows], clock)
        sizes = np.maximum(np.linalg.norm([one, other], axis=1), 1e-9)
        gain = float(np.median(sizes[0] / sizes[1]))
        matches.append(Match(float(np.median(np.linalg.norm(one + gain * other, axis=0) / sizes[0])), clock, gain))
    return min(matches, key=lambda match: match.misfit)


def _locus(first: np.ndarray, second: np.ndarray, match: Match) -> Locus:
    one, other = _sides(first, match.gain * second, match.clock)
    return Locus((np.abs(one) + np.abs(other)) / 2, np.abs(one + other))
