"""A recorded channel's CT: learnt from the right part of the channel, and turned into a CT file's terms."""

import math
from dataclasses import replace

import numpy as np

from ...spec.errors import Refusal
from ...spec.settings import CurrentTransformer
from ..analysis.result import Analysis, ChannelResult
from ..records.recording import Floats, peak
from .file import checked_ct
from .learn import LEAST_CYCLES, Learnt, learn
from .quantities import rounded
from .span import most_distorted, span_around

TOE_CURRENT = 0.01  # of the rating, at the knee's flux: typical of the unsaturated core, which no record shows
TOE_STEPS, KNEE_STEP = (0.1, 0.3, 0.5, 0.6, 0.7, 0.75), 0.02  # of the knee's flux
_QUARTER_CYCLE = np.sin((np.arange(256) + 0.5) * math.pi / 512)


def learn_channel(
    analysis: Analysis, result: ChannelResult, row: int | None = None, remanence: float | None = None
) -> Learnt:
    """From the cycles around `row`, or else the most distorted ones. Currents are in the channel's unit."""
    plan, values = result.plan, result.measured
    segments = [each for each in plan.segments if each.stop - each.start >= LEAST_CYCLES * each.cycle]
    if row is not None:
        segments = [each for each in segments if each.start <= row < each.stop]
    if not segments:
        raise Refusal(f"it has no {LEAST_CYCLES} cycles without a gap, at 12 samples a cycle or more, to learn from")
    segment = segments[0]
    if row is None:
        found = [(*most_distorted(values[each.rows], each.cycle), each) for each in segments]
        _, row, segment = max(found, key=lambda candidate: candidate[0])
        row += segment.start
    current = values[segment.rows]
    span = span_around(current, segment.cycle, row - segment.start)
    clip = plan.levels.clip_level
    if clip and peak(current[span.start : span.stop]) * plan.levels.size.amperes_per_unit >= clip.value:
        raise Refusal("the recorder clipped it, so the flux is not known")
    neutral = _neutral(analysis, result, segment.rows)
    learnt = learn(current, segment.rate, plan.frequency.value, span, remanence, neutral)
    return replace(learnt, first_row=segment.start + learnt.first_row)


def is_residual(analysis: Analysis, result: ChannelResult) -> bool:
    """A set's sum, which has no CT of its own."""
    return any(result is each.residual for each in analysis.sets)


def _neutral(analysis: Analysis, result: ChannelResult, rows: slice) -> Floats | None:
    """What the return lead carries. It joins the secondaries as they are wired, so polarity plays no part."""
    phases = next((each.phases for each in analysis.sets if result in each.phases), None)
    if phases is None:
        return None
    amperes = sum(phase.measured[rows] * phase.plan.levels.size.amperes_per_unit for phase in phases)
    return np.nan_to_num(amperes) / result.plan.levels.size.amperes_per_unit


def as_ct(
    learnt: Learnt, resistance: float, neutral_resistance: float, amperes: float, rated: float
) -> CurrentTransformer:
    """What an excitation test would read. `amperes` is one unit of the samples, on the secondary, as `rated` is."""
    knee = learnt.knee.value
    top = 1 + np.interp(2 * learnt.most_current, learnt.current, learnt.flux) / knee
    steps = np.r_[TOE_STEPS, np.arange(0.8, min(max(top, 1.02), 2) + KNEE_STEP, KNEE_STEP)]
    swing = steps[:, None] * _QUARTER_CYCLE
    current = amperes * np.interp((swing - 1) * knee, learnt.flux, learnt.current, left=0)
    current += math.sqrt(2) * TOE_CURRENT * rated * swing
    loop = learnt.loop_resistance(resistance, neutral_resistance)
    volts = steps * learnt.volts_per_ohm.value * amperes * loop
    points = [(rounded(v, 5), rounded(a, 4)) for v, a in zip(volts, np.sqrt(np.mean(current**2, axis=1)), strict=True)]
    inductance = rounded(learnt.time_constant.value * loop, 3)
    return checked_ct(resistance, inductance, learnt.frequency, points, neutral_resistance)
