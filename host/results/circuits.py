"""A recording's channels as they are drawn: sets with their residual, lone currents, voltages and status."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.result import Analysis, ChannelResult
from ..records.recording import Channel, Floats, StatusChannel, extremes

DEAD = 0.02  # of the rated current: a smaller peak is noise
DEAD_VOLTAGE, LEAST_VOLTS = 0.05, 1.0  # the first is a share of the largest voltage in the same plot
MOST_VOLTAGE_GROUPS = 4
_VOLTS = re.compile(r"(?P<kilo>[kк])?(?:v|в|volts?)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Circuit:
    """A three-phase set, or one lone current."""

    name: str
    phases: tuple[ChannelResult, ...]
    residual: ChannelResult | None = None

    @property
    def is_set(self) -> bool:
        return len(self.phases) == 3

    @cached_property
    def live(self) -> list[ChannelResult]:
        return [phase for phase in self.phases if is_live(phase)]

    def summed(self, rows: slice) -> tuple[Floats, Floats]:
        """The phases' sum, measured and compensated, in the first one's unit."""
        scales = np.array([signed_amperes(phase) for phase in self.phases]) / abs(signed_amperes(self.phases[0]))
        measured = scales @ [phase.measured[rows] for phase in self.phases]
        return measured, scales @ [phase.compensated_rows(rows) for phase in self.phases]


def signed_amperes(result: ChannelResult) -> float:
    """One unit of a channel, with the polarity that its set's sum takes."""
    return result.plan.levels.size.amperes_per_unit * (-1 if result.plan.inverted else 1)


def rated(result: ChannelResult) -> float:
    """In the channel's unit."""
    return result.plan.levels.rated_current.value / result.plan.levels.size.amperes_per_unit


def is_live(result: ChannelResult) -> bool:
    values = result.measured
    if result.plan.passed_through:  # it may yet be a waveform: a magnitude does not swing both ways
        low, high = extremes(values)
        return min(-low, high) > DEAD * rated(result) and is_smooth(values)
    return swing(values) > DEAD * rated(result) or bool(result.saturated.any())


def is_smooth(values: Floats) -> bool:
    """As a power-frequency wave is at 12 samples a cycle or more, and noise is not."""
    present = values[~np.isnan(values)]
    return len(present) > 2 and bool(np.diff(present).std() < 0.9 * present.std())


def circuits(analysis: Analysis) -> list[Circuit]:
    """Those that carry current, in the order of their channels; if none does, all."""
    found = [Circuit(each.name, tuple(each.phases), None if each.derived else each.residual) for each in analysis.sets]
    taken = {result for each in analysis.sets for result in (*each.phases, each.residual)}
    found += [Circuit(result.name, (result,)) for result in analysis.channels if result not in taken]
    found.sort(key=lambda circuit: circuit.phases[0].plan.number)
    alive = [each for each in found if each.live or (each.residual and is_live(each.residual))]
    return alive or found


def voltages(analysis: Analysis) -> list[list[Channel]]:
    """The live voltages, in groups that share a plot."""
    currents = {result.plan.number for result in analysis.channels}
    groups: list[list[Channel]] = []
    volts: dict[Channel, float] = {}
    for number, channel in enumerate(analysis.recording.channels, 1):
        if number in currents or not (unit := _VOLTS.fullmatch(channel.unit.strip())):
            continue
        volts[channel] = swing(channel.values) * (1e3 if unit["kilo"] else 1)
        if not groups or not _joins(channel, groups[-1]):
            groups.append([])
        groups[-1].append(channel)
    floors = [max(DEAD_VOLTAGE * max(volts[each] for each in group), LEAST_VOLTS) for group in groups]
    kept = [[each for each in group if volts[each] > floor] for group, floor in zip(groups, floors, strict=True)]
    return [group for group in kept if group][:MOST_VOLTAGE_GROUPS]


def changing_status(analysis: Analysis, rows: slice) -> list[StatusChannel]:
    """Those that change in these rows, the earliest first."""
    changes = ((np.flatnonzero(np.diff(each.values[rows])), each) for each in analysis.recording.status)
    return [each for _, each in sorted(((at[0], each) for at, each in changes if len(at)), key=lambda pair: pair[0])]


def _joins(channel: Channel, group: list[Channel]) -> bool:
    """Three phases, and a fourth only if it is their residual."""
    residual = channel.phase.upper() == "N" or re.search(r"[uv]_?[0on](?![a-z])", channel.name, re.IGNORECASE)
    repeated = channel.phase and channel.phase in (each.phase for each in group)
    return channel.unit == group[0].unit and not repeated and len(group) < (4 if residual else 3)


def swing(values: Floats) -> float:
    low, high = extremes(values)
    return (high - low) / 2
