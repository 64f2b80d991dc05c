"""Explains a departure from the model as an onset or a change."""

from dataclasses import dataclass

from ....firmware.methods.auto import curve, events
from ....firmware.methods.auto.inrush import TAIL_GROWS
from ....firmware.methods.auto.states import SOFTNESS
from .inrush import Inrush
from .model import Model
from .signal import Noise, Signal


@dataclass
class Events:
    y: Signal
    noise: Noise
    model: Model
    inrush: Inrush
    age: float = 0.0
    event_age: float = 0.0
    doubt: float = 0.0
    zigzag: float = 0.0
    sag: float = 0.0
    was_missing: float = 0.0

    def advance(self) -> None:
        step = self.y.step
        self.age, self.event_age = self.age + step, self.event_age + step
        self.doubt = min(self.doubt, 1) * (1 - events.DOUBT_FADE * step)
        self.just_changed, self.fitted = self.age < 1.5 * step, self.age > 2.5 * step

    @property
    def roughness(self) -> float:
        return self.doubt + events.ZIGZAG_DOUBT * self.zigzag / self.y.envelope

    @property
    def suspicion(self) -> float:
        ordinary = events.ORDINARY_SUSPICION * (self.y.usual / self.y.envelope) ** 2
        return self.roughness + ordinary + events.ENERGISING_SUSPICION * self.inrush.energising

    def could_saturate(self, side: int, expected: float, confirmed: bool) -> bool:
        y, model, envelope = self.y, self.model, self.y.envelope
        push, drive, pulsing = side * y.value, side * expected, side == self.inrush.polarity
        if confirmed and side in model.known:
            margin = curve.NEAR_SOFTNESS * model.x[SOFTNESS] + curve.NEAR_LAG * push
            return bool((drive > 0 or pulsing) and model.past(side) > -margin)
        if confirmed and model.past(-side) >= -curve.APART_SOFTNESS * model.x[SOFTNESS] - curve.APART_SHARE * envelope:
            return False
        swing, retreat = y.swing[side], y.swing[-side]
        regained = min(retreat, events.RETREAT_LAG * push)
        enough = swing + regained > max(events.LEAST_SWING, events.LEAST_SWING_SHARE * envelope)
        first_bend = self.age > events.FIRST_BEND * y.step and self.doubt < events.NO_DOUBT
        leeway = events.RETREAT_SHARE * swing + events.RETREAT_LEEWAY * envelope
        return (
            not self.just_changed
            and envelope > events.LEAST_CURRENT
            and (enough or (first_bend and push > events.FIRST_PUSH * envelope))
            and retreat < events.RETREAT_LAG * max(push, 0) + leeway
            and (drive > events.LEAST_DRIVE * envelope or pulsing)
        )

    def impossible(self) -> bool:
        """Whether the secondary has just done what no saturated core does."""
        y, model, inrush = self.y, self.model, self.inrush
        push, climb, missing = model.side * y.value, model.side * y.rise, model.missing
        saturated = missing > events.MISSING_SHARE * y.envelope and model.magnetising > events.AT_KNEE * missing
        tail = 2 if inrush.polarity and inrush.pause < TAIL_GROWS else 1
        reversal = push < -events.REVERSAL * y.envelope * tail and missing > self.was_missing
        margin = events.REBOUND_NOISE * self.noise.floor_deviation + events.REBOUND_SLOPE * y.step * y.envelope
        rebound = push > events.REBOUND_LEVEL * y.envelope and climb > max(self.sag, 0) + margin
        self.sag, self.was_missing = min(self.sag, climb) if saturated else abs(y.rise), abs(missing)
        return saturated and (reversal or rebound) and not inrush.on_trial

    def lost(self) -> bool:
        y = self.y
        left_peak = 0 < y.swing[1 if y.value > 0 else -1] - events.RETRY_SWING * y.envelope <= abs(y.flux_gain)
        misfit = self.noise.deviation > events.LOST_SHARE * y.envelope + events.LOST_IF_ORDINARY * y.usual
        heavy, busy = y.envelope > events.LEAST_CURRENT, self.model.known or self.inrush.on_trial
        return misfit and left_peak and heavy and self.age > events.RETRY_AGE and not busy

    def departed(self, score: float, could_saturate: bool, recent: bool) -> bool:
        if self.inrush.on_trial or self.model.deep or self.just_changed:
            return False
        if could_saturate:
            return score > min(events.ONSET_SCORE, events.YOUNG_SCORE + events.SCORE_BY_AGE * self.age)
        return score > (events.CHANGE_SCORE_SATURATED if recent else events.CHANGE_SCORE)

    def change(self, new_event: bool) -> None:
        if new_event:
            self.y.swing, self.event_age = {1: 0.0, -1: 0.0}, 0.0
        if self.age < events.SOON:
            self.doubt += events.DOUBT_STEP if self.fitted else events.DOUBT_AT_ONCE
        self.age = 0.0

    def remember_zigzag(self) -> None:
        y = self.y
        turn = y.turn - events.ZIGZAG_NOISE * self.noise.floor_deviation - y.envelope * y.step**2 / 2
        self.zigzag = max(self.zigzag * (1 - events.ZIGZAG_FADE * y.step), 0 if self.model.known else turn)
