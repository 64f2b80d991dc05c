"""What a user should be told about the way in which a recording was taken."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ...spec.errors import Refusal
from ...spec.settings import MIN_SAMPLES_PER_CYCLE
from ..records.recording import Recording
from ..records.timebase import SAME_RATE
from ..records.units import amperes_per_unit, current_channels, named_as_current, named_as_voltage, volts_per_unit
from ..terminal import counted
from .options import Options
from .plan import Plan
from .stated import Stated

_MOST_NAMES = 8


def check_time_unit(recording: Recording, frequency: float) -> None:
    """Refuse times without a unit that make no sense as seconds."""
    needed = MIN_SAMPLES_PER_CYCLE * frequency
    fastest = max((stretch.rate for stretch in recording.stretches), default=needed)
    if recording.seconds_assumed and fastest < needed / 10:
        raise Refusal(
            f"{recording.label}: read as seconds, its times give only {fastest:g} samples/s, and the least is "
            f"{needed:g}; give their unit with --time-unit, or give --rate"
        )


def cautions(stated: Stated, plans: Sequence[Plan], options: Options, chose: bool) -> Iterator[str]:
    """`chose`: the user picked the channels, and so knows that others are left out."""
    passed: dict[str, list[str]] = {}
    for plan in plans:
        passed.setdefault(plan.passed_through, []).append(plan.channel.name)
    yield from (f"{_listed(names)} passed through unanalysed: {why}" for why, names in passed.items() if why)
    if not chose:
        yield from _about_others(stated, plans, options)
    if options.scale and not any(plan.levels.scale for plan in plans):
        yield "--scale was not used, because every channel is in amperes already"
    plans = [plan for plan in plans if not plan.passed_through and plan.number]
    if not plans:
        return
    yield from _about_times(stated.recording, plans)
    if all(_primary_rating_for_secondary_values(plan) for plan in plans):
        yield (
            f"no current reaches the given rating of {plans[0].levels.rated_current.value:g} A, so saturation would be "
            "missed if these are secondary amperes; if they are, give only --rated-current 1 or 5"
        )
    elif all(_small_without_unit(plan) for plan in plans):
        yield (
            "the values have no unit, and as amperes they are too small to be flagged; "
            "if they are a probe's volts, give its --scale"
        )
    for plan in plans:
        channel, size = plan.channel, plan.levels.size
        named = f"channel {channel.name!r}"
        if channel.unit and not amperes_per_unit(channel.unit) and not plan.levels.scale:
            advice = " (give a probe's or shunt's --scale)" * bool(volts_per_unit(channel.unit))
            yield f"{named} is in {channel.unit!r}, which is no current; its values were taken as amperes{advice}"
        elif channel.side == "secondary" and plan.levels.primary and not plan.levels.side_stated:
            yield f"{named} is marked as secondary, but reaches {size.peak:,.0f} A; it was taken as primary"
        if size.peak > 1.001 * plan.levels.full_scale.value:
            yield f"{named} reaches {size.peak:.4g} A, so it was clipped at --full-scale"


def _about_others(stated: Stated, plans: Sequence[Plan], options: Options) -> Iterator[str]:
    """Of the channels that are left out, those that may be currents. The result lists them all."""
    channels, taken = stated.recording.channels, {plan.number - 1 for plan in plans}
    if options.bay and (left := [channels[k].name for k in current_channels(channels) if k not in taken]):
        yield f"{_listed(left)} not analysed: not in the bay file"
    unknown = [
        channel.name
        for k, channel in enumerate(channels)
        if k not in taken and not channel.unit and not named_as_voltage(channel.name) and "." not in channel.name
    ]
    if unknown and not options.bay:
        yield f"{_listed(unknown)} not analysed: neither unit nor name shows a current (see --channel)"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    return f"{', '.join(names[:_MOST_NAMES])}{more} {'was' if len(names) == 1 else 'were'}"


def _small_without_unit(plan: Plan) -> bool:
    rated = plan.levels.rated_current
    guessed = rated.source == "signal" and not plan.channel.unit and not plan.levels.scale
    return guessed and 0 < plan.levels.size.peak < 1.2 * rated.value and not named_as_current(plan.channel.name)


def _about_times(recording: Recording, plans: Sequence[Plan]) -> Iterator[str]:
    count, needed = len(recording.time), MIN_SAMPLES_PER_CYCLE * plans[0].frequency.value
    skipped = {count - sum(each.stop - each.start for each in plan.segments) for plan in plans}
    if count > 1 and not recording.stretches:
        yield (
            "nothing was analysed, because the times do not rise evenly anywhere; "
            "in a CSV file put the oldest row first, or give --rate if the times are too coarse"
        )
    elif any(skipped):
        yield (
            f"{'up to ' if len(skipped) > 1 else ''}{max(skipped):,} of {count:,} rows pass through unanalysed: they "
            f"are missing (in a set, from any of its channels), sampled below {needed:g} samples/s, or evenly spaced "
            "for less than a cycle"
        )
    jumps = [
        before.stop
        for before, after in pairwise(recording.stretches)
        if math.isclose(before.rate, after.rate, rel_tol=SAME_RATE) and after.start not in recording.pauses
    ]
    if jumps:
        yield (
            f"the times have {counted(len(jumps), 'jump')}, the first after sample {jumps[0]:,}; "
            "the compensator restarts at each, and cannot flag for about a cycle"
        )


def _primary_rating_for_secondary_values(plan: Plan) -> bool:
    rated, size = plan.levels.rated_current, plan.levels.size
    may_be_secondary = plan.channel.side != "primary" and not size.beyond_any_secondary
    return rated.source == "given" and may_be_secondary and max(size.peak, 5) < rated.value
