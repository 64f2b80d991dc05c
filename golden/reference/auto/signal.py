"""The measurement, and the noise that is learnt from the filter's errors."""

import math
from dataclasses import dataclass, field

from ....firmware.methods.auto import noise, secondary


def lag_share(rate: float, step: float) -> float:
    """How far a first-order lag moves towards its input in one step."""
    return rate * step / (1 + rate * step)


@dataclass
class Signal:
    step: float
    samples: int = 0
    offset: float = 0.0
    value: float = 0.0
    rise: float = 0.0
    envelope: float = 0.0
    usual: float = 0.0
    swing: dict[int, float] = field(default_factory=lambda: {1: 0.0, -1: 0.0})  # flux gained towards each side

    def take(self, sample: float, hold_envelope: bool) -> None:
        step, value, before = self.step, sample - self.offset, self.value
        self.samples += 1
        rise = value - before
        self.bend, self.flux_gain = rise - self.rise, step * (value + before) / 2
        self.turn = min(abs(self.rise), abs(rise)) if self.rise * rise < 0 else 0.0
        self.value, self.rise = value, rise

        faded = self.envelope * (1 if hold_envelope else 1 - secondary.ENVELOPE_FADE * step)
        self.envelope = max(faded, min(abs(value), abs(before) + secondary.ENVELOPE_SLEW * step), 1e-30)
        settled = self.samples * step >= secondary.SETTLING
        self.usual += (self.envelope - self.usual) * (secondary.USUAL_RISE * step if settled else 1)
        self.usual = min(self.usual, self.envelope, secondary.HEAVIEST_LOAD)
        for side, swing in self.swing.items():
            self.swing[side] = max(swing * (1 - secondary.SWING_FADE * step) + side * self.flux_gain, 0)

    def learn_offset(self, wave: float) -> float:
        """Returns the change."""
        learning = self.samples - secondary.WARM_UP / self.step
        if learning <= 0 or self.envelope >= 1.5 * self.usual + 0.3:
            return 0.0
        change = (self.value - wave) * max(1 / (learning + 3), secondary.OFFSET_RATE * self.step)
        self.offset = min(max(self.offset + change, -0.5), 0.5)
        return change


@dataclass
class Noise:
    y: Signal
    variance: float = noise.FIRST_GUESS**2
    floor: float = noise.FIRST_GUESS**2
    of_load: float = 0.0
    wander: float = 0.0
    bias: float = 0.0

    def advance(self, just_changed: bool) -> None:
        y = self.y
        self.floor = min(self.variance, self.floor * (1 + noise.FLOOR_RISE * y.step))
        self.deviation, self.floor_deviation = math.sqrt(self.variance), math.sqrt(self.floor)
        self.of_sample = self.variance + noise.LEAST**2 + (noise.LEAST_SHARE * y.envelope) ** 2
        self.of_sample += (noise.CORNER_SHARE * y.rise) ** 2 * just_changed

    def change(self, size: float, after_calm: bool, ringing: bool, retry: bool, new_event: bool) -> None:
        envelope = self.y.envelope
        self.of_sample += (noise.FIRST_SHARE * size) ** 2
        if after_calm:
            self.variance = self.floor + noise.KEPT_SHARE * (self.variance - self.floor)
        elif ringing:
            self.variance += noise.RINGING_SHARE * min(abs(size), envelope / 2) ** 2
        if retry:
            self.variance = min(self.variance, self.floor + (noise.CLEAN_SHARE * envelope) ** 2)
        if new_event:
            self.of_load = min(self.deviation / (self.y.usual + noise.LIGHT_LOAD), noise.MOST_OF_LOAD)

    def learn(self, error: float, relevance: float, event_age: float) -> None:
        """`error` is in standard deviations."""
        y, step = self.y, self.y.step
        rate = max(noise.STEADY_RATE * step, 1 / (y.samples + 1))
        rate = min(rate + noise.EVENT_RATE * step / (1 + (event_age / noise.EVENT_SPAN) ** 2), 0.5)
        if y.samples > 3:
            self.variance += rate * relevance * (error**2 * self.of_sample - self.variance)
        self.variance = min(max(self.variance, 1e-8), (noise.MOST_SHARE * y.envelope + 0.05) ** 2)

        likeness = min(max(error * self.bias - noise.CHANCE_LIKENESS, -1.5), 1.5)
        growth = noise.WANDER_RATE * step * relevance * (self.wander + noise.WANDER_SEED**2) * likeness
        self.wander = min(max(self.wander * (1 - noise.WANDER_FADE * step) + growth, 0), noise.WANDER_MOST**2)
        self.bias += (error - self.bias) * lag_share(noise.BIAS_RATE, step)
