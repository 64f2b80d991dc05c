"""What must hold before the prediction may replace a flagged sample. A relay trips on the output."""

from __future__ import annotations

import math

from ...language import Machine
from ...values import Value, maximum, minimum, where
from ..interface import Parameters
from .estimator import Prediction
from .evidence import Comparison
from .interval import Verdict

# Shares of the current's size.
DEFICIT = 0.08  # so much must be missing, besides what the noise accounts for
COLLAPSE, FULL_COLLAPSE = 1.5, 0.35  # a deficit that grows this fast per radian, or this far within the look-ahead
MOST_NOISE = 0.03  # a current that has hardly left the noise proves nothing
FLOWING = 0.03  # a current this large shows that the line is alive

# Cycles.
YOUNG = 1.5  # until this age, a fault is far likelier to saturate the core than to change
OUTLASTS = 0.3  # a change of fault has restarted the estimator by then

DEFICIT_NOISE = 2.0  # standard deviations
TROUGH = 0.95  # of the amplitude
MOST_OFFSET = 1.3  # amplitudes; also the most that the offset may change in a cycle
MOST_RESTARTS = 1.7  # in about a cycle; a current that needs more does not follow equation 1


def shows_saturation(
    m: Machine, p: Parameters, seen: Comparison, verdict: Verdict, drooping: Value, age: Value, noise: Value
) -> Value:
    """Whether this current has borne out a flag. Noise also raises one, and so does a fault that changes in mid-wave.

    Current must go missing. In an older fault it must also go faster than a change would take it, or else the
    estimate must outlast the deficit.
    """
    side = where(verdict.near, verdict.polarity, seen.side)
    deficit = side * seen.later_error - DEFICIT * seen.size > DEFICIT_NOISE * seen.spread
    deficit &= (verdict.near | drooping) & (noise < (MOST_NOISE * seen.size) ** 2)
    least_growth = min(COLLAPSE * 2 * math.pi * seen.lead, FULL_COLLAPSE)
    collapse = side * (seen.later_error - seen.error) > least_growth * seen.size

    since = m.state("samples since a deficit")
    since.value = minimum(since.value + (deficit | (since.value > 0)), p.cycle)
    since.set_if(deficit & (collapse | (age < YOUNG * p.cycle)), p.cycle)
    since.set_if(age == 0, 0)
    return since.value > OUTLASTS * p.cycle


def may_be_alive(m: Machine, fit: Prediction, seen: Comparison, verdict: Verdict) -> Value:
    """A CT saturates only after current has flowed its way. With none since the last trough, the line may be dead.

    A prediction that is smaller than the measurement invents nothing, and is let through.
    """
    flowed = m.state("current has flowed")
    off_trough = verdict.polarity * fit.real > -TROUGH * seen.amplitude
    flowed.value = (verdict.polarity * seen.current > FLOWING * seen.size) | (flowed.value & off_trough)
    return flowed.value | (abs(fit.current) < abs(seen.current))


def like_a_fault(m: Machine, p: Parameters, fit: Prediction, seen: Comparison, restart: Value) -> Value:
    """Restarts count by the current's size at the time, so that false starts at a fault's foot are soon forgiven."""
    restarts, largest = m.state("recent restarts"), m.state("largest size")
    restarts.value = restarts.value * (1 - 1 / p.cycle) + restart * seen.size
    largest.value = maximum(largest.value * (1 - 1 / p.cycle), seen.size)
    offset = maximum(abs(fit.offset), abs(fit.slope * p.cycle))
    return (restarts.value < MOST_RESTARTS * largest.value) & (offset < MOST_OFFSET * seen.amplitude)
