"""What a bay file says. Whatever is None was left out: a recording then supplies it, or it takes its usual value."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

from ...firmware.methods.interface import SnllsOptions
from ...spec.bay import Bay
from ...spec.settings import CurrentTransformer
from .table import Table

FORMAT_VERSION = 1
LEVELS = ("rated_current", "full_scale", "clip_level", "largest_fault_current")
SHARED = ("rate", "frequency", "method", "detector", "look_ahead", "snlls")


def sum_name(phases: Iterable[str]) -> str:
    """For a derived residual that nobody has named."""
    return "+".join(phases)


@dataclass(frozen=True)
class ChannelEntry:
    """With a ratio the levels are secondary amperes; without one they are the samples' own."""

    name: str
    ratio: tuple[float, float] | None = None
    ct: CurrentTransformer | None = None
    rated_current: float | None = None
    full_scale: float | None = None
    clip_level: float | None = None
    largest_fault_current: float | None = None
    inverted: bool = False
    # For recordings only:
    recorded_as: str | int | None = None
    side: Literal["primary", "secondary"] | None = None
    scale: float | None = None  # volts per ampere


@dataclass(frozen=True)
class SetEntry:
    name: str
    phases: tuple[str, ...]
    residual: str | None = None
    residual_scale: float | None = None
    derived: bool = False  # the residual is no input, and is not among the bay's channels


@dataclass(frozen=True)
class BayFile:
    channels: tuple[ChannelEntry, ...]
    sets: tuple[SetEntry, ...] = ()
    name: str | None = None
    rate: float | None = None
    frequency: float | None = None
    method: str | None = None
    detector: str | None = None
    look_ahead: bool | None = None
    snlls: SnllsOptions | None = None
    ethernet: Table | None = field(default=None, compare=False, repr=False)
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)  # itself, and the CT files that it names

    @property
    def label(self) -> str:
        """How messages name this bay."""
        return str(self.files[0]) if self.files else "the bay"

    @classmethod
    def of(cls, bay: Bay) -> Self:
        """The description that leaves nothing out."""
        names, first = [channel.name for channel in bay.channels], bay.channels[0].settings
        derived = {each.residual for each in bay.sets if each.derived}
        channels = tuple(
            ChannelEntry(
                channel.name,
                channel.ratio,
                channel.settings.ct,
                inverted=channel.inverted,
                **{name: getattr(channel.settings, name) for name in LEVELS},
            )
            for place, channel in enumerate(bay.channels)
            if place not in derived
        )
        sets = tuple(
            SetEntry(
                each.name,
                tuple(names[place] for place in each.phases),
                *(() if each.residual is None else (names[each.residual], each.residual_scale, each.derived)),
            )
            for each in bay.sets
        )
        shared = {name: getattr(first, name) for name in SHARED}
        if first.snlls == SnllsOptions():
            del shared["snlls"]
        return cls(channels, sets, **shared)
