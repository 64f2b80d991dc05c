"""What a user should be told about the way in which a recording was taken."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ...spec.errors import Refusal
from ...spec.settings import MIN_SAMPLES_PER_CYCLE
from ..records.recording import Recording
from ..records.timebase import SAME_RATE
from ..records.units import amperes_per_unit
from ..terminal import counted
from .options import Options
from .plan import Plan


def check_time_unit(recording: Recording, frequency: float) -> None:
    """Refuse times without a unit that make no sense as seconds."""
    needed = MIN_SAMPLES_PER_CYCLE * frequency
    fastest = max((stretch.rate for stretch in recording.stretches), default=needed)
    if recording.seconds_assumed and fastest < needed / 10:
        raise Refusal(
            f"{recording.label}: read as seconds, its times give only {fastest:g} samples/s, and the core needs "
            f"{needed:g}; give their unit with --time-unit, or give --rate"
        )


def cautions(recording: Recording, plans: Sequence[Plan], options: Options) -> Iterator[str]:
    yield from _about_times(recording, plans)
    if all(_primary_rating_for_secondary_values(plan) for plan in plans):
        yield (
            f"no current reaches the given rating of {plans[0].levels.rated_current.value:g} A, so saturation would be "
            "missed if these are secondary amperes; if they are, give only --rated-current 1 or 5"
        )
    for plan in plans:
        channel, size = plan.channel, plan.levels.size
        named = f"channel {channel.name!r}"
        if channel.unit and not amperes_per_unit(channel.unit):
            yield f"{named} is in {channel.unit!r}, which is no current; its values were taken as amperes"
        elif channel.side == "secondary" and size.beyond_any_secondary and not options.ratio:
            yield f"{named} is marked as secondary, but reaches {size.peak:,.0f} A; it was taken as primary"
        if size.peak > 1.001 * plan.levels.full_scale.value:
            yield f"{named} reaches {size.peak:.4g} A, so the core saw it clipped at --full-scale"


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
            f"are missing, sampled below {needed:g} samples/s, or evenly spaced for less than a cycle"
        )
    jumps = [
        before.stop
        for before, after in pairwise(recording.stretches)
        if math.isclose(before.rate, after.rate, rel_tol=SAME_RATE) and after.start not in recording.pauses
    ]
    if jumps:
        yield (
            f"the times have {counted(len(jumps), 'jump')}, the first after sample {jumps[0]:,}; "
            "the core starts afresh at each, and cannot flag for about a cycle"
        )


def _primary_rating_for_secondary_values(plan: Plan) -> bool:
    rated, size = plan.levels.rated_current, plan.levels.size
    may_be_secondary = plan.channel.side != "primary" and not size.beyond_any_secondary
    return rated.source == "given" and may_be_secondary and max(size.peak, 5) < rated.value
