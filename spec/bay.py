"""What one core is wired to: its channels, each with its own CT, and the three-phase sets that they form."""

import math
from dataclasses import dataclass

from ..firmware.isa import PHASES
from ..firmware.program import Group
from .errors import Refusal
from .formats import MAX_CHANNELS
from .settings import Settings

# What the channels of one core have in common, each with its name for a user.
_SHARED = {
    "rate": "rate",
    "frequency": "frequency",
    "method": "method",
    "chosen_detector": "detector",
    "snlls": "snlls options",
    "look_ahead": "look-ahead",
}


@dataclass(frozen=True)
class BayChannel:
    """Rate, frequency, method, detector and their options are the same for every channel of a bay."""

    name: str
    settings: Settings
    ratio: tuple[float, float] | None = None  # the CT's rated primary and secondary amperes
    inverted: bool = False  # wired the other way round: results keep the input's sign, and a set's sum allows for it


@dataclass(frozen=True)
class PhaseSet:
    """Three CTs on one circuit. Channels go by their place in the bay, from 0."""

    name: str
    phases: tuple[int, int, int]
    residual: int | None = None  # the channel that is the phases' sum; it gains the sum of their corrections
    residual_scale: float = 1.0  # its amperes per ampere of that sum: 1/3 for I0, negative if it is reversed
    derived: bool = False  # nothing feeds the residual channel: its samples are ignored and it gives the sum


@dataclass(frozen=True)
class Bay:
    """A channel that is in no set is a lone one."""

    channels: tuple[BayChannel, ...]
    sets: tuple[PhaseSet, ...] = ()

    def __post_init__(self) -> None:
        _check_count(len(self.channels))
        for channel in self.channels:
            _check_channel(channel, self.channels[0])
        owners: dict[int, str] = {}
        for phase_set in self.sets:
            for member in self._checked_members(phase_set):
                if member in owners:
                    where = f"in the set {owners[member]} and again in the set {phase_set.name}"
                    raise Refusal(f"{self.channels[member].name} is {where}")
                owners[member] = phase_set.name

    def _checked_members(self, phase_set: PhaseSet) -> tuple[int, ...]:
        what, members = f"the set {phase_set.name}", Group(tuple(phase_set.phases), phase_set.residual).members
        if len(phase_set.phases) != PHASES:
            raise Refusal(f"{what} has {len(phase_set.phases)} phases, not {PHASES}")
        for member in members:
            if member not in range(len(self.channels)):
                raise Refusal(f"{what} names channel {member}; the bay's are 0 to {len(self.channels) - 1}")
        if phase_set.derived and phase_set.residual is None:
            raise Refusal(f"{what} has no residual channel to derive")
        if not (math.isfinite(phase_set.residual_scale) and phase_set.residual_scale):
            raise Refusal(f"the residual scale of {what} must be a number other than 0, not {phase_set.residual_scale}")
        if len({self.channels[phase].ratio is None for phase in phase_set.phases}) > 1:
            raise Refusal(f"{what} has a ratio for some phases only, so their currents cannot be added")
        return members

    @property
    def groups(self) -> tuple[Group, ...]:
        """The sets and the lone channels, in the order in which they run: that of their last channels."""
        groups = [Group(tuple(each.phases), each.residual) for each in self.sets]
        in_sets = {member for group in groups for member in group.members}
        groups += [Group((channel,)) for channel in range(len(self.channels)) if channel not in in_sets]
        return tuple(sorted(groups, key=lambda group: max(group.members)))

    @property
    def derived(self) -> frozenset[int]:
        return frozenset(each.residual for each in self.sets if each.derived and each.residual is not None)

    def common_amperes_per_code(self, place: int) -> float:
        """What one code of this channel adds to its set's sum, or for a residual stands for, with its sign.

        A set's common amperes are those of its first phase; the others are referred to them by their ratios.
        """
        channel = self.channels[place]
        amperes = channel.settings.amperes_per_code * (-1 if channel.inverted else 1)
        for each in self.sets:
            first = self.channels[each.phases[0]]
            if place in (*each.phases, each.residual) and channel.ratio and first.ratio:
                amperes *= (channel.ratio[0] / channel.ratio[1]) / (first.ratio[0] / first.ratio[1])
            if place == each.residual:
                amperes /= each.residual_scale
        return amperes


def lone_channels(settings: Settings, channels: int = 1) -> Bay:
    """Channels that are all alike, named by their numbers from 1."""
    _check_count(channels)
    return Bay(tuple(BayChannel(f"I{place + 1}", settings) for place in range(channels)))


def _check_count(channels: int) -> None:
    if not 1 <= channels <= MAX_CHANNELS:
        raise Refusal(f"the gateware takes 1 to {MAX_CHANNELS} channels, not {channels}")


def _check_channel(channel: BayChannel, first: BayChannel) -> None:
    for field, name in _SHARED.items():
        if getattr(channel.settings, field) != getattr(first.settings, field):
            raise Refusal(f"{first.name} and {channel.name} differ in their {name}, which a bay's channels share")
    if channel.ratio and not all(math.isfinite(amperes) and amperes > 0 for amperes in channel.ratio):
        raise Refusal(f"the ratio of {channel.name} must be two positive numbers, not {channel.ratio}")
    if (ct := channel.settings.ct) and not 0 <= ct.neutral_resistance < math.inf:
        raise Refusal(f"the neutral resistance of {channel.name} must be 0 or more, not {ct.neutral_resistance}")
