"""How a lone channel or a set goes through the core: which rows, at what rate, under which settings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from ...spec.bay import Bay, BayChannel, PhaseSet
from ...spec.errors import Refusal
from ...spec.formats import FULL_SCALE_CODE
from ...spec.image import Image
from ...spec.settings import Settings
from ..records.recording import Channel, Floats, Recording
from .cycles import decimation
from .images import image_for
from .levels import Levels, infer_levels
from .options import Inferred, Options
from .resample import may_look_ahead


@dataclass(frozen=True)
class Segment:
    """Rows without a gap or a change of rate. The core starts afresh for each."""

    start: int
    stop: int
    factor: int  # input samples per sample of the core
    settings: Settings

    @property
    def rows(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def rate(self) -> float:
        return self.settings.rate * self.factor

    @property
    def cycle(self) -> float:
        """In input samples."""
        return self.settings.samples_per_cycle * self.factor


@dataclass(frozen=True)
class Plan:
    channel: Channel
    number: int  # from 1, among the analog channels; 0 for a derived sum
    frequency: Inferred
    levels: Levels
    segments: tuple[Segment, ...]
    inverted: bool = False
    passed_through: str = ""  # why it has no segments, if what it holds is the cause

    @property
    def step(self) -> float:
        """One sample code, in the channel's unit."""
        return self.levels.full_scale.value / self.levels.size.amperes_per_unit / FULL_SCALE_CODE

    @property
    def ratio(self) -> tuple[float, float] | None:
        return self.levels.ratio


@dataclass(frozen=True)
class Member:
    """A channel of a group, before its rows are known."""

    channel: Channel
    number: int
    levels: Levels
    options: Options
    inverted: bool = False


@dataclass(frozen=True, eq=False)
class Group:
    """What goes through one core: a lone channel, or three phases and perhaps their residual, on the same rows."""

    plans: tuple[Plan, ...]
    residual_scale: Inferred | None = None

    @property
    def segments(self) -> tuple[Segment, ...]:
        return self.plans[0].segments

    def bay(self, segment: int) -> Bay:
        """Names are left out, so that every set with the same settings shares one image."""
        ratios = [plan.ratio for plan in self.plans[:3]]
        primary = any(plan.levels.primary for plan in self.plans[:3]) and not self.segments[segment].settings.ct
        weighted = all(ratios) and len(set(ratios)) > 1 and not primary  # else the phases' amperes add as they are
        channels = tuple(
            BayChannel(
                f"I{k + 1}", plan.segments[segment].settings, plan.ratio if weighted and k < 3 else None, plan.inverted
            )
            for k, plan in enumerate(self.plans)
        )
        if self.residual_scale is None:
            return Bay(channels, (PhaseSet("set", (0, 1, 2)),) * (len(channels) == 3))
        return Bay(channels, (PhaseSet("set", (0, 1, 2), 3, self.residual_scale.value, not self.plans[3].number),))

    @cached_property
    def images(self) -> tuple[Image, ...]:
        """One for each segment."""
        return tuple(image_for(self.bay(segment)) for segment in range(len(self.segments)))


def plan_channel(recording: Recording, index: int, frequency: Inferred, options: Options) -> Plan:
    """As a lone channel, whatever it holds."""
    levels = infer_levels(recording, recording.channels[index], frequency.value, options)
    return plan_group(recording, [Member(recording.channels[index], index + 1, levels, options)], frequency).plans[0]


def plan_group(
    recording: Recording,
    members: Sequence[Member],
    frequency: Inferred,
    residual_scale: Inferred | None = None,
    passed_through: str = "",
) -> Group:
    spans = [] if passed_through else _spans(recording, [member.channel.values for member in members], frequency.value)
    plans = []
    for place, member in enumerate(members):
        # A residual has no CT of its own; and referred as the phases are, it keeps its scale.
        owner = members[0] if place == 3 else member
        referred = 1.0
        if not passed_through and any(each.options.ct for each in members[:3]):
            referred = secondary_per_ampere(recording, members[0].channel, members[0].levels)
            if owner.levels.ratio:
                referred = secondary_per_ampere(recording, owner.channel, owner.levels)
        settings = cache(partial(_settings, member, owner, frequency.value, referred))
        segments = tuple(Segment(start, stop, factor, settings(rate, factor)) for start, stop, factor, rate in spans)
        plans.append(
            Plan(member.channel, member.number, frequency, member.levels, segments, member.inverted, passed_through)
        )
    return Group(tuple(plans), residual_scale)


def _spans(recording: Recording, columns: list[Floats], frequency: float) -> list[tuple[int, int, int, float]]:
    """Start, stop, decimation and the core's rate, for each run of over a cycle in which no column lacks a sample."""
    spans = []
    for stretch in recording.stretches:
        if factor := decimation(stretch.rate, frequency):
            missing = np.logical_or.reduce([np.isnan(values[stretch.start : stretch.stop]) for values in columns])
            present = runs(~missing) + stretch.start
            long_enough = present[present[:, 1] - present[:, 0] > stretch.rate / frequency + 1]
            spans += [(start, stop, factor, stretch.rate / factor) for start, stop in long_enough.tolist()]
    return spans


def _settings(member: Member, owner: Member, frequency: float, referred: float, rate: float, factor: int) -> Settings:
    levels, options = member.levels, member.options
    return Settings(
        rate=rate,
        frequency=frequency,
        rated_current=levels.rated_current.value * referred,
        full_scale=levels.full_scale.value * referred,
        method=options.method,
        detector=options.detector,
        ct=owner.options.ct,
        clip_level=levels.clip_level.value * referred if levels.clip_level else None,
        snlls=options.snlls,
        largest_fault_current=levels.largest_fault_current and levels.largest_fault_current * referred,
        look_ahead=options.look_ahead and may_look_ahead(rate, factor),
    )


def secondary_per_ampere(
    recording: Recording, channel: Channel, levels: Levels, ratio: tuple[float, float] | None = None
) -> float:
    """What turns the channel's amperes into those of a CT file, which refers to the secondary."""
    if not levels.primary:
        return 1.0
    if ratio := ratio or levels.ratio:
        return ratio[1] / ratio[0]
    if not levels.side_stated and levels.rated_current.source == "given" and levels.rated_current.value <= 5:
        return 1.0
    raise Refusal(
        f"{recording.label}: channel {channel.name!r} {'holds' if levels.side_stated else 'seems to hold'} primary "
        "amperes, and a CT file refers to the secondary; give the CT's ratings, such as --ratio 1200:5 "
        "(or 5:5 if the values are secondary after all)"
    )


def runs(mask: np.ndarray) -> np.ndarray:
    """[start, stop) of each run of true values."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def to_codes(values: Floats, step: float) -> np.ndarray:
    return np.clip(np.rint(values / step), -FULL_SCALE_CODE, FULL_SCALE_CODE - 1).astype(np.int32)
