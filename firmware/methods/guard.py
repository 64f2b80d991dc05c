"""Stands between every method's estimate and the output. docs/guard.md gives its promises.

It sees only the measurement and the settings. Nothing here is fitted: each number is a stated worst case.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Final

from ..language import Machine
from ..values import Operand, Value, clamp, maximum, minimum, where
from .channel import Channel
from .interface import Estimate, aligned
from .records import Memory, kept

CYCLE: Final = 2 * math.pi
MEMORY: Final = 10 * CYCLE  # the time constant with which the flux and the peak are forgotten
WORST_LAG: Final = 2.0  # the burden's X/R, by which the flux leads the current's integral
LEAST_SWING: Final = (1 - 0.8) / 1.25  # of the knee: 80 % remanence, and a burden a quarter above the CT file's
LOAD_MARGIN: Final = 1.2
HEAVIEST_LOAD: Final = 1.2 * math.sqrt(2)  # rated currents: more is a fault, unless it lasts
LOAD_TIME: Final = 100 * CYCLE  # the time constant with which a lasting current becomes the load
NOISE_SHARE: Final = 0.015  # of the peak
MOST_GAIN: Final = 30.0  # correction for each ampere measured above the load: a saturated core passes about 1/30
MOST_OVER_PEAK: Final = 10.0
UNSURE_CUT: Final = 0.1  # of the peak
LARGEST_CODE: Final = 2.0**17


@dataclass(frozen=True)
class Levels:
    age: Value = kept()  # since the reset
    peak: Value = kept(0, LARGEST_CODE)
    load: Value = kept()  # its peak
    upswing: Value = kept()  # flux gained since its lowest
    downswing: Value = kept()

    @property
    def upper(self) -> Value:
        """Whether the flux is in the upper half of its swing."""
        return self.upswing > self.downswing

    @property
    def side(self) -> Value:
        return where(self.upper, 1, -1)

    @property
    def floor(self) -> Value:
        """What may be load or noise."""
        return maximum(LOAD_MARGIN * self.load, NOISE_SHARE * self.peak)


@dataclass(frozen=True)
class Loop:
    credit: Value = kept()  # the correction that this loop of current has earned
    quiet: Value = kept()  # since it last earned any
    top: Value = kept()  # its largest correction


@dataclass(frozen=True)
class Sum:
    size: Value = kept(0, 4 * LARGEST_CODE)  # of the set's sum, a radian ago
    silent: Value = kept(0, CYCLE)  # since this phase last showed any current towards its knee


def measure(was: Levels, channel: Channel, x: Value, residual: Operand) -> Levels:
    step, fading = channel.step, 1 - channel.step / MEMORY
    peak = maximum(was.peak * fading, abs(x))
    heaviest, drift = HEAVIEST_LOAD * channel.rated, (abs(was.load) + channel.rated) * (step / LOAD_TIME)
    load = minimum(abs(was.load) + clamp(peak - abs(was.load), -drift, drift), maximum(peak, heaviest))
    load = where(abs(was.age) < CYCLE, minimum(peak, heaviest), load)
    drive = x + channel.neutral * residual  # a shared return lead drives flux too
    upswing = clamp(was.upswing * fading + step * drive, 0, CYCLE * peak)
    downswing = clamp(was.downswing * fading - step * drive, 0, CYCLE * peak)
    return Levels(abs(was.age) + step, peak, load, upswing, downswing)


def shown_by_sum(was: Sum, now: Levels, step: Operand, x: Value, residual: Value) -> tuple[Sum, Value]:
    """A fully offset fault can leave less than the load in its own phase. It goes on while the sum keeps growing."""
    push, noise = now.side * x, NOISE_SHARE * now.peak
    silent = where(push > noise, 0, where(push < -now.peak / 4, CYCLE, was.silent + step))
    growth = abs(residual) - was.size
    shown = where(silent < CYCLE / 4, minimum(abs(residual) - maximum(now.floor, now.peak / 8), 3 * growth - noise), 0)
    return Sum(was.size + step * growth, silent), shown


def limit(
    was: Loop, before: Levels, now: Levels, channel: Channel, x: Value, shown: Value, estimate: Estimate
) -> tuple[Loop, Estimate]:
    """`shown` is how far a loop of current has been seen to pass the floor, in the direction of the flux."""
    # Its correction must start within a quarter of a cycle, and end within one.
    quiet = where(shown > 0, 0, abs(was.quiet) + channel.step)
    valid = (quiet < where(was.top, CYCLE, CYCLE / 4)) & (now.upper == before.upper)
    credit = maximum(where(valid, was.credit * (1 - channel.step / CYCLE), 0), MOST_GAIN * shown)

    wanted = estimate.current - x
    sign = where(wanted > 0, 1, -1)
    push = sign * x
    # On an inductive burden the flux is at a knee before the current's integral is.
    at_knee = sign * (now.upswing - now.downswing) + 2 * WORST_LAG * maximum(push, 0) > 0
    if isinstance(channel.knee, Value) or channel.knee:
        at_knee &= now.upswing + now.downswing + channel.lag * abs(x) >= LEAST_SWING * channel.knee
    allowed = maximum(where(sign == now.side, credit, 0), MOST_GAIN * (push - now.floor))
    room = minimum(MOST_OVER_PEAK * now.peak, channel.largest) - push
    asked = where(estimate.replace, abs(wanted), 0)
    granted = where(at_knee, maximum(minimum(asked, allowed, room), 0), 0)

    # Once the correction has clearly fallen, the loop is past its peak: it cannot rise again on the same credit.
    spent = granted < where(quiet < CYCLE / 4, 0.5, 0.95) * was.top
    loop = Loop(where(spent, granted, credit), quiet, where(spent, granted, maximum(was.top, granted)))
    unsure = (asked - granted > UNSURE_CUT * now.peak) | estimate.unsure
    return loop, replace(estimate, current=x + sign * granted, replace=granted > 0, unsure=unsure)


def guard_for(m: Machine, running: Callable[[], Channel]) -> Callable[[Estimate], Estimate]:
    """Call this before the phases' loops, and its result on each phase's final estimate."""
    levels, loops = Memory(m.state, "guard", Levels()), Memory(m.state, "guard", Loop())
    if m.has_sets:
        sums, total = Memory(m.state, "guard", Sum()), m.local(0, "measured sum")
        with m.each_phase():
            total.value += running().to_sum * aligned(m).current

    def guard(estimate: Estimate) -> Estimate:
        channel, x, before = running(), aligned(m).current, levels.recall()
        now = measure(before, channel, x, total.value * channel.from_sum if m.has_sets else 0.0)
        shown = now.side * x - now.floor
        if m.has_sets:
            of_sum, by_sum = shown_by_sum(sums.recall(), now, channel.step, x, total.value * channel.from_sum)
            sums.keep(of_sum)
            shown = maximum(shown, by_sum)
        loop, estimate = limit(loops.recall(), before, now, channel, x, shown, estimate)
        levels.keep(now)
        loops.keep(loop)
        return estimate

    return guard
