"""A recording as a board takes it: codes and the settings that go with them."""

import argparse
import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...spec.errors import Refusal
from ...spec.formats import FULL_SCALE_CODE
from ...spec.settings import MIN_SAMPLES_PER_CYCLE, Settings
from ..analysis.channels import choose_channels
from ..analysis.frequency import infer_frequency
from ..analysis.options import Options
from ..analysis.plan import Plan, plan_channel
from ..analysis.ratio import with_ratio
from ..analysis.replay import code_blocks
from ..analysis.resample import core_samples
from ..ct.file import read_ct_for
from ..flags import add_reading_flags, add_settings_flags, options_from, read_options_from
from ..records.read import read_recording
from ..terminal import warn


def add_playback_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("record", type=Path, metavar="RECORD", help="a .cfg, .dat, .cff or .csv file")
    add("--channel", action="append", default=[], metavar="NAME_OR_NUMBER", help="repeat it (default: every current)")
    add_settings_flags(parser, inferred=True, kept=True)
    add_reading_flags(parser)


class Playback:
    """The method is that of `base` unless the flags name another. The levels come from the recording."""

    def __init__(self, arguments: argparse.Namespace, base: Settings) -> None:
        self._recording = read_recording(arguments.record, read_options_from(arguments))
        self._options = options_from(arguments, Options(base.method, base.detector, ct=base.ct, snlls=base.snlls))
        if arguments.ct:
            ct_file = read_ct_for(arguments.record, arguments.ct)
            self._options = dataclasses.replace(self._options, ct=ct_file.ct)
            self._recording = with_ratio(self._recording, ct_file.ratio)
        self._indices = choose_channels(self._recording, arguments.channel)
        self._frequency, warnings = infer_frequency(self._recording, arguments.frequency)
        warn(arguments.record, [*self._recording.warnings, *warnings])

    def _plans(self, indices: list[int], options: Options) -> list[Plan]:
        plans = [plan_channel(self._recording, index, self._frequency, options) for index in indices]
        for plan in plans:
            if not plan.segments:
                raise Refusal(
                    f"{self._recording.label}: channel {plan.channel.name!r} has no whole cycle that is evenly "
                    f"sampled at {MIN_SAMPLES_PER_CYCLE} samples a cycle or more"
                )
        return plans

    def pieces(self) -> Iterator[tuple[str, Settings, NDArray[np.int32]]]:
        """Each channel's evenly sampled stretches, exactly as `ctsat run` feeds them to the core."""
        for plan in self._plans(self._indices, self._options):
            for segment in plan.segments:
                yield plan.channel.name, segment.settings, np.concatenate(list(code_blocks(plan, segment)))[:, None]

    def side_by_side(self, most: int) -> tuple[list[str], Settings, NDArray[np.float64]]:
        """The longest stretch of the first channels, as fractions of one full scale that holds them all."""
        indices = self._indices[:most]
        full_scale = max(plan.levels.full_scale.value for plan in self._plans(indices, self._options))
        plans = self._plans(indices, dataclasses.replace(self._options, full_scale=full_scale))
        segment = max(plans[0].segments, key=lambda each: each.stop - each.start)
        columns = []
        for plan in plans:
            values = np.nan_to_num(plan.channel.values[segment.rows])
            samples = np.concatenate(list(core_samples(values, segment.factor, segment.cycle, 0)))
            columns.append(samples / (plan.step * FULL_SCALE_CODE))
        return [plan.channel.name for plan in plans], segment.settings, np.stack(columns, axis=1)
