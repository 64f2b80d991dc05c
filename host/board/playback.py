"""A recording as a board takes it: codes and the settings that go with them."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...spec.bay import Bay
from ...spec.errors import Refusal
from ...spec.formats import FULL_SCALE_CODE
from ...spec.link.setup import Setup
from ...spec.settings import MIN_SAMPLES_PER_CYCLE, Settings
from ..analysis.options import Options
from ..analysis.plan import Plan, Segment, plan_channel, secondary_per_ampere
from ..analysis.prepare import Prepared, prepare
from ..analysis.ratio import with_ratio
from ..analysis.replay import frame_blocks
from ..analysis.resample import core_samples
from ..bay.description import SHARED, BayFile
from ..ct.file import read_ct_for
from ..flags import add_reading_flags, add_settings_flags, options_from, read_options_from
from ..records.read import read_recording
from ..records.recording import Channel
from ..records.units import volts_per_unit
from ..terminal import warn
from .inputs import inputs_of

_LARGEST_FACTOR = 1000  # of a resampling ratio


class Piece(NamedTuple):
    """A lone channel or a set, over one evenly sampled stretch."""

    names: list[str]
    bay: Bay
    codes: NDArray[np.int32]


def add_playback_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("record", type=Path, metavar="RECORD", help="a recording, in any format that `ctsat run` reads")
    add("--channel", action="append", default=[], metavar="NAME_OR_NUMBER", help="repeat it (default: every current)")
    add_settings_flags(parser, inferred=True, kept=True, bay=True)
    add_reading_flags(parser)


class Playback:
    """The method is that of `base` unless the flags name another.

    Levels and sets come from `--bay`, else from the bay of `base` if the recording has all its channels by name, else
    from the recording. A board that only detects is given no `sets`.
    """

    def __init__(self, arguments: argparse.Namespace, base: Setup, *, sets: bool = True) -> None:
        self._recording, self._wanted = (
            read_recording(arguments.record, read_options_from(arguments)),
            arguments.channel,
        )
        fed = {base.wired.channels[place].name for place in range(base.channels) if place not in base.wired.derived}
        recorded = {channel.name for channel in self._recording.channels}
        self.follows_board = bool(base.bay) and not arguments.bay and fed <= recorded
        settings, ct = base.settings, None if base.bay or arguments.bay else base.settings.ct
        usual = Options(settings.method, settings.detector, ct=ct, snlls=settings.snlls, look_ahead=settings.look_ahead)
        self._options = options_from(arguments, usual)
        if self.follows_board and base.bay:
            unset: dict[str, Any] = dict.fromkeys(SHARED)
            self._options = replace(self._options, bay=replace(BayFile.of(base.bay), **unset))
        if not sets:
            self._options = replace(self._options, phases=())
        if arguments.ct:
            ct_file = read_ct_for(arguments.record, arguments.ct)
            self._options = replace(self._options, ct=ct_file.ct)
            self._recording = with_ratio(self._recording, ct_file.ratio)
        self._prepared = prepare(self._recording, self._wanted, self._options)
        warn(arguments.record, [*self._recording.warnings, *self._prepared.warnings])

    def pieces(self) -> Iterator[Piece]:
        """Exactly as `ctsat run` feeds them to the core."""
        groups = [group for group in self._prepared.groups_run if group.segments]
        if not groups:
            raise self._unfit(self._prepared.groups_run[0].plans[0])
        for group in groups:
            for segment in range(len(group.segments)):
                codes = np.concatenate(list(frame_blocks(group, segment)))
                yield Piece([plan.channel.name for plan in group.plans], group.bay(segment), codes)

    def side_by_side(self, most: int) -> tuple[list[str], Settings, NDArray[np.float64]]:
        """The longest stretch of the first channels, as fractions of one full scale that holds them all."""
        plans = self._recorded(self._prepared)[:most]
        options = replace(self._options, full_scale=max(plan.levels.full_scale.value for plan in plans))
        plans = [plan_channel(self._recording, plan.number - 1, plan.frequency, options) for plan in plans]
        segment, columns = self._longest(plans[0]), []
        for plan in plans:
            values = np.nan_to_num(plan.channel.values[segment.rows])
            samples = np.concatenate(list(core_samples(values, segment.factor, segment.cycle, 0)))
            columns.append(samples / (plan.step * FULL_SCALE_CODE))
        return [plan.channel.name for plan in plans], segment.settings, np.stack(columns, axis=1)

    def on_inputs(self, setup: Setup) -> NDArray[np.float64]:
        """The longest stretch as the inputs of a board with the `--bay` would see it: fractions of their full scales,
        at its rate. A voltage is the recording's channel of its name, or zero."""
        from scipy.signal import resample_poly

        plans = self._recorded(prepare(self._recording, [], self._options))
        segment, inputs = self._longest(plans[0]), inputs_of(setup)
        signal = np.zeros((segment.stop - segment.start, max(inputs) + 1))
        currents = (place for place, each in inputs.items() if each.unit == "A")
        for place, plan in zip(currents, plans, strict=False):
            referred = secondary_per_ampere(self._recording, plan.channel, plan.levels)
            signal[:, place] = plan.channel.values[segment.rows] * plan.levels.size.amperes_per_unit * referred
        recorded = {channel.name: channel for channel in self._recording.channels}
        for place, each in inputs.items():
            if each.unit == "V" and each.name in recorded:
                signal[:, place] = _primary_volts(recorded[each.name])[segment.rows]
            signal[:, place] /= each.full_scale
        ratio = Fraction(setup.settings.rate / segment.rate).limit_denominator(_LARGEST_FACTOR)
        return np.asarray(resample_poly(np.nan_to_num(signal), *ratio.as_integer_ratio(), padtype="line"))

    def _recorded(self, prepared: Prepared) -> list[Plan]:
        return [plan for group, place in prepared.outputs if (plan := prepared.groups[group].plans[place]).number]

    def _longest(self, plan: Plan) -> Segment:
        if not plan.segments:
            raise self._unfit(plan)
        return max(plan.segments, key=lambda each: each.stop - each.start)

    def _unfit(self, plan: Plan) -> Refusal:
        return Refusal(
            f"{self._recording.label}: channel {plan.channel.name!r} has no whole cycle of a waveform that is evenly "
            f"sampled at {MIN_SAMPLES_PER_CYCLE} samples a cycle or more"
        )


def _primary_volts(channel: Channel) -> NDArray[np.float64]:
    ratio = (channel.primary or 1) / (channel.secondary or 1) if channel.side == "secondary" else 1
    return channel.values * (volts_per_unit(channel.unit) or 1) * ratio
