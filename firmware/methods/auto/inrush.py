"""Inrush obeys the same circuit as a fault, but flows one way only: between its pulses just the old load is left.

The two look alike until the first lobe ends. There the filter coasts until the measurement shows which it is.
"""

from typing import Final

from ...language import Machine
from ...values import Value, maximum, where
from .kalman import Filter
from .memory import Kept, Part, Passing, Timer
from .primary import Primary
from .rough import root
from .secondary import Secondary
from .states import CURRENT

LEAST_PULSE: Final = 0.4  # rated currents
LEAST_PULSE_OVER_LOAD = 2.3
LEAST_WIDTH = 0.72  # radians
FOOT = 2.1  # radians within which a second change is still the same pulse
DEAD_LINE = 0.08  # rated currents
LIKELY_PULSE = 8.1  # rated currents
CORNER_SAMPLES = 0.75  # either side of a pulse's ends, where neither the transformer nor the filter is sharp
CORNER_RADIANS = 0.33
CORNER_ERROR = 0.12
TRIAL_DEVIATIONS = 5.1  # a fault would have come this far past zero when the trial ends
TRIAL_SHARE = 0.22  # and this share of the first lobe further
LONGEST_TRIAL = 1.0  # radians
LARGEST_TAIL = 0.4  # of the first lobe
TAIL_GROWS: Final = 0.8  # radians after a pulse
FOLLOWS_SATURATED = 0.55  # of that distance, which the measurement of a fault covers
FOLLOWS = 0.36
LONGEST_PAUSE: Final = 7.0  # radians; after it the inrush has died away
LOAD_RATE = 0.68  # per radian


class Inrush(Part):
    polarity = Kept(-1, 1)  # of the pulses; 0 if this is no inrush
    lobe = Kept()  # the first lobe's peak so far; 0 once it has been judged
    load = Kept()
    load_slope = Kept()
    pause = Timer()
    trial_time = Timer()
    at_zero = Passing()  # the measurement as the first lobe ended

    def __init__(self, m: Machine, step: float, f: Filter, primary: Primary) -> None:
        super().__init__(m, step)
        self._f, self._primary = f, primary
        self.load, self.load_slope = primary.turn(self.load, self.load_slope)

    @property
    def pulsing(self) -> Value:
        return abs(self.polarity)

    @property
    def likely(self) -> Value:
        """It is pulsing, or a dead line has just been energised."""
        return self.pulsing | self.energising

    @property
    def tail_may_grow(self) -> Value:
        """A pulse leaves a reversed current behind, which is largest as the pulse ends."""
        return self.pulsing & (self.pause < TAIL_GROWS)

    def conducts(self, current: Value) -> Value:
        return self.polarity * (current - self.load) >= 0

    def expect(self) -> tuple[Value, Value]:
        """Whether the filter's current flows at present, and the primary current that follows from that."""
        flowing = self.conducts(self._f[CURRENT])
        return flowing, where(flowing, self._f[CURRENT], self.load)

    def watch(self, y: Secondary, event_age: Value, saturated: Value) -> None:
        """Sets `on_trial`, and `corner`: the variance that a pulse's rounded end adds to this sample."""
        extra, pulse = y.value - self.load, self._f[CURRENT] - self.load
        self.lobe = where(extra * self.lobe > self.lobe**2, extra, self.lobe)
        load = root(self.load**2 + self.load_slope**2)
        amplitude = self._primary.amplitude
        large = abs(self.lobe) > maximum(LEAST_PULSE, LEAST_PULSE_OVER_LOAD * load)
        # A saturated fault needs every sample near zero. Only on a dead line is inrush likely enough to spare them.
        possible = large & (event_age > LEAST_WIDTH) & ((load < DEAD_LINE) | ~saturated | (amplitude < LIKELY_PULSE))
        self.energising = (load < DEAD_LINE) & (abs(self.lobe) > 0)
        self._ended = (self.lobe * pulse < 0) & (event_age > LEAST_WIDTH)
        self.on_trial = possible & self._ended
        width = amplitude * (CORNER_SAMPLES * self.step + CORNER_RADIANS)
        self.corner = where(self.pulsing | possible, (CORNER_ERROR * maximum(width - abs(pulse), 0)) ** 2, 0)

    def judge(self, y: Secondary, knee_known: Value) -> None:
        extra, distance = y.value - self.load, abs(self._f[CURRENT] - self.load)
        sign = where(self.lobe > 0, 1, -1)
        due = distance > TRIAL_DEVIATIONS * root(self._f[CURRENT, CURRENT]) + TRIAL_SHARE * abs(self.lobe)
        self.trial_time = where(self.on_trial, self.trial_time + self.step, 0)
        due |= (self.trial_time > LONGEST_TRIAL) | (-sign * extra > LARGEST_TAIL * abs(self.lobe))
        # A saturated core leaves a tail beyond zero, so then only further movement counts.
        stopped = (-sign * extra < LARGEST_TAIL * abs(self.lobe)) & where(
            knee_known,
            sign * (self.at_zero - extra) < FOLLOWS_SATURATED * distance,
            -sign * extra < FOLLOWS * distance,
        )
        stopped &= distance > TRIAL_SHARE * abs(self.lobe)  # a fully offset fault barely passes zero
        self.pause = where(self.conducts(self._f[CURRENT]), 0, self.pause + self.step)
        self.polarity = where(self.on_trial & due & stopped, sign, where(self.pause > LONGEST_PAUSE, 0, self.polarity))
        self.lobe = where(self._ended & (due | ~self.on_trial), 0, self.lobe)
        self.at_zero = where(self.on_trial, self.at_zero, extra)

    def note_change(self, change: Value, after_calm: Value, event_age: Value, y: Secondary) -> None:
        starting = after_calm | (change & abs(self.lobe) & (event_age < FOOT))
        self.lobe = where(starting, 0.01 * (y.value - self.load), where(change, 0, self.lobe))
        self.polarity = where(change, 0, self.polarity)
        self.corner = where(change, 0, self.corner)

    def learn_load(self, steady: Value, error_between_pulses: Value) -> None:
        steady &= ~self.polarity
        wave, slope = self._primary.fundamental()
        self.load = where(steady, wave, self.load + error_between_pulses * self.share(LOAD_RATE))
        self.load_slope = where(steady, slope, self.load_slope)
