"""Reasons to give up on a saturation. The measurement then passes, and but for one case the curve is dropped."""

from typing import Final

from ...language import Machine
from ...values import Value, maximum, minimum, where
from .inrush import Inrush
from .memory import Flag, Kept, Part, Passing, Timer
from .secondary import Secondary
from .verdict import Verdict

PATIENCE: Final = 7.0  # radians for which it may stay unconfirmed
PATIENCE_SHARE: Final = 0.14  # of the peak
PROOF = 4.7  # radians after which one impossible sample is put down to a change
STRIKES: Final = 2.6  # changes, fading, after which the model is plainly wrong
STRIKE_FADE: Final = 0.06  # per radian
MOST_GAIN: Final = 15.0  # the estimate over the envelope
MOST_GAIN_IN_INRUSH: Final = 5.0  # less, as later pulses may show too little to correct the first
STRIKE_SUSPICION = 0.12
GAIN_IF_SUSPECT = 0.72
UNFED_SHARE: Final = 0.5  # of the envelope
STUCK_SHARE: Final = 1.0  # of the envelope, missing without a break
STUCK: Final = 8.0  # radians
UNBROKEN: Final = 60.0  # radians for which any may be missing without a break, unless in inrush
BLIND_SHARE: Final = 0.45  # of the peak, missing while the secondary shows nothing
BLIND_INRUSH: Final = 3.0  # radians; a core that inrush has saturated may hide most of a pulse


class Guards(Part):
    refuted = Flag()  # acted on at the next sample
    withheld = Flag()  # the estimate of this inrush is not to be used, though its flags stand
    strikes = Kept(0, 10)
    trusted = Timer()
    stuck = Timer()
    unbroken = Timer()
    blind = Timer()
    was_missing = Passing()
    unfed = Passing()

    def __init__(self, m: Machine, step: float, broken: Value) -> None:
        super().__init__(m, step)
        self.refuted |= broken
        self.proven = self.trusted > PROOF

    def note(self, verdict: Verdict, change: Value, impossible: Value) -> None:
        strikes = self.strikes * (1 - STRIKE_FADE * self.step) + change
        self.strikes = where(verdict.recent & verdict.confirmed, strikes, 0)
        self.trusted = where(verdict.confirmed & ~impossible, self.trusted + self.step, 0)

    def check(
        self, y: Secondary, verdict: Verdict, estimate: Value, suspicion: Value, inrush: Inrush, implausible: Value
    ) -> None:
        missing, peak = verdict.missing, verdict.peak
        stale = ~verdict.confirmed & (verdict.suspected > PATIENCE) & (missing > PATIENCE_SHARE * peak)
        gain = abs(estimate) * (1 + GAIN_IF_SUSPECT * minimum(suspicion + STRIKE_SUSPICION * self.strikes, 2))
        runaway = (missing > 0) & (gain > MOST_GAIN * y.envelope)
        too_large = (missing > 0) & (gain > MOST_GAIN_IN_INRUSH * y.envelope)
        self.withheld = (self.withheld | too_large) & inrush.likely & verdict.confirmed

        self.stuck = where(missing > STUCK_SHARE * y.envelope, self.stuck + self.step, 0)
        self.unbroken = where(verdict.significant, self.unbroken + self.step, 0)
        endless = (self.stuck > STUCK) | ((self.unbroken > UNBROKEN) & ~inrush.pulsing)

        # The core takes more current only while its flux grows.
        growth, self.was_missing = missing - self.was_missing, missing
        self.unfed = where(verdict.draining & ~inrush.pulsing, maximum(self.unfed + growth, 0), 0)
        runaway |= self.unfed > UNFED_SHARE * y.envelope

        hidden = verdict.unseen & (missing > BLIND_SHARE * peak)
        self.blind = where(verdict.alive | ~(missing | inrush.pulsing), 0, self.blind + hidden * self.step)
        dead = self.blind > where(inrush.pulsing, BLIND_INRUSH, 0)
        self.refuted = stale | runaway | endless | dead | implausible | (self.strikes > STRIKES)
