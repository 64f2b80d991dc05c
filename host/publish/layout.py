"""Which channel goes where in a stream, in primary amperes and volts. Channels go by their place in the recording."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os.path import commonprefix

import numpy as np

from ...spec.errors import Refusal
from ...spec.ethernet.sampled_values import QUANTITIES, Quality
from ..analysis.plan import Plan
from ..analysis.set_names import named_as_residual, named_sets
from ..records.recording import Channel, Recording, peak
from ..records.units import volts_per_unit

Slots = list[Channel | None]  # 9-2LE's eight
_LARGEST_SECONDARY_VOLTS = 1000  # peak


@dataclass(frozen=True)
class CurrentSet:
    name: str
    phases: tuple[int, ...]
    neutral: int | None = None
    neutral_scale: float | None = None  # if it is their sum: its recorded amperes per ampere of the phases'


class Layout:
    """`ratio` turns every current into primary amperes, whatever the recording says."""

    def __init__(self, recording: Recording, ratio: tuple[float, float] | None = None) -> None:
        self.recording, self._ratio = recording, ratio
        self.captured = all(channel.quality is not None for channel in recording.channels)
        self.warnings: list[str] = []
        self._currents: dict[int, Channel] = {}
        self._turns: dict[int, float] = {}  # that made each primary
        self._without_ratio: set[int] = set()

    def add_current(self, plan: Plan, channel: Channel) -> None:
        if not plan.number:  # a derived sum
            return
        levels, index = plan.levels, plan.number - 1
        turns = self._ratio[0] / self._ratio[1] if self._ratio else levels.primary_per_ampere
        if not (self._ratio or levels.primary or levels.ratio):
            self._without_ratio.add(index)
        self._turns[index] = turns
        self._currents[index] = _times(channel, (-turns if plan.inverted else turns) * levels.size.amperes_per_unit)

    def streams(self, sets: Sequence[CurrentSet]) -> list[tuple[str, Slots]]:
        """Each with its set's name."""
        if self.captured:
            return self._as_captured()
        if self.recording.pauses:
            self.warnings.append("the parts of the record follow one another in the stream, without the jumps in time")
        if unknown := self._without_ratio - {each.neutral for each in sets if each.neutral_scale}:
            self.warnings.append(
                f"sampled values are primary amperes, but no ratio is known for {self._listed(unknown)}, "
                "so they went out as they are; a bay file can give it, and so can convert's --ct-ratio"
            )
        return [(each.name, [*self._currents_of(each), *self._voltages_of(each)]) for each in self._completed(sets)]

    def _as_captured(self) -> list[tuple[str, Slots]]:
        streams: dict[str, Slots] = {}
        for index, channel in enumerate(self.recording.channels):
            slot = channel.name.rpartition(".")[2]
            if slot not in QUANTITIES:
                raise Refusal(f"{self.recording.label}: only streams of 9-2LE's eight values can be written again")
            slots = streams.setdefault(channel.circuit, [None] * len(QUANTITIES))
            slots[QUANTITIES.index(slot)] = self._currents.get(index, channel)
        return list(streams.items())

    def _completed(self, found: Sequence[CurrentSet]) -> list[CurrentSet]:
        """With the sets and neutrals that names suggest: a stream needs no proof that its currents add up."""
        channels = self.recording.channels
        free = set(self._currents) - {index for each in found for index in (*each.phases, each.neutral)}
        sets = [*found, *(CurrentSet(each.name, each.phases) for each in named_sets(channels, sorted(free)))]
        neutrals = [index for index in sorted(free) if named_as_residual(channels[index])]
        sets = sets or [CurrentSet("", tuple(sorted(free - set(neutrals))[:3]))]
        free -= {index for each in sets for index in each.phases}
        nearest: dict[tuple[int, ...], Sequence[int]] = {
            each.phases: each.residuals for each in named_sets(channels, list(self._currents))
        }
        for k, each in enumerate(sets):
            likely = [index for index in nearest.get(each.phases, neutrals * (len(sets) == 1)) if index in free]
            if each.neutral is None and likely:
                sets[k] = replace(each, neutral=likely[0])
                free.remove(likely[0])
        if free:
            self.warnings.append(f"no stream has a place for {self._listed(free)}; see --phases")
        return sets

    def _currents_of(self, of: CurrentSet) -> Slots:
        phases = [*(self._currents[index] for index in of.phases), None, None, None][:3]
        if of.neutral is None or of.neutral not in self._currents:
            return [*phases, _sum(phases)]
        if of.neutral_scale is None:
            return [*phases, self._currents[of.neutral]]
        turns = self._turns[of.phases[0]] / self._turns[of.neutral]  # a sum has no CT, and often no ratio, of its own
        return [*phases, _times(self._currents[of.neutral], turns / of.neutral_scale)]

    def _voltages_of(self, of: CurrentSet) -> Slots:
        """Those of the set's own circuit, or else those whose names begin most as its own do."""
        channels = self.recording.channels
        volts = [k for k, channel in enumerate(channels) if volts_per_unit(channel.unit) and k not in self._currents]
        found = [each.phases for each in named_sets(channels, volts)]
        if not (found and of.phases):
            return [None] * 4
        nearest = max(found, key=lambda each: _kinship(channels[each[0]], channels[of.phases[0]]))
        phases = [_primary_volts(channels[index]) for index in nearest]
        warning = f"no ratio is known for {self._listed(nearest)}, so those voltages went out as invalid"
        if not all(phases) and warning not in self.warnings:
            self.warnings.append(warning)
        return [*phases, _sum(phases)]

    def _listed(self, indices: Iterable[int]) -> str:
        return ", ".join(self.recording.channels[index].name for index in sorted(indices))


def _kinship(one: Channel, other: Channel) -> tuple[bool, int]:
    return one.circuit == other.circuit, len(commonprefix([one.name, other.name]))  # noqa: RUF071


def _times(channel: Channel, factor: float) -> Channel:
    return channel if factor == 1 else replace(channel, values=channel.values * factor)


def _sum(phases: Slots) -> Channel | None:
    present = [each for each in phases if each]
    if len(present) < 3:
        return None
    values = np.sum([each.values for each in present], axis=0)
    quality = np.full(len(values), Quality.DERIVED, np.uint32)
    for each in present:
        quality |= 0 if each.quality is None else each.quality
    return Channel("their sum", values, skew=present[1].skew, quality=quality)


def _primary_volts(channel: Channel) -> Channel | None:
    volts = volts_per_unit(channel.unit) or 1.0
    if channel.side == "primary" or volts * peak(channel.values) > _LARGEST_SECONDARY_VOLTS:
        return _times(channel, volts)
    if channel.primary and channel.secondary and channel.primary > channel.secondary > 0:
        return _times(channel, volts * channel.primary / channel.secondary)
    return None
