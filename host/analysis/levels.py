"""A channel's rating and range: as given, else from the header where that is believable, else from the signal."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ...spec.errors import Refusal
from ..records.limits import MAX_MAGNITUDE
from ..records.recording import Channel, Recording, peak
from ..records.units import amperes_per_unit, current_channels
from .clipping import flat_top
from .options import Inferred, Options
from .ratio import header_ratio

_LARGEST_PER_RATED = 300  # peak: a fault of 100 times the rating, fully offset
_LARGEST_SECONDARY = 5 * _LARGEST_PER_RATED  # amperes, peak
_LARGEST_SECONDARY_LOAD = 200  # amperes RMS, in a record's first cycle
_FULL_SCALE_PER_RATED = 100.0
_HEADROOM = 0.8  # an inferred full scale leaves the peak below this share of it
_BELOW_FLAT_TOP = 0.999  # so that the flat top still counts once it is rounded to the core's codes
_RESIDUAL_NAME = re.compile(r"(?<![a-z])3?i[0o4neg](?![a-z0-9])|neutral|residual", re.IGNORECASE)


@dataclass(frozen=True)
class Size:
    """How large a channel's signal is, in amperes."""

    amperes_per_unit: float
    peak: float
    load: float  # the RMS of the first cycle, offset aside

    @property
    def beyond_any_secondary(self) -> bool:
        return self.peak > _LARGEST_SECONDARY or self.load > _LARGEST_SECONDARY_LOAD


@dataclass(frozen=True)
class Levels:
    """One channel's levels, in amperes on the side of its values."""

    size: Size
    primary: bool
    rated_current: Inferred
    full_scale: Inferred
    clip_level: Inferred | None


def infer_levels(recording: Recording, channel: Channel, frequency: float, options: Options) -> Levels:
    size = _size(recording, channel, frequency)
    if size.peak > MAX_MAGNITUDE * size.amperes_per_unit:
        raise Refusal(f"{recording.label}: channel {channel.name!r} has infinite values; mark missing ones as NaN")
    # A header cannot say that it does not know the side, so the signal's size may overrule its "secondary".
    in_kiloamperes = channel.side is None and size.amperes_per_unit > 1
    primary = bool(options.ratio) or channel.side == "primary" or in_kiloamperes or size.beyond_any_secondary
    rated = _stated_rating(channel, size, primary, options)
    if rated is None:
        likely = _likely_primary_rating(recording, channel, size, frequency) if primary else _one_or_five(size)
        rated = Inferred(likely, "signal")
    clip_level = None if options.clip_level is None else Inferred(options.clip_level, "given")
    if options.full_scale is not None:
        return Levels(size, primary, rated, Inferred(options.full_scale, "given"), clip_level)
    if not clip_level and size.peak > 2 * rated.value and (flat := flat_top(recording, channel.values, frequency)):
        clip_level = Inferred(_BELOW_FLAT_TOP * flat * size.amperes_per_unit, "signal")
    return Levels(size, primary, rated, _full_scale(rated.value, max(size.peak, options.clip_level or 0)), clip_level)


def _size(recording: Recording, channel: Channel, frequency: float) -> Size:
    scale, load = amperes_per_unit(channel.unit) or 1.0, 0.0
    if recording.stretches:
        first = recording.stretches[0]
        cycle = channel.values[first.start : first.stop][: max(round(first.rate / frequency), 8)]
        cycle = cycle[np.abs(cycle) <= MAX_MAGNITUDE]
        load = float(cycle.std()) if len(cycle) else 0.0
    return Size(scale, scale * peak(channel.values), scale * load)


def _full_scale(rated: float, largest: float) -> Inferred:
    """Doubling from a fixed start gives few distinct settings, so records share compiled programs."""
    usual = _FULL_SCALE_PER_RATED * rated
    doublings = math.ceil(math.log2(max(largest / (_HEADROOM * usual), 1)))
    return Inferred(usual * 2.0**doublings, "signal" if doublings else "default")


def _stated_rating(channel: Channel, size: Size, primary: bool, options: Options) -> Inferred | None:
    if options.rated_current is not None:
        return Inferred(options.rated_current, "given")
    if options.ratio:
        return Inferred(options.ratio[0], "given")
    ratio = header_ratio(channel)
    if ratio is None or ratio[1] not in (1, 2, 5):
        return None
    stated = ratio[0] if primary else ratio[1]
    # "240, 1" may be the turns ratio of a 1200:5 CT; no recorder spans 500 times the rating.
    turns_only = ratio[1] == 1 and 500 * stated < (channel.limit or 0) * size.amperes_per_unit < 2000 * stated
    return None if turns_only or size.peak >= _LARGEST_PER_RATED * stated else Inferred(stated, "header")


# Both guesses err low: too low a rating only makes the detectors keener, and too high a one would blind them.
def _one_or_five(size: Size) -> float:
    """5 A if the peak or the load is too much for 1 A. A load that ends in a small fault may be 1 A's overload."""
    small_fault = 1.6 * size.load < size.peak < 25
    return 5.0 if size.peak > 60 or (size.load > 1.5 and not small_fault) else 1.0


def _likely_primary_rating(recording: Recording, channel: Channel, size: Size, frequency: float) -> float:
    # The first cycle may already be the fault, so the load counts only up to a fifth of the peak.
    rating = max(min(size.load, size.peak / 5), size.peak / 50, 1.0)
    if _RESIDUAL_NAME.search(channel.name):  # it carries no load, but comes from the phases' CTs
        phases = [recording.channels[index] for index in current_channels(recording.channels)[:3]]
        rating = max(rating, min((_size(recording, each, frequency).load for each in phases), default=0) / 4)
    decade = 10.0 ** math.floor(math.log10(rating))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= rating)
