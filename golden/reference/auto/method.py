"""What happens to each sample, in order."""

import math

from ....firmware.methods.auto import departure, events, guards, inrush, primary, verdict
from ....firmware.methods.auto.states import CURRENT, DECAY, WAVE
from .events import Events
from .inrush import Inrush
from .model import CIRCUIT, Model
from .rival import Rival
from .signal import Noise, Signal, lag_share
from .verdict import Guards, Verdict


class Method:
    def __init__(self, step: float) -> None:
        self.y = y = Signal(step)
        self.noise = Noise(y)
        self.model = Model(y, self.noise)
        self.inrush = Inrush(y, self.model)
        self.events = Events(y, self.noise, self.model, self.inrush)
        self.rival = Rival(y, self.model)
        self.verdict = Verdict(y, self.noise, self.model)
        self.guards = Guards(y, self.verdict)
        self.refuted = True  # so that the first sample starts the fit

    def take(self, sample: float) -> tuple[float, bool, complex]:
        """The output current, whether it is saturated, and the phasor."""
        self._predict(sample)
        suspicion = self.events.suspicion
        onset, change, reluctance = self._explain()
        self._react(onset, change, suspicion)
        kept = self._learn(bool(onset), change, reluctance)
        estimate = (self.inrush.load.real if self.inrush.on_trial else self._expected) + kept
        saturated, replace = self._decide(estimate, suspicion)
        result = estimate + self.y.offset if replace else sample, saturated, self.model.fundamental
        self._learn_load_and_offset(kept)
        return result

    @property
    def _expected(self) -> float:
        return self.model.current if self.flowing else self.inrush.load.real

    def _predict(self, sample: float) -> None:
        model = self.model
        self.events.advance()
        self.verdict.advance()
        self.y.take(sample, hold_envelope=self.verdict.recent)
        self.noise.advance(self.events.just_changed)
        self.inrush.load *= model.turn
        midway = model.current + (model.wave * (model.turn - 1)).real / 2
        self.rival.predict(model.predict(decays=self.inrush.conducts(midway)))
        model.wander(self.events.age, self.verdict.confirmed, self.events.was_missing)
        self.flowing = self.inrush.conducts(model.current)
        self.inrush.watch(self.events.event_age, self.verdict.confirmed)

    def _explain(self) -> tuple[int, bool, float]:
        """The side of an onset or 0, whether the circuit changed, and the variance that a possible knee adds."""
        model = self.model
        variance = self.flowing * model.p[CURRENT, CURRENT] + self.noise.of_sample + self.inrush.corner
        self.size, score = model.compare(self._expected, variance)
        side = -1 if self.size > 0 else 1
        could_saturate = self.events.could_saturate(side, self._expected, self.verdict.confirmed)
        pulsing = bool(self.inrush.polarity) or self.inrush.energising
        share = departure.RELUCTANCE + departure.RELUCTANCE_IN_INRUSH * pulsing
        reluctance = share * self.size**2 if could_saturate and not model.deep else 0.0

        self.impossible, self.retry = self.events.impossible(), self.events.lost()
        self.refuted = self.refuted or (self.impossible and self.guards.trusted <= guards.PROOF)
        if self.refuted or self.impossible or self.retry:
            self.size = self.y.rise
            return 0, True, reluctance
        departed = self.events.departed(score, could_saturate, self.verdict.recent)
        return side * (departed and could_saturate), departed and not could_saturate, reluctance

    def _react(self, onset: int, change: bool, suspicion: float) -> None:
        state = self.verdict
        self.inrush.judge()
        first_onset = bool(onset) and not state.confirmed
        expired = state.idle > verdict.MEMORY and not onset
        if first_onset or self.refuted or expired or (change and not state.confirmed):
            state.confirmed, state.idle = False, math.inf
            self.model.forget_curve()
        state.suspected += self.flowing * self.y.step
        self.guards.note(change, self.impossible)
        if change:
            self._change()
        if first_onset:
            state.fit_age, state.suspected = self.events.age, 0.0
            self.model.first_onset(onset)
            self.rival.start(suspicion, self.events.event_age, bool(self.inrush.polarity))
        if onset:
            state.idle = 0.0
            self.model.place_knee(onset, self._expected)
        self.rival.start_again_if_due()
        self.events.remember_zigzag()

    def _change(self) -> None:
        model, age = self.model, self.events.age
        saturating = self.verdict.recent and self.verdict.confirmed
        after_calm = age >= events.HARD_ON
        new_event = after_calm and not self.verdict.recent
        after_steady = new_event and age > events.STEADY

        model.loosen(self.size, saturating)
        if self.refuted or not self.flowing:
            model.x[CIRCUIT] = self.y.value, 0, 0
        if self.inrush.polarity or not saturating:
            model.restart(DECAY, primary.USUAL_DECAY, primary.DECAY_SPREAD**2)
        if self.y.samples == 1:
            model.begin()
        if after_steady:
            model.doubt_detuning()
        self.noise.change(self.size, after_calm, self.events.fitted and not self.retry, self.retry, after_steady)
        self.inrush.change(after_steady, self.events.event_age)
        self.events.change(new_event)
        self.flowing, self.verdict.alive = True, False

    def _learn(self, onset: bool, change: bool, reluctance: float) -> float:
        """Returns the part of the innovation that is the sample's own."""
        variance, ignore = self.noise.of_sample + self.inrush.corner, self.inrush.on_trial and not change
        innovation, weight = self.model.correct(self._expected, self.flowing, variance + reluctance, ignore)
        self.rival.follow(variance, self.flowing or self.verdict.confirmed, innovation)
        own_share, heed = self.noise.of_sample * weight, not (onset or change)
        self.noise.learn(heed * innovation * math.sqrt(weight), heed * own_share, self.events.event_age)
        self.flowing = self.inrush.conducts(self.model.current)
        return own_share * innovation

    def _decide(self, estimate: float, suspicion: float) -> tuple[bool, bool]:
        state, pulsing = self.verdict, bool(self.inrush.polarity)
        state.weigh(estimate, self.inrush.load.real * pulsing)
        state.confirm(self.events, self.rival.failed, suspicion, self.flowing)
        reasons = (
            self.rival.prevails(self.model.side * state.missing, 0.0 if pulsing else self.noise.variance),
            self.guards.give_up(estimate, suspicion, pulsing, self.inrush.energising),
            state.significant and self.model.implausible,
        )
        self.refuted = any(reasons)
        return state.report(self.refuted, self.flowing, self.inrush.on_trial or self.guards.withheld)

    def _learn_load_and_offset(self, kept: float) -> None:
        if self.events.age > events.STEADY and not (self.inrush.lobe or self.inrush.polarity):
            self.inrush.load = self.model.fundamental
        elif not self.flowing:
            self.inrush.load += kept * lag_share(inrush.LOAD_RATE, self.y.step)
        if self.events.age > 2 and not self.model.known:
            self.model.x[CURRENT] -= self.y.learn_offset(self.model.x[WAVE])
