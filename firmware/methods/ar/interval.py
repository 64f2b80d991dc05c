"""The detector's intervals, widened to take in the shoulders on which the core draws a little current already."""

from __future__ import annotations

from dataclasses import dataclass

from ...language import Machine
from ...values import Value, clamp, maximum, rough_exp2, rough_reciprocal, where
from ..interface import Measurement

KNEE_MEMORY = 3.0  # cycles for which the flux at the last onset marks the knee
KNEE_LEAD = 0.008  # cycles by which the knee comes before the flag

# The magnetising current to expect outside an interval, as a share of the current's size.
AT_KNEE = -6  # as a power of two
HALVINGS = 3.0  # as the flux falls below the knee by as much as it rose above it
SHOULDER = 1.4  # in that same unit: how far below the knee a correction is still made
DEEPEST = 6.0  # in that same unit; it keeps the power of two in range
BEFORE_FLAG, LONG_BEFORE_FLAG = 0.008, 0.001  # one sample before a flag, and further ahead of it


@dataclass(frozen=True)
class Verdict:
    """About one sample."""

    flagged: Value  # by the detector
    inside: Value  # flagged, or with flux beyond the knee
    near: Value  # inside, or on a shoulder
    polarity: Value  # ±1, of the present or latest interval; 0 before the first
    variance: Value  # the square of the magnetising current to expect on a shoulder, as a share of the current's size


def judge(m: Machine, cycle: float, lead: int, newest: Measurement, current: Value, before: Value) -> Verdict:
    """The verdict on `current`, which is `lead` samples behind the newest, so that each flag is seen coming."""
    last_polarity, known_for = m.state("polarity"), m.state("knee's samples left")
    flux, top = m.state("flux past the knee"), m.state("most flux past the knee")

    flags = m.taps(where(newest.negative, -newest.saturated, newest.saturated), lead + 1, "flags")
    flag, last_flag = flags[lead], flags[lead + 1]
    later, following = flags[0], flags[lead - 1]
    for coming in flags[1 : lead - 1]:
        later = where(coming, coming, later)
    polarity = last_polarity.value
    for coming in (later, following, flag):
        polarity = where(coming, coming, polarity)
    approaching = where(following, BEFORE_FLAG**2, abs(later) * LONG_BEFORE_FLAG**2)

    remembered = (polarity == last_polarity.value) * maximum(known_for.value - 1, 0)
    known_for.value, last_polarity.value = where(flag, KNEE_MEMORY * cycle, remembered), polarity
    known = known_for.value > 0

    # The pseudo-flux is twice the sum of the current, counted from the knee towards saturation.
    onset = where(flag == last_flag, 0, flag)
    summed = flux.value + polarity * (current + before)
    flux.value = where(onset, abs(current) * (2 * KNEE_LEAD * cycle), known * summed)
    top.value = where(onset, flux.value, maximum(top.value, flux.value))
    depth = flux.value * rough_reciprocal(top.value + 1)

    inside = abs(flag) | (flux.value > 0)
    near = inside | (approaching > 0) | (known & (depth > -SHOULDER))
    leaving = known * rough_exp2(2 * HALVINGS * clamp(depth, -DEEPEST, 0), 2 * AT_KNEE)
    return Verdict(abs(flag), inside, near, polarity, maximum(leaving, where(flag, 0, approaching)))
