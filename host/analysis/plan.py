"""How one channel goes through the core: which rows, at what rate, under which settings."""

import math
from dataclasses import dataclass

import numpy as np

from ...spec.errors import Refusal
from ...spec.formats import FULL_SCALE_CODE
from ...spec.settings import MAX_SAMPLES_PER_CYCLE, MIN_SAMPLES_PER_CYCLE, Settings
from ..records.recording import Channel, Floats, Recording
from .levels import Levels, infer_levels
from .options import Inferred, Options
from .ratio import header_ratio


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
    number: int  # from 1, among the analog channels
    frequency: Inferred
    levels: Levels
    segments: tuple[Segment, ...]

    @property
    def step(self) -> float:
        """One sample code, in the channel's unit."""
        return self.levels.full_scale.value / self.levels.size.amperes_per_unit / FULL_SCALE_CODE


def decimation(rate: float, frequency: float) -> int | None:
    """By how much to divide a rate so that the core takes it; None if it is too slow."""
    cycle = round(rate / frequency, 1)
    return math.ceil(cycle / MAX_SAMPLES_PER_CYCLE) if cycle >= MIN_SAMPLES_PER_CYCLE else None


def plan_channel(recording: Recording, index: int, frequency: Inferred, options: Options) -> Plan:
    channel = recording.channels[index]
    levels = infer_levels(recording, channel, frequency.value, options)
    referred = _secondary_per_ampere(recording, channel, levels, options)
    segments = []
    for stretch in recording.stretches:
        factor = decimation(stretch.rate, frequency.value)
        if factor is None:
            continue
        settings = Settings(
            rate=stretch.rate / factor,
            frequency=frequency.value,
            rated_current=levels.rated_current.value * referred,
            full_scale=levels.full_scale.value * referred,
            method=options.method,
            detector=options.detector,
            ct=options.ct,
            clip_level=levels.clip_level.value * referred if levels.clip_level else None,
            snlls=options.snlls,
        )
        present = runs(~np.isnan(channel.values[stretch.start : stretch.stop])) + stretch.start
        long_enough = present[present[:, 1] - present[:, 0] > stretch.rate / frequency.value + 1]
        segments += [Segment(start, stop, factor, settings) for start, stop in long_enough.tolist()]
    return Plan(channel, index + 1, frequency, levels, tuple(segments))


def _secondary_per_ampere(recording: Recording, channel: Channel, levels: Levels, options: Options) -> float:
    """What turns the channel's amperes into those of the CT file, which refers to the secondary."""
    if options.ct is None or not levels.primary:
        return 1.0
    if ratio := options.ratio or header_ratio(channel):
        return ratio[1] / ratio[0]
    stated = channel.side == "primary" or levels.size.amperes_per_unit > 1
    if not stated and options.rated_current is not None and options.rated_current <= 5:
        return 1.0
    raise Refusal(
        f"{recording.label}: channel {channel.name!r} {'holds' if stated else 'seems to hold'} primary amperes, and a "
        "CT file refers to the secondary; give the CT's ratings, such as --ratio 1200:5 "
        "(or 5:5 if the values are secondary after all)"
    )


def runs(mask: np.ndarray) -> np.ndarray:
    """[start, stop) of each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def to_codes(values: Floats, step: float) -> np.ndarray:
    return np.clip(np.rint(values / step), -FULL_SCALE_CODE, FULL_SCALE_CODE - 1).astype(np.int32)
