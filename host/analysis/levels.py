"""A channel's rating and range: as given, else from the header where that is believable, else from the signal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...spec.errors import Refusal
from ..bay.description import LEVELS, ChannelEntry
from ..records.limits import MAX_MAGNITUDE
from ..records.recording import Channel, Recording, peak
from ..records.units import amperes_per_unit, current_channels, volts_per_unit
from .clipping import flat_top
from .cycles import Cycles, cut
from .options import Inferred, Options
from .ratio import header_ratio
from .screening import is_magnitude, is_noise, noise_peak
from .set_names import named_as_residual

_LARGEST_PER_RATED = 300  # peak: a fault of 100 times the rating, fully offset
_LARGEST_SECONDARY = 5 * _LARGEST_PER_RATED  # amperes, peak
_LARGEST_SECONDARY_LOAD = 200  # amperes RMS, in a record's first cycle
_FULL_SCALE_PER_RATED = 100.0
_HEADROOM = 0.8  # an inferred full scale leaves the peak below this share of it
_BELOW_FLAT_TOP = 0.999  # so that the flat top still counts once it is rounded to the core's codes
_LEAST_RATING = 1.0

MAGNITUDE = "never changes sign: a relay's magnitude, or an offset, and no waveform"
NOISE = "only noise, with no current at the power frequency"
UNSCALED = "volts, too few to be flagged as amperes; give the probe's --scale"


@dataclass(frozen=True)
class Size:
    """How large a channel's signal is, in amperes."""

    amperes_per_unit: float
    peak: float
    load: float  # the RMS of the first cycle, offset aside
    noise: float = 0.0  # its peak while the line is dead; looked for only where the rating is guessed

    @property
    def beyond_any_secondary(self) -> bool:
        return self.peak > _LARGEST_SECONDARY or self.load > _LARGEST_SECONDARY_LOAD

    @classmethod
    def largest(cls, sizes: Sequence["Size"]) -> Self:
        """In the first one's unit."""
        figures = (max(getattr(size, name) for size in sizes) for name in ("peak", "load", "noise"))
        return cls(sizes[0].amperes_per_unit, *figures)

    def times(self, factor: float) -> "Size":
        return Size(self.amperes_per_unit, factor * self.peak, factor * self.load, factor * self.noise)


@dataclass(frozen=True)
class Levels:
    """One channel's levels, in amperes on the side of its values."""

    size: Size
    primary: bool
    rated_current: Inferred
    full_scale: Inferred
    clip_level: Inferred | None
    largest_fault_current: float | None = None
    ratio: tuple[float, float] | None = None  # the CT's ratings, where they are known
    side_stated: bool = False  # by the user, the header or the unit
    scale: float | None = None  # volts per ampere, for a channel in volts
    no_waveform: str = ""  # why it must not be rebuilt as a lone channel
    withheld: bool = False  # it is rated above its peak, so that it is left as measured

    @property
    def primary_per_ampere(self) -> float:
        return self.ratio[0] / self.ratio[1] if self.ratio and not self.primary else 1.0

    @property
    def magnitude(self) -> bool:
        return self.no_waveform == MAGNITUDE


def infer_levels(
    recording: Recording,
    channel: Channel,
    frequency: float,
    options: Options,
    entry: ChannelEntry | None = None,
    among: Size | None = None,
) -> Levels:
    """`entry` is the channel's in a bay file. For a member of a set, guesses go by the size of the set: `among`."""
    entry = entry or ChannelEntry(channel.name)
    scale = None if amperes_per_unit(channel.unit) else options.scale or entry.scale
    size = _size(recording, channel, frequency, scale)
    if size.peak > MAX_MAGNITUDE * size.amperes_per_unit:
        raise Refusal(f"{recording.label}: channel {channel.name!r} has infinite values; mark missing ones as NaN")
    whole = size if among is None else Size.largest([size, among])
    # A header cannot say that it does not know the side, so the signal's size may overrule its "secondary".
    in_kiloamperes = channel.side is None and (amperes_per_unit(channel.unit) or 1) > 1
    said_primary = entry.side == "primary" if entry.side else channel.side == "primary" or in_kiloamperes
    primary = bool(options.ratio) or said_primary or (not entry.side and (among or size).beyond_any_secondary)
    given = _given_levels(options, entry, primary)

    rated = _given(given["rated_current"]) or _header_rating(channel, size, primary)
    least = rated.value if rated else _LEAST_RATING  # nothing smaller is rebuilt, so it needs no screening
    cycles = cut(recording, [channel.values], frequency) if among is None and size.peak > least else None
    no_waveform = _screen(cycles, channel, rated, scale) if among is None else ""
    if rated is None:
        if cycles and not no_waveform:
            size = whole = replace(size, noise=noise_peak(cycles) * size.amperes_per_unit)
        rated = Inferred(_likely_rating(recording, channel, frequency, among or size, primary, among is None), "signal")

    full_scale, clip_level = _given(given["full_scale"]), _given(given["clip_level"])
    if full_scale is None:
        full_scale = _full_scale(rated.value, max(whole.peak, given["clip_level"] or 0))
        if not clip_level and size.peak > 2 * rated.value and (flat := flat_top(recording, channel.values, frequency)):
            clip_level = Inferred(_BELOW_FLAT_TOP * flat * size.amperes_per_unit, "signal")
    ratio = options.ratio or entry.ratio or header_ratio(channel)
    stated = bool(options.ratio or entry.side or said_primary)
    return Levels(
        size, primary, rated, full_scale, clip_level, given["largest_fault_current"], ratio, stated, scale, no_waveform
    )


def for_sum(phase: Levels, largest: float) -> Levels:
    """Those of a derived sum, whose `largest` value is in the phase's unit. An inferred range grows to hold it."""
    size = replace(phase.size, peak=largest * phase.size.amperes_per_unit)
    grown = _full_scale(phase.rated_current.value, size.peak)
    kept = phase.full_scale.source == "given" or phase.full_scale.value >= grown.value
    return replace(phase, size=size, full_scale=phase.full_scale if kept else grown, clip_level=None)


def rated_above_peak(levels: Levels) -> Levels:
    return replace(levels, rated_current=Inferred(_round_up(levels.size.peak), "signal"), withheld=True)


def _given(value: float | None) -> Inferred | None:
    return None if value is None else Inferred(value, "given")


def _given_levels(options: Options, entry: ChannelEntry, primary: bool) -> dict[str, float | None]:
    """On the side of the values. Those of a bay file's channel that has a ratio are secondary."""
    ratio = entry.ratio and (options.ratio or entry.ratio)
    factor = ratio[0] / ratio[1] if ratio and primary else 1.0
    filed = {name: value * factor for name in LEVELS if (value := getattr(entry, name))}
    if options.ratio or (entry.ratio and not entry.rated_current):
        filed["rated_current"] = (options.ratio or entry.ratio or ())[0 if primary else 1]
    return {name: getattr(options, name) or filed.get(name) for name in LEVELS}


def _screen(cycles: Cycles | None, channel: Channel, rated: Inferred | None, scale: float | None) -> str:
    given = rated is not None and rated.source == "given"
    if cycles is None:
        return UNSCALED if volts_per_unit(channel.unit) and not (scale or given) else ""
    if is_magnitude(cycles):
        return MAGNITUDE
    return NOISE if not given and is_noise(cycles) else ""


def _size(recording: Recording, channel: Channel, frequency: float, volts_per_ampere: float | None = None) -> Size:
    scale, load = amperes_per_unit(channel.unit) or 1.0, 0.0
    if volts_per_ampere:
        scale = (volts_per_unit(channel.unit) or 1.0) / volts_per_ampere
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


def _header_rating(channel: Channel, size: Size, primary: bool) -> Inferred | None:
    ratio = header_ratio(channel)
    if ratio is None or ratio[1] not in (1, 2, 5):
        return None
    stated = ratio[0] if primary else ratio[1]
    # "240, 1" may be the turns ratio of a 1200:5 CT; no recorder spans 500 times the rating.
    turns_only = ratio[1] == 1 and 500 * stated < (channel.limit or 0) * size.amperes_per_unit < 2000 * stated
    return None if turns_only or size.peak >= _LARGEST_PER_RATED * stated else Inferred(stated, "header")


def _likely_rating(
    recording: Recording, channel: Channel, frequency: float, size: Size, primary: bool, lone: bool
) -> float:
    """It errs low, since too high a rating would blind the detectors; but it is above the noise."""
    if not primary:
        return _round_up(max(_one_or_five(size), size.noise))
    # The first cycle may already be the fault, so the load counts only up to a fifth of the peak.
    rating = max(min(size.load, size.peak / 5), size.peak / 50, size.noise, _LEAST_RATING)
    if lone and named_as_residual(channel):  # it carries no load, but its CT is like the phases'
        phases = [recording.channels[index] for index in current_channels(recording.channels)[:3]]
        rating = max(rating, min((_size(recording, each, frequency).load for each in phases), default=0) / 4)
    return _round_up(rating)


def _one_or_five(size: Size) -> float:
    """5 A if the peak or the load is too much for 1 A. A load that ends in a small fault may be 1 A's overload."""
    small_fault = 1.6 * size.load < size.peak < 25
    return 5.0 if size.peak > 60 or (size.load > 1.5 and not small_fault) else 1.0


def _round_up(rating: float) -> float:
    decade = 10.0 ** math.floor(math.log10(rating))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= rating)
