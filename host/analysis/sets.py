"""A recording's three-phase sets: as given, or else as its names suggest and its signal bears out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..bay.description import SetEntry
from ..records.text import distinct
from .cycles import Cycles, cut
from .levels import Levels, Size
from .options import Inferred
from .set_checks import USUAL_SCALES, Balance, Residual, check_balance, check_residual
from .set_names import Candidate, named_as_residual, named_sets
from .stated import Stated

_WHY_WITHHELD = {
    "sum": "it is the sum of phases that are no set, and a sum is never rebuilt alone",
    "near": "it follows the phases' sum, but too loosely to be that sum",
    "unknown": "too little flows to tell whether it is their sum",
}


@dataclass(frozen=True)
class FoundSet:
    """Channels go by their place in the recording."""

    name: str
    source: Literal["given", "header", "names"]
    phases: tuple[int, ...]
    residuals: dict[int, Inferred] = field(default_factory=dict)  # each channel that is the sum, and its scale
    derived: str | None = None  # the name of the sum, if the bay file asks for one
    derived_scale: float = 1.0
    notes: tuple[str, ...] = ()  # on the neutrals other than its first residual


class SetFinder:
    """Looks only at the sets that hold a `wanted` channel. `levels` gives a channel's, were it a lone one."""

    def __init__(
        self, stated: Stated, frequency: float, levels: Callable[[int], Levels], wanted: Sequence[int]
    ) -> None:
        self._stated, self._frequency, self._levels = stated, frequency, levels
        self._channels, self._wanted = stated.recording.channels, set(wanted)
        self.warnings: list[str] = []
        self.withheld: set[int] = set()  # neutrals that may be a sum: rebuilt neither as one nor alone
        if stated.sets is not None:
            self.sets = [self._given(*each) for each in stated.sets if self._wanted.intersection(each[1])]
            return
        waveforms = {*stated.currents(), *wanted}
        named = named_sets(self._channels, sorted(waveforms))
        names = distinct(each.name or f"set {number}" for number, each in enumerate(named, 1))
        found = (
            self._inferred(each, name)
            for each, name in zip(named, names, strict=True)
            if self._wanted.intersection((*each.phases, *each.residuals))
        )
        self.sets = [each for each in found if each]

    def among(self, index: int) -> Size | None:
        """For a member of a set, the size that guesses go by: the phases have like CTs, and the residual has theirs."""
        for found in self.sets:
            if index in found.phases or index in found.residuals:
                size = Size.largest([self._levels(phase).size for phase in found.phases])
                scale = abs(found.residuals[index].value) if index in found.residuals else 1
                return size if scale in USUAL_SCALES else size.times(scale)
        return None

    def _given(self, entry: SetEntry, members: tuple[int, ...]) -> FoundSet:
        """It holds whatever the signal says, which may be hard to read where saturation is heavy."""
        phases, residuals = members[:3], {}
        balance = check_balance(self._cycles(phases))
        if balance.verdict == "reversed":
            self.warnings.append(
                f"{self._listed(phases)} were taken as a set as given, but {self._doubt(phases, balance)}"
            )
        for index in members[3:]:
            found = self._residual(phases, index, entry.residual_scale)
            if entry.residual_scale:
                residuals[index] = Inferred(entry.residual_scale, "given")
            else:
                residuals[index] = Inferred(
                    found.scale, "signal" if found.verdict == "sum" or found.scale != 1 else "default"
                )
            if found.verdict in ("own", "near"):
                self.warnings.append(
                    f"{self._channels[index].name} was taken for the sum of {self._listed(phases)} as given, but "
                    f"differs from it by {found.mismatch:.3g} A RMS; if it has a CT of its own, leave it out of the set"
                )
        taken, notes = {index for _, each in self._stated.sets or () for index in each}, []
        for index in sorted(self._wanted - taken) if not residuals and not self._stated.entry(phases[0]) else ():
            if named_as_residual(self._channels[index]) and self._residual(phases, index).verdict in ("sum", "near"):
                self.withheld.add(index)
                notes.append(f"{self._channels[index].name} is left as measured")
                self.warnings.append(
                    f"{notes[-1]}: it follows the sum of {self._listed(phases)}; unless it has a CT of its own, "
                    "add it to --phases"
                )
        derived = entry.residual if entry.derived else None
        return FoundSet(entry.name, "given", phases, residuals, derived, entry.residual_scale or 1.0, tuple(notes))

    def _inferred(self, candidate: Candidate, name: str) -> FoundSet | None:
        phases = candidate.phases
        if any(self._levels(index).magnitude for index in phases):
            return None
        balance = check_balance(self._cycles(phases))
        if balance.verdict == "dead":
            return None
        checked = {k: self._residual(phases, k) for k in candidate.residuals if not self._levels(k).magnitude}
        sums: dict[int, Inferred] = {}
        for index, found in checked.items():
            # Any earthed neutral nearby carries a share of an earth fault, so an odd scale needs a second reason.
            alike = not sums and self._channels[index].circuit == self._channels[phases[0]].circuit
            if found.verdict == "sum" and (alike or found.scale in USUAL_SCALES):
                sums[index] = Inferred(found.scale, "signal")
        doubt = self._unlike(phases)
        if balance.verdict == "reversed" or (balance.verdict == "unbalanced" and not sums):
            doubt = doubt or self._doubt(phases, balance)
        if doubt:
            self.warnings.append(f"{self._listed(phases)} were analysed singly, not as a set: {doubt} (see --phases)")
        notes = []
        for index, found in checked.items():
            if index in sums and not doubt:
                notes += [f"{self._channels[index].name} is their sum too"] * (index != next(iter(sums)))
            elif found.verdict == "own" or (found.verdict == "sum" and index not in sums):
                notes.append(f"{self._channels[index].name} is not their sum, so it is a lone channel")
            else:
                notes.append(f"{self._channels[index].name} is left as measured: {_WHY_WITHHELD[found.verdict]}")
                self.withheld.add(index)
                if found.verdict != "unknown":
                    self.warnings.append(f"{notes[-1]} (see --phases)")
        return None if doubt else FoundSet(name, candidate.source, phases, sums, notes=tuple(notes))

    def _cycles(self, indices: Sequence[int]) -> Cycles:
        """In amperes, with each channel's polarity allowed for."""
        sizes = [self._levels(index).size for index in indices]
        largest = max(indices[:3], key=lambda index: self._levels(index).size.peak)
        columns = [self._channels[index].values for index in indices]
        samples = cut(self._stated.recording, columns, self._frequency, self._channels[largest].values).samples
        signs = [-1 if (entry := self._stated.entry(index)) and entry.inverted else 1 for index in indices]
        return Cycles(samples * np.multiply(signs, [size.amperes_per_unit for size in sizes])[:, None, None])

    def _residual(self, phases: Sequence[int], neutral: int, scale: float | None = None) -> Residual:
        members = (*phases, neutral)
        cycles = self._cycles(members)
        limits = [0.998 * (levels.clip_level or levels.full_scale).value for levels in map(self._levels, members)]
        unclipped = (np.abs(cycles.samples) < np.array(limits)[:, None, None]).all(axis=0)
        skew = 2e-6 * math.pi * self._frequency * float(np.ptp([self._channels[index].skew for index in members]))
        return check_residual(cycles, np.asarray(unclipped, np.float64), skew, scale)

    def _unlike(self, phases: Sequence[int]) -> str:
        if len({self._stated.channel(index).side for index in phases}) > 1:
            return "some are primary and some secondary"
        if len({self._levels(index).ratio for index in phases}) > 1:
            return "their ratios differ"
        missing = [np.count_nonzero(np.isnan(self._channels[index].values)) for index in phases]
        if max(missing) - min(missing) > 0.1 * len(self._stated.recording.time):
            return f"many samples of {self._channels[phases[int(np.argmax(missing))]].name} are missing"
        return ""

    def _doubt(self, phases: Sequence[int], balance: Balance) -> str:
        if balance.odd_phase is None:
            return "their sum is nowhere near zero, and no neutral bears it out"
        name = self._channels[phases[balance.odd_phase]].name
        if balance.verdict == "reversed":
            return f"{name} seems reversed, which a bay file can state with inverted = true"
        return f"{name} carries no current"

    def _listed(self, indices: Sequence[int]) -> str:
        return ", ".join(self._channels[index].name for index in indices)
