"""What is followed sample by sample, between windows."""

from __future__ import annotations

from dataclasses import dataclass

from ...language import History, Machine
from ...values import Value, maximum, minimum, where
from ..interface import Measurement, Parameters

RISE, LEAST_RISE = 1.25, 0.3  # a fault passes the recent peak by this factor and this many rated currents
OFFSET_PEAK = 1.5  # amplitudes that a fault which is already known may reach
STILL = 0.06  # of the current's size; a secondary that moves less is dead, not saturated,
STILL_CYCLES, STILL_PAST_WINDOW = 0.85, 0.3  # if that lasts this long, and this much longer than a window
BEND_CYCLES = 2.0  # over which a sharp bend is forgotten
TRAPEZOID_ERROR = 0.2  # of a second difference: what the trapezoidal rule may miss across a collapse


@dataclass(frozen=True)
class Hint:
    """What was seen within the window, between its points too."""

    saturated: Value  # the detector's flag, on any sample
    polarity: Value  # of the latest flag
    flux_error: Value


def hint(m: Machine, p: Parameters, x: Measurement, samples: History, span: int) -> Hint:
    left, polarity, bend = m.state("flag's samples left"), m.state("flag's polarity"), m.state("sharpest bend")
    left.value = where(x.saturated, span + 1, maximum(left.value - 1, 0))
    polarity.set_if(x.saturated, where(x.negative, -1, 1))
    bend.value = maximum(bend.value * (1 - 1 / (BEND_CYCLES * p.cycle)), abs(x.current + samples[2] - 2 * samples[1]))
    return Hint(left.value > 0, polarity.value, TRAPEZOID_ERROR * bend.value)


def rises(m: Machine, p: Parameters, x: Measurement, samples: History, known_size: Value) -> Value:
    """Whether the newest sample is well above the last cycle or two, not counting the last eighth of a cycle."""
    count, this_cycle, last_cycle = m.state("peak count"), m.state("this peak"), m.state("last peak")
    peak = maximum(this_cycle.value, abs(samples[max(int(p.cycle / 8), 1)]))
    # A CT that is recovering shows more of the same fault each cycle, which is no inception.
    known = maximum(peak, last_cycle.value, OFFSET_PEAK * known_size)
    full = count.value >= p.cycle - 1
    last_cycle.set_if(full, peak)
    this_cycle.value = where(full, 0, peak)
    count.value = where(full, 0, count.value + 1)
    return abs(x.current) > RISE * known + LEAST_RISE * p.rated


def stands_still(m: Machine, p: Parameters, x: Measurement, size: Value, span: int) -> Value:
    """A dead line looks like deep saturation, but a live CT leaves saturation in every cycle."""
    level, count = m.state("still level"), m.state("still count")
    moved = abs(x.current - level.value) > STILL * size
    level.set_if(moved, x.current)
    count.value = where(moved, 0, minimum(count.value + 1, 2 * p.cycle))
    return count.value > max(STILL_CYCLES * p.cycle, span + STILL_PAST_WINDOW * p.cycle)
