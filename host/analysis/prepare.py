"""From a recording and what the user says of it to the groups of channels that go through the core together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...spec.errors import Refusal
from ..bay.description import sum_name
from ..records.recording import Channel, Recording, peak
from .cautions import cautions, check_time_unit
from .channels import NothingToAnalyse, no_currents
from .frequency import infer_frequency
from .levels import Levels, Size, for_sum, infer_levels, rated_above_peak
from .options import Inferred, Options
from .plan import Group, Member, plan_group
from .sets import FoundSet, SetFinder
from .stated import Stated

Place = tuple[int, int]  # of a group, and of a channel in it


@dataclass(frozen=True)
class PreparedSet:
    found: FoundSet
    group: int  # its phases come first there, then any residual


@dataclass(frozen=True)
class Prepared:
    recording: Recording
    options: Options
    frequency: Inferred
    groups: tuple[Group, ...]
    outputs: tuple[Place, ...]  # the channels asked for, in that order, and then the derived sums
    sets: tuple[PreparedSet, ...]
    warnings: tuple[str, ...]

    @property
    def groups_run(self) -> list[Group]:
        """A set has a further group for each further residual, which is run only if that is asked for."""
        used = {*(group for group, _ in self.outputs), *(each.group for each in self.sets)}
        return [self.groups[group] for group in sorted(used)]


def prepare(recording: Recording, wanted: Sequence[str | int], options: Options) -> Prepared:
    """A channel's result does not depend on which others are wanted: its whole set goes through the core."""
    if recording.unfit:
        raise NothingToAnalyse(f"{recording.label}: {recording.unfit}")
    stated = Stated(recording, options)
    sums = {entry.residual: members[0] for entry, members in stated.sets or () if entry.derived}
    chosen = [stated.find(each) for each in wanted if each not in sums] if wanted else stated.currents()
    needed = [*chosen, *(sums[str(each)] for each in wanted if each in sums)]
    if not needed:
        raise no_currents(recording)
    frequency, warnings = infer_frequency(recording, options.frequency)
    check_time_unit(recording, frequency.value)
    planner = _Planner(stated, frequency)
    finder = SetFinder(stated, frequency.value, planner.alone, needed)
    sets, derived = [], []
    for found in finder.sets:
        name = found.derived if not wanted or found.derived in wanted else None
        if options.sums and not found.residuals:
            name = found.derived or sum_name(recording.channels[index].name for index in found.phases)
        sets.append(PreparedSet(found, planner.add_set(found, name, finder.among)))
        derived += [(sets[-1].group, 3)] * bool(name)
    for index in chosen:
        planner.add_lone(index, index in finder.withheld)
    outputs = (*(planner.places[index] for index in chosen), *derived)
    plans = [planner.groups[group].plans[place] for group, place in outputs]
    warnings += [*finder.warnings, *cautions(stated, plans, options, chose=bool(wanted))]
    if options.sums and not sets:
        warnings.append("--sum adds nothing, because there is no three-phase set; see --phases")
    return Prepared(recording, options, frequency, tuple(planner.groups), outputs, tuple(sets), tuple(warnings))


class _Planner:
    def __init__(self, stated: Stated, frequency: Inferred) -> None:
        self._stated, self._frequency = stated, frequency
        self.groups: list[Group] = []
        self.places: dict[int, Place] = {}
        self.alone = cache(self._levels)

    def _levels(self, index: int, among: Size | None = None) -> Levels:
        stated = self._stated
        return infer_levels(
            stated.recording,
            stated.channel(index),
            self._frequency.value,
            stated.options(index),
            stated.entry(index),
            among,
        )

    def _member(self, index: int, levels: Levels) -> Member:
        entry, options = self._stated.entry(index), self._stated.options(index)
        return Member(self._stated.channel(index), index + 1, levels, options, bool(entry and entry.inverted))

    def _add(self, members: list[Member], scale: Inferred | None = None, passed_through: str = "") -> int:
        for place, member in enumerate(members):
            self.places.setdefault(member.number - 1, (len(self.groups), place))
            if member.options.method == "snlls" and member.options.ct is None and place < 3 and not passed_through:
                raise Refusal(f"the snlls method needs a CT file (--ct), and channel {member.channel.name!r} has none")
        self.groups.append(plan_group(self._stated.recording, members, self._frequency, scale, passed_through))
        return len(self.groups) - 1

    def add_lone(self, index: int, withheld: bool) -> None:
        if index not in self.places:
            levels = self.alone(index)
            member = self._member(index, levels)
            if withheld and levels.size.peak > levels.rated_current.value:
                # `auto` rebuilds nothing that is under its rating, and still gives the phasor.
                method = "none" if member.options.method == "none" else "auto"
                options = replace(member.options, method=method, detector=None, ct=None, bay=None)
                member = replace(member, levels=rated_above_peak(levels), options=options)
            self._add([member], passed_through=levels.no_waveform)

    def add_set(self, found: FoundSet, derived: str | None, among: Callable[[int], Size | None]) -> int:
        phases = [self._member(index, self._levels(index, among(index))) for index in found.phases]
        first, screened = len(self.groups), [self.alone(index).no_waveform for index in found.phases]
        why = screened[0] if all(screened) else ""  # a set that is given may be dead, or hold magnitudes
        for index, scale in found.residuals.items():  # a relay may record both the sum that it measures and its own
            self._add([*phases, self._member(index, self._levels(index, among(index)))], scale, why)
        if derived:
            scale = Inferred(found.derived_scale, "given" if found.derived else "default")
            self._add([*phases, _derived(derived, phases, scale.value)], scale, why)
        elif not found.residuals:
            self._add(phases, passed_through=why)
        return first


def _derived(name: str, phases: list[Member], scale: float) -> Member:
    """Its measurements are in the first phase's unit, and on its side of its CT."""
    first = phases[0]
    weights = [(-1 if each.inverted else 1) * each.levels.size.amperes_per_unit for each in phases]
    if all(each.levels.ratio for each in phases):
        weights = [weight * each.levels.primary_per_ampere for weight, each in zip(weights, phases, strict=True)]
    terms = (
        scale * weight / abs(weights[0]) * each.channel.values for weight, each in zip(weights, phases, strict=True)
    )
    like, values = first.channel, np.sum(list(terms), axis=0)
    channel = Channel(
        name, values, like.unit, like.primary, like.secondary, like.side, "N", like.circuit, skew=like.skew
    )
    return Member(channel, 0, for_sum(first.levels, peak(values)), first.options)
