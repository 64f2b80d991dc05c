"""Confirms a saturation, gives up on one, and says what to report."""

import math
from dataclasses import dataclass

from ....firmware.methods.auto import guards, verdict
from ....firmware.methods.auto.states import CURRENT
from .events import Events
from .model import Model
from .signal import Noise, Signal, lag_share


@dataclass
class Verdict:
    y: Signal
    noise: Noise
    model: Model
    confirmed: bool = False
    alive: bool = False
    peak: float = 0.0
    smooth: float = 0.0
    fit_age: float = 0.0
    suspected: float = 0.0
    idle: float = 0.0
    tail: float = 0.0

    def advance(self) -> None:
        self.idle += self.y.step
        self.recent = self.confirmed and self.idle < verdict.RECENT

    def weigh(self, estimate: float, load: float) -> None:
        y, side, floor = self.y, self.model.side, self.noise.floor_deviation
        missing = side * (estimate - y.value)
        self.missing = missing if missing > 0 and self.model.magnetising > verdict.AT_KNEE * missing else 0.0
        kept = self.peak if self.recent else min(self.peak, y.envelope)
        self.peak = max(kept, abs(y.value), min(abs(estimate), verdict.MOST_PEAK * y.envelope))
        self.significant = self.missing > max(verdict.FLAG_SHARE * self.peak, verdict.LEAST_FLAGGED)

        push, driving = side * y.value - max(side * load, 0), side * (self.model.current - load) >= 0
        self.smooth += (side * push - self.smooth) * lag_share(verdict.SMOOTHING, y.step)
        least = verdict.SIGN_OF_LIFE * floor + verdict.SIGN_OF_LIFE_SHARE * y.envelope + verdict.LOAD_ERROR * abs(load)
        self.alive = (self.alive and driving) or max(side * self.smooth, push - verdict.SUDDEN_LIFE * floor) > least
        self.unseen = driving and not self.alive
        self.draining = max(side * self.smooth, push) < -least

    def confirm(self, events: Events, rival_failed: bool, suspicion: float, flowing: bool) -> None:
        y, noise, model = self.y, self.noise, self.model
        needed = verdict.MISSING_NOISE * noise.deviation
        needed += verdict.MISSING_DEVIATION * math.sqrt(model.p[CURRENT, CURRENT])
        large = self.missing > needed + self.peak * (verdict.MISSING_SHARE + verdict.MISSING_IF_SUSPECT * suspicion)

        swing = y.swing[model.side] + verdict.SWING_LAG * y.envelope + verdict.SWING_BY_TIME * self.suspected
        swung = swing > verdict.SWING_NEEDED * (1 + verdict.SWING_IF_DISTORTED * noise.of_load)

        wait = verdict.WATCH + verdict.WATCH_IF_DOUBTED * events.roughness
        wait += verdict.WATCH_IF_NOISY * noise.deviation / y.envelope
        wait += verdict.WATCH_IF_STEEP * min(model.amplitude / y.envelope, verdict.STEEPEST)
        collapse = min(1 - model.side * y.value / y.envelope, 1)
        ripe = self.fit_age + self.suspected + verdict.WATCH_SAVED * collapse > wait

        self.tail = self.tail + y.step if large and not flowing else 0.0
        if large and swung and ((rival_failed and ripe and self.alive) or self.tail > verdict.TAIL):
            self.confirmed = True

    def report(self, refuted: bool, flowing: bool, withheld: bool) -> tuple[bool, bool]:
        """Saturated, and whether to replace the measurement."""
        if not self.confirmed or self.unseen or refuted:
            return False, False
        if self.significant:
            self.idle = 0.0
        precise = flowing * self.model.p[CURRENT, CURRENT] < (verdict.MOST_DEVIATION * self.y.envelope) ** 2
        return self.significant, precise and not withheld and self.missing > verdict.REPLACE_SHARE * self.peak


@dataclass
class Guards:
    y: Signal
    verdict: Verdict
    withheld: bool = False
    strikes: float = 0.0
    trusted: float = 0.0
    stuck: float = 0.0
    unbroken: float = 0.0
    blind: float = 0.0
    unfed: float = 0.0
    was_missing: float = 0.0

    def note(self, change: bool, impossible: bool) -> None:
        state, step = self.verdict, self.y.step
        self.trusted = self.trusted + step if state.confirmed and not impossible else 0.0
        fading = self.strikes * (1 - guards.STRIKE_FADE * step)
        self.strikes = fading + change if state.recent and state.confirmed else 0.0

    def give_up(self, estimate: float, suspicion: float, inrush: bool, energising: bool) -> bool:
        state, step, envelope, missing = self.verdict, self.y.step, self.y.envelope, self.verdict.missing
        self.stuck = self.stuck + step if missing > guards.STUCK_SHARE * envelope else 0.0
        self.unbroken = self.unbroken + step if state.significant else 0.0
        self.unfed = max(self.unfed + missing - self.was_missing, 0) if state.draining and not inrush else 0.0
        self.was_missing = missing
        self.blind += step * (state.unseen and missing > guards.BLIND_SHARE * state.peak)
        if state.alive or not (missing or inrush):
            self.blind = 0.0

        stale = not state.confirmed and state.suspected > guards.PATIENCE
        suspicion = min(suspicion + guards.STRIKE_SUSPICION * self.strikes, 2)
        gain = abs(estimate) * (1 + guards.GAIN_IF_SUSPECT * suspicion) / envelope if missing else 0.0
        too_large = gain > guards.MOST_GAIN_IN_INRUSH
        self.withheld = (self.withheld or too_large) and (inrush or energising) and state.confirmed
        return (
            (stale and missing > guards.PATIENCE_SHARE * state.peak)
            or gain > guards.MOST_GAIN
            or self.unfed > guards.UNFED_SHARE * envelope
            or self.stuck > guards.STUCK
            or (self.unbroken > guards.UNBROKEN and not inrush)
            or self.blind > (guards.BLIND_INRUSH if inrush else 0)
            or self.strikes > guards.STRIKES
        )
