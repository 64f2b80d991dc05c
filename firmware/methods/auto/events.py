"""Decides what a departure from the model is: the onset of saturation, or a change in the primary current."""

from typing import Final

from ...language import Machine
from ...values import Value, maximum, minimum, where
from .curve import Curve
from .departure import Departure
from .guards import Guards
from .inrush import Inrush
from .memory import LARGEST_CURRENT, Kept, Part, Passing, Timer
from .noise import Noise
from .rough import inverse
from .secondary import Secondary
from .verdict import Verdict

ONSET_SCORE = 25.0  # variances
YOUNG_SCORE = 6.5  # a young fit is loose, and soon bends to whatever comes
SCORE_BY_AGE = 16.0  # per radian
CHANGE_SCORE = 18.0
CHANGE_SCORE_SATURATED = 88.0  # higher, as the curve may be to blame

# Saturation takes current away in the direction of the flux, near an extreme of flux, after enough of it.
LEAST_CURRENT: Final = 1.2  # rated currents, peak
LEAST_SWING = 0.71  # rated currents x radians
LEAST_SWING_SHARE = 0.31  # radians of the envelope
LEAST_DRIVE = 0.13  # of the envelope
RETREAT_LAG = 1.8  # radians: on an inductive burden the flux peaks before the current's integral does
RETREAT_SHARE = 0.0044  # of the swing
RETREAT_LEEWAY = 0.084  # radians of the envelope
FIRST_BEND: Final = 4.5  # samples after which an event's first bend needs no swing: remanence and lag may supply it
FIRST_PUSH = 0.13  # of the envelope
NO_DOUBT = 0.098

# What no saturated core does.
MISSING_SHARE = 0.35  # of the envelope, from which the tests apply
AT_KNEE: Final = 0.08  # of what is missing, which the curve must account for
REVERSAL = 0.23  # of the envelope: it does not lose more current while its flux is being driven back
REBOUND_LEVEL = 0.23  # of the envelope: nor does its current, having sagged, climb again
REBOUND_SLOPE = 0.22  # of the envelope per radian
REBOUND_NOISE = 3.7  # standard deviations

# When the model fits nothing and no knee is known.
LOST_SHARE = 0.056  # of the envelope
LOST_IF_ORDINARY = 0.47
RETRY_SWING = 0.038  # radians of the envelope
RETRY_AGE = 1.8  # radians

# A second change soon after the first marks a rough event, in which an onset needs more proof.
HARD_ON = 1.1  # radians since the change before: sooner is ringing, later a new event
SOON = 5.8
STEADY = 0.41  # radians without a change, after which the current counts as steady
DOUBT_STEP = 0.16
DOUBT_AT_ONCE = 0.33  # before the first could be fitted
DOUBT_FADE = 0.4  # per radian
ZIGZAG_DOUBT = 8.1
ZIGZAG_NOISE = 10.0  # standard deviations
ZIGZAG_FADE = 0.026  # per radian
ENERGISING_SUSPICION = 0.1  # of one in the first lobe on a dead line, as inrush begins with a rounded foot
ORDINARY_SUSPICION = 7.6  # of an onset in a current no larger than usual


class Events(Part):
    age = Timer()  # of the latest change
    event_age = Timer()  # of the first change after a calm
    doubt = Kept(0, 1)
    zigzag = Kept(0, LARGEST_CURRENT)  # the sharpest recent reversal that no saturation explains
    missing = Passing()
    sag = Passing()  # the lowest slope towards the knee while current has been missing

    def __init__(self, m: Machine, step: float) -> None:
        super().__init__(m, step)
        self.age += step
        self.event_age += step
        self.doubt *= 1 - DOUBT_FADE * step
        self.just_changed = self.age < 1.5 * step
        self._fitted = self.age > 2.5 * step

    def roughness(self, y: Secondary) -> Value:
        return self.doubt + ZIGZAG_DOUBT * self.zigzag * inverse(y.envelope)

    def suspicion(self, y: Secondary, inrush: Inrush) -> Value:
        return self.roughness(y) + ENERGISING_SUSPICION * inrush.energising + ORDINARY_SUSPICION * y.ordinariness**2

    def _could_saturate(self, y: Secondary, primary: Value, polarity: Value, curve: Curve, confirmed: Value) -> Value:
        side = where(self.lower, -1, 1)
        retreat, push, pulsing = where(self.lower, y.upswing, y.downswing), side * y.value, side * polarity > 0
        regained = minimum(retreat, RETREAT_LAG * push)
        enough = self.swing + regained > maximum(LEAST_SWING, LEAST_SWING_SHARE * y.envelope)
        enough |= (self.age > FIRST_BEND * self.step) & (self.doubt < NO_DOUBT) & (push > FIRST_PUSH * y.envelope)
        extreme = retreat < RETREAT_LAG * maximum(push, 0) + RETREAT_SHARE * self.swing + RETREAT_LEEWAY * y.envelope
        driven = (side * primary > LEAST_DRIVE * y.envelope) | pulsing
        apart = ~(confirmed & curve.known) | curve.clear_of(~self.lower)
        first_time = ~self.just_changed & (y.envelope > LEAST_CURRENT) & enough & extreme & driven & apart
        again = ((side * primary > 0) | pulsing) & curve.near(self.lower)
        return where(confirmed & where(self.lower, curve.lower_known, curve.upper_known), again, first_time)

    def _impossible(self, y: Secondary, curve: Curve, noise: Value, inrush: Inrush) -> Value:
        push, climb = curve.side * y.value, curve.side * y.rise
        saturated = curve.known & (curve.missing > MISSING_SHARE * y.envelope)
        saturated &= curve.magnetising > AT_KNEE * curve.missing
        reversal = (push < -REVERSAL * (1 + inrush.tail_may_grow) * y.envelope) & (curve.missing > self.missing)
        margin = REBOUND_NOISE * noise + REBOUND_SLOPE * self.step * y.envelope
        rebound = (push > REBOUND_LEVEL * y.envelope) & (climb > maximum(self.sag, 0) + margin)
        # Until the next sample's side is known, only sizes can be kept.
        self.sag, self.missing = where(saturated, minimum(self.sag, climb), abs(y.rise)), abs(curve.missing)
        return saturated & (reversal | rebound)

    def _lost(self, y: Secondary, curve: Curve, noise: Noise) -> Value:
        """A heavy current that fits nothing may hide a missed saturation. Try again once the flux has left its peak."""
        swing = where(y.value > 0, y.upswing, y.downswing) - RETRY_SWING * y.envelope
        just_left = (swing > 0) & (swing <= abs(y.flux_gain))
        misfit = noise.deviation > (LOST_SHARE + LOST_IF_ORDINARY * y.ordinariness) * y.envelope
        return misfit & just_left & (self.age > RETRY_AGE) & (y.envelope > LEAST_CURRENT) & ~curve.known

    def classify(
        self,
        y: Secondary,
        primary: Value,
        departure: Departure,
        curve: Curve,
        inrush: Inrush,
        verdict: Verdict,
        guards: Guards,
        noise: Noise,
    ) -> None:
        """Sets `onset`, with its side `lower` and its `swing`; `change`; and `refuted`, if the curve was wrong."""
        self.lower = departure.size > 0
        self.swing = where(self.lower, y.downswing, y.upswing)
        self.could_be_knee = self._could_saturate(y, primary, inrush.polarity, curve, verdict.confirmed)
        readable = ~(inrush.on_trial | y.clipped)
        self.impossible = readable & self._impossible(y, curve, noise.floor_deviation, inrush)
        self.refuted = guards.refuted | (self.impossible & ~guards.proven)
        self.retry = readable & self._lost(y, curve, noise)
        forced = self.refuted | self.impossible | self.retry

        free = readable & ~(curve.deep | self.just_changed | forced)
        bar = minimum(ONSET_SCORE, YOUNG_SCORE + SCORE_BY_AGE * self.age)
        self.onset = free & self.could_be_knee & (departure.score > bar)
        bar = where(verdict.recent, CHANGE_SCORE_SATURATED, CHANGE_SCORE)
        self.change = forced | (free & ~self.could_be_knee & (departure.score > bar))
        self.size = where(forced, y.rise, departure.size)

        self.hard_on_another = self.change & ~self.retry & self._fitted & (self.age < HARD_ON)
        self.after_calm = self.change & (self.age >= HARD_ON)
        self.new_event = self.after_calm & ~verdict.recent
        self.after_steady = self.new_event & (self.age > STEADY)

    def remember(self, y: Secondary, noise: Noise, knee_known: Value) -> None:
        turn = y.turn - ZIGZAG_NOISE * noise.floor_deviation - y.envelope * self.step**2 / 2
        self.zigzag = maximum(self.zigzag * (1 - ZIGZAG_FADE * self.step), where(knee_known, 0, turn))
        self.doubt += where(self._fitted, DOUBT_STEP, DOUBT_AT_ONCE) * (self.change & (self.age < SOON))
        self.age = where(self.change, 0, self.age)
        self.event_age = where(self.new_event, 0, self.event_age)

    @property
    def steady(self) -> Value:
        return self.age > STEADY
