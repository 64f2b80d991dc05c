"""The decision stage: a bend towards zero starts an interval, and the pseudo-flux or a second bend ends it."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ...spec.detector_registers import GAIN_FRACTION, NOISE_GAIN_FRACTION
from .fixed import Codes, Flags, magnitude

NOISE_BITS = 5  # the noise is the mean size of about 32 bends
REVERSAL_GAIN = 32  # added against the knee's polarity, or an interval's end could start one of the other sign
MEMORY = 15  # trust in a knee: renewed by a large current's collapse, less 1 at other starts, halved at a lapse
DECISION_SETTINGS = ("pickup", "level_gain", "noise_gain", "settle", "lapse", "guard", "faint_landing")


class Verdict(NamedTuple):
    saturated: Flags
    negative: Flags


class Decision:
    """docs/detectors.md gives the rules in words."""

    def __init__(
        self, pickup: int, level_gain: int, noise_gain: int, settle: int, lapse: int, guard: int, faint_landing: int
    ) -> None:
        self._settings = pickup, level_gain, noise_gain, settle, lapse, guard, faint_landing
        self._counts, self._flags = np.zeros(6, np.int64), np.zeros(6, np.bool_)

    def feed(
        self, bend: Codes, flux: Codes, level: Codes, peak: Codes, below_zero: Flags, high: Flags, credible: Flags
    ) -> Verdict:
        """`flux`, `below_zero` and `high` describe the judged sample, which is one before the bend's newest."""
        evidence = magnitude(bend), bend < 0, flux, level, peak, below_zero, high, credible
        return Verdict(*_decide(*evidence, self._counts, self._flags, *self._settings))


@njit(cache=True)
def _decide(
    size: Codes,
    downward: Flags,
    flux: Codes,
    level: Codes,
    peak: Codes,
    below_zero: Flags,
    high: Flags,
    credible: Flags,
    counts: Codes,
    flags: Flags,
    pickup: int,
    level_gain: int,
    noise_gain: int,
    settle: int,
    lapse: int,
    guard: int,
    faint_landing: int,
) -> tuple[Flags, Flags]:
    verdicts, polarities = np.empty(len(size), np.bool_), np.empty(len(size), np.bool_)
    # `age` counts samples since a start; `blind` those left of the guard; `hint` those left for a landing.
    noise, knee, age, memory, blind, hint = counts
    # `bent`: this interval began with a bend. `settled` and `warm`: `settle` and the first `lapse` have passed.
    saturated, negative, bent, settled, warm, was_below_zero = flags
    for n in range(len(size)):
        # What this sample shows.
        armed, same_side = memory > 0, below_zero[n] == negative
        caution = REVERSAL_GAIN if high[n] and not same_side else 0
        gain = level_gain + (caution if armed else peak[n])
        threshold = (level[n] * gain >> GAIN_FRACTION) + ((noise >> NOISE_BITS) * noise_gain >> NOISE_GAIN_FRACTION)
        strong, weak = size[n] > threshold, size[n] > threshold >> 1
        inward, crossed = downward[n] != below_zero[n], below_zero[n] != was_below_zero
        beyond_knee = flux[n] < knee if negative else flux[n] > knee

        # Which rules apply.
        free = not (bent and same_side)
        picked_up, possible = level[n] > pickup, free and inward and high[n]
        eligible = possible and warm and picked_up and not blind and not crossed
        repeat = possible and strong and armed and same_side
        faint = eligible and weak and credible[n]
        onset = (eligible and strong) or repeat or (faint and armed and same_side)
        landing = hint > 0 and (weak if faint_landing else strong) and downward[n] == negative and not high[n]
        suspect = faint and not armed
        recovery = bent and settled and weak and downward[n] != negative
        start = onset or landing
        disturbed = crossed or (strong and not inward)

        # What to remember.
        if onset or recovery or (suspect and not hint):
            knee = flux[n]
        if onset or suspect:
            negative = below_zero[n]
        if not (saturated and strong):
            noise += size[n] - (noise >> NOISE_BITS)
        if landing or (strong and picked_up and (onset or (bent and not settled))):
            memory = MEMORY
        elif start:
            memory -= 1
        elif age == lapse:
            memory >>= 1
        saturated = start or (armed and beyond_knee and not recovery)
        bent = start or (bent and saturated)
        settled = not start and (settled or age == settle)
        warm = warm or age == lapse
        age = 0 if start or age == lapse else age + 1
        blind = guard if disturbed else max(blind - 1, 0)
        hint = 0 if start else guard if suspect else max(hint - 1, 0)
        was_below_zero = below_zero[n]
        verdicts[n], polarities[n] = saturated, saturated and negative
    counts[:] = noise, knee, age, memory, blind, hint
    flags[:] = saturated, negative, bent, settled, warm, was_below_zero
    return verdicts, polarities
