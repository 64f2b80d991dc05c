"""How far the model can be trusted, learnt from its own errors."""

from typing import Final

from ...language import Machine
from ...values import Value, clamp, maximum, minimum, where
from .memory import Kept, Part
from .rough import inverse, root
from .secondary import Secondary

FIRST_GUESS: Final = 0.37  # rated currents
LEAST = 0.013  # rated currents
LEAST_SHARE = 0.00045  # of the envelope
MOST_SHARE: Final = 0.095
CORNER_SHARE = 0.055  # of its rise: the anti-aliasing filter rounds the sample after a change
FIRST_SHARE = 0.057  # of the departure, in the sample that shows the change
FLOOR_RISE = 0.22  # per radian
STEADY_RATE: Final = 0.055  # per radian
EVENT_RATE = 36.0  # per radian as an event begins, which is when it shows its own harmonics and ringing
EVENT_SPAN = 0.42  # radians
RINGING_SHARE = 0.23  # of the squared departure, when one change follows hard on another
KEPT_SHARE = 0.38  # of the excess over the floor, when a change comes after a long calm
MOST_OF_LOAD: Final = 0.3
LIGHT_LOAD = 0.32  # rated currents
CLEAN_SHARE = 0.0028  # of the envelope

WANDER_RATE = 0.31  # per radian
WANDER_SEED = 0.0017
WANDER_MOST = 0.004
WANDER_FADE = 0.026  # per radian
CHANCE_LIKENESS = 0.044  # between successive errors, which is no reason to wander more
BIAS_RATE = 41.0  # per radian


class Noise(Part):
    variance = Kept(0, 1e8)  # of all that the model leaves out: noise, harmonics, ringing
    floor = Kept(1e-8, 1e8)  # its lowest of late: the noise alone
    of_load = Kept(0, MOST_OF_LOAD)  # its deviation as the event began, as a share of the load
    wander = Kept(0, 1)  # variance per radian of the wave, relative to its square
    bias = Kept(-10, 10)  # the recent errors' mean, in standard deviations

    def __init__(self, m: Machine, step: float, y: Secondary, just_changed: Value) -> None:
        super().__init__(m, step)
        self._y = y
        first = y.samples < 1.5
        self.variance = where(first, FIRST_GUESS**2, self.variance)
        self.floor = where(first, self.variance, minimum(self.variance, self.floor * (1 + FLOOR_RISE * step)))
        self.deviation, self.floor_deviation = root(self.variance), root(self.floor)
        self._margin = LEAST**2 + (LEAST_SHARE * y.envelope) ** 2 + just_changed * (CORNER_SHARE * y.rise) ** 2
        self.of_sample = self.variance + self._margin

    def note_change(self, change: Value, hard_on_another: Value, after_calm: Value, departure: Value) -> None:
        self.of_sample += change * (FIRST_SHARE * departure) ** 2
        ringing = RINGING_SHARE * minimum(departure**2, 0.25 * self._y.envelope**2)
        relaxed = self.floor + KEPT_SHARE * (self.variance - self.floor)
        self.variance = where(after_calm, relaxed, self.variance + hard_on_another * ringing)

    def note_load(self, new_event: Value) -> None:
        share = minimum(self.deviation * inverse(self._y.usual + LIGHT_LOAD), MOST_OF_LOAD)
        self.of_load = where(new_event, share, self.of_load)

    def presume_clean(self, condition: Value) -> None:
        self.variance = where(
            condition, minimum(self.variance, self.floor + (CLEAN_SHARE * self._y.envelope) ** 2), self.variance
        )

    def learn(self, error: Value, relevance: Value, event_age: Value) -> None:
        """`error` is in standard deviations; `relevance` is the share of its variance that is the sample's own."""
        y, step = self._y, self.step
        rate = maximum(STEADY_RATE * step, inverse(y.samples + 1))
        rate += EVENT_RATE * step * inverse(1 + (event_age / EVENT_SPAN) ** 2)
        excess = error**2 * self.of_sample - self.variance
        change = minimum(rate, 0.5) * relevance * (y.samples > 3) * excess
        self.variance = clamp(self.variance + change, 1e-8, (MOST_SHARE * y.envelope + 0.05) ** 2)

        # Errors that keep one sign mean that the wave itself is moving, as when a motor starts.
        likeness = clamp(error * self.bias - CHANCE_LIKENESS, -1.5, 1.5)
        growth = WANDER_RATE * step * relevance * (self.wander + WANDER_SEED**2) * likeness
        self.wander = minimum(self.wander * (1 - WANDER_FADE * step) + growth, WANDER_MOST**2)
        self.bias += (where(relevance, error, 0) - self.bias) * self.share(BIAS_RATE)
