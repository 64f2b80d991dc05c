"""Tells inrush from a fault by what follows the first lobe."""

import math
from dataclasses import dataclass

from ....firmware.methods.auto import inrush
from ....firmware.methods.auto.states import CURRENT
from .model import Model
from .signal import Signal


@dataclass
class Inrush:
    y: Signal
    model: Model
    polarity: int = 0
    load: complex = 0j
    lobe: float = 0.0
    pause: float = 0.0
    trial_time: float = 0.0
    at_zero: float = 0.0

    def conducts(self, current: float) -> bool:
        return self.polarity * (current - self.load.real) >= 0

    def watch(self, event_age: float, saturated: bool) -> None:
        extra, pulse = self.y.value - self.load.real, self.model.current - self.load.real
        if extra * self.lobe > self.lobe**2:
            self.lobe = extra
        dead, wide, amplitude = abs(self.load) < inrush.DEAD_LINE, event_age > inrush.LEAST_WIDTH, self.model.amplitude
        large = abs(self.lobe) > max(inrush.LEAST_PULSE, inrush.LEAST_PULSE_OVER_LOAD * abs(self.load))
        possible = large and wide and (dead or not saturated or amplitude < inrush.LIKELY_PULSE)
        self.energising = dead and self.lobe != 0
        self._ended = wide and self.lobe * pulse < 0
        self.on_trial = possible and self._ended
        inside = max(amplitude * (inrush.CORNER_SAMPLES * self.y.step + inrush.CORNER_RADIANS) - abs(pulse), 0)
        self.corner = (inrush.CORNER_ERROR * inside) ** 2 if self.polarity or possible else 0.0

    def judge(self) -> None:
        model, extra = self.model, self.y.value - self.load.real
        self.pause = 0.0 if self.conducts(model.current) else self.pause + self.y.step
        if self.pause > inrush.LONGEST_PAUSE:
            self.polarity = 0
        if not self.on_trial:
            self.trial_time, self.at_zero, self.lobe = 0.0, extra, 0.0 if self._ended else self.lobe
            return
        self.trial_time += self.y.step
        sign, height = (1, self.lobe) if self.lobe > 0 else (-1, -self.lobe)
        distance = abs(model.current - self.load.real)
        beyond, carried_on = distance - inrush.TRIAL_SHARE * height, -sign * extra > inrush.LARGEST_TAIL * height
        clear = beyond > inrush.TRIAL_DEVIATIONS * math.sqrt(model.p[CURRENT, CURRENT])
        if clear or carried_on or self.trial_time > inrush.LONGEST_TRIAL:
            start, share = (self.at_zero, inrush.FOLLOWS_SATURATED) if model.known else (0.0, inrush.FOLLOWS)
            if sign * (start - extra) < share * distance and beyond > 0 and not carried_on:
                self.polarity = sign
            self.lobe = 0.0

    def change(self, after_steady: bool, event_age: float) -> None:
        starting = after_steady or (self.lobe and event_age < inrush.FOOT)
        self.lobe = 0.01 * (self.y.value - self.load.real) if starting else 0.0
        self.polarity, self.corner = 0, 0.0
