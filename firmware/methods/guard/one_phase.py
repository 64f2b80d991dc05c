"""What one CT can have lost, given what it has shown."""

import math
from dataclasses import dataclass, replace
from typing import Final

from ...values import Operand, Value, clamp, maximum, minimum, where
from ..channel import Channel
from ..interface import Estimate
from ..records import kept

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
TRIFLE: Final = 0.04  # of the peak: a correction that is still under this after a quarter of a cycle stays so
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
class Watch:
    levels: Levels = Levels()
    loop: Loop = Loop()


@dataclass(frozen=True)
class Request:
    """The sizes of an estimate's correction."""

    sign: Value
    possible: Value  # what the flux and the limits allow
    own: Value  # what the phase's own current has earned of that
    least: Value  # any less leaves the sample unsure
    same_half: Value  # the flux has not passed the middle of its swing since the last sample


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


def earn(was: Loop, shown: Value, same_half: Value, step: Operand) -> Loop:
    """`shown` is how far a loop of current has been seen to pass the floor, in the direction of the flux."""
    # Its correction must start within a quarter of a cycle, and end within one.
    quiet = where(shown > 0, 0, abs(was.quiet) + step)
    valid = (quiet < where(was.top, CYCLE, CYCLE / 4)) & same_half
    return Loop(maximum(where(valid, was.credit * (1 - step / CYCLE), 0), MOST_GAIN * shown), quiet, was.top)


def spend(loop: Loop, granted: Value, peak: Value) -> Loop:
    """Once the correction has clearly fallen, the loop is past its peak: it cannot rise again on the same credit."""
    fresh = loop.quiet < CYCLE / 4
    spent = granted < where(fresh, 0.5, 0.95) * loop.top
    credit = where(fresh | (loop.top > TRIFLE * peak), loop.credit, minimum(loop.credit, TRIFLE * peak))
    return Loop(where(spent, granted, credit), loop.quiet, where(spent, granted, maximum(loop.top, granted)))


def possible(now: Levels, channel: Channel, sign: Value, x: Value) -> Value:
    push = sign * x
    # On an inductive burden the flux is at a knee before the current's integral is.
    at_knee = sign * (now.upswing - now.downswing) + 2 * WORST_LAG * maximum(push, 0) > 0
    if isinstance(channel.knee, Value) or channel.knee:
        at_knee &= now.upswing + now.downswing + channel.lag * abs(x) >= LEAST_SWING * channel.knee
    return where(at_knee, maximum(minimum(MOST_OVER_PEAK * now.peak, channel.largest) - push, 0), 0)


def advance(was: Watch, channel: Channel, x: Value, residual: Operand, estimate: Estimate) -> tuple[Watch, Request]:
    now, wanted = measure(was.levels, channel, x, residual), estimate.current - x
    sign, asked = where(wanted > 0, 1, -1), where(estimate.replace, abs(wanted), 0)
    same_half = now.upper == was.levels.upper
    loop = earn(was.loop, now.side * x - now.floor, same_half, channel.step)
    size = minimum(asked, possible(now, channel, sign, x))
    own = minimum(size, maximum(where(sign == now.side, loop.credit, 0), MOST_GAIN * (sign * x - now.floor)))
    return Watch(now, spend(loop, own, now.peak)), Request(sign, size, own, asked - UNSURE_CUT * now.peak, same_half)


def granted(estimate: Estimate, x: Value, correction: Value, least: Value) -> Estimate:
    size = abs(correction)
    return replace(estimate, current=x + correction, replace=size > 0, unsure=(size < least) | estimate.unsure)
