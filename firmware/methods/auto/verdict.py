"""Decides what to tell the relay. An onset is a suspicion: nothing is flagged or replaced until it is confirmed."""

from typing import Final

from ...language import Machine
from ...values import Value, maximum, minimum, where
from .curve import Curve
from .memory import LARGEST_CURRENT, LONG_AGO, Flag, Kept, Part, Timer
from .noise import Noise
from .primary import Primary
from .rough import inverse, root
from .secondary import Secondary
from .states import CURRENT

# To confirm an onset.
MISSING_SHARE = 0.021  # of the peak
MISSING_IF_SUSPECT = 0.19
MISSING_NOISE = 5.4  # standard deviations
MISSING_DEVIATION = 4.3  # of the estimate's own
# A rectifier's current collapses too, but it is small, it was distorted before, and it soon comes back.
SWING_NEEDED = 10.0  # rated currents x radians
SWING_IF_DISTORTED = 17.0  # times more, for a load that is all distortion
SWING_LAG = 6.1  # radians for which the envelope counts as swing
SWING_BY_TIME = 7.4  # rated currents: time unrefuted counts too
TAIL = 0.13  # radians
# Ringing also falls away from a wave that was fitted to its first rise, so a young fit has to wait.
WATCH = 0.038  # radians
WATCH_IF_NOISY = 39.0
WATCH_IF_STEEP = 0.14  # for each envelope in the fitted amplitude
STEEPEST: Final = 8.0  # envelopes
WATCH_IF_DOUBTED = 0.74
WATCH_SAVED = 0.28  # by a full collapse

RECENT: Final = 8.0  # radians
MEMORY: Final = 60.0  # radians for which a knee is remembered
AT_KNEE: Final = 0.06  # of what is missing, which the curve must account for
MOST_PEAK: Final = 3.0  # envelopes of the estimate that count towards the peak

# For the secondary to count as alive.
SMOOTHING: Final = 4.0  # per radian
LOAD_ERROR = 0.016  # of the load under an inrush
SIGN_OF_LIFE: Final = 1.2  # standard deviations of the noise
SUDDEN_LIFE: Final = 4.0  # more, for one sample alone
SIGN_OF_LIFE_SHARE: Final = 0.001  # of the envelope

# To report.
FLAG_SHARE: Final = 0.015  # of the peak
LEAST_FLAGGED: Final = 0.1  # rated currents; with less, noise on a load would keep an old saturation alive
REPLACE_SHARE = 0.0033
MOST_DEVIATION: Final = 1.6  # of the envelope
DISTORTED: Final = 0.06  # of the envelope; the noise must be allowed to grow past this
UNSURE_AFTER_REFUTAL: Final = 7.0  # radians
UNSURE_AFTER_BENDS: Final = 3.5  # radians


class Verdict(Part):
    confirmed = Flag()
    alive = Flag()  # the secondary has shown this lobe
    peak = Kept(0, MOST_PEAK * LARGEST_CURRENT)  # of the primary current
    smooth = Kept()
    fit_age = Timer()  # at the first onset
    suspected = Timer()
    idle = Timer()  # since the last onset or flag
    tail = Timer()
    shaken = Kept(0, UNSURE_AFTER_REFUTAL)  # radians for which to stay unsure

    def __init__(self, m: Machine, step: float) -> None:
        super().__init__(m, step)
        self.idle += step
        self.recent = self.confirmed & (self.idle < RECENT)

    def note(self, onset: Value, change: Value, refuted: Value, fit_age: Value, flowing: Value) -> None:
        """Sets `first_onset`, and `void`: whether what is known of the curve has to go."""
        self.first_onset = onset & ~self.confirmed
        self.void = self.first_onset | refuted | (change & ~self.confirmed) | (~onset & (self.idle > MEMORY))
        self.shaken = where(refuted & self.confirmed, UNSURE_AFTER_REFUTAL, self.shaken - self.step)
        self.confirmed &= ~self.void
        self.alive &= ~change
        self.fit_age = where(self.first_onset, fit_age, self.fit_age)
        self.suspected = where(self.first_onset, 0, self.suspected + flowing * self.step)
        self.idle = where(onset, 0, where(self.void, LONG_AGO, self.idle))

    def distrust(self, condition: Value) -> None:
        """A heavy current that bends twice at its start may have saturated the core before it could be fitted."""
        self.shaken = maximum(self.shaken, UNSURE_AFTER_BENDS * condition)

    def weigh(self, y: Secondary, noise: Noise, curve: Curve, estimate: Value, current: Value, load: Value) -> None:
        """Sets `missing`: the current that the core is taking, or 0 if it is not near a knee."""
        missing = curve.side * (estimate - y.value)
        self.missing = where((missing > 0) & (curve.magnetising > AT_KNEE * missing), missing, 0)
        faded = where(self.recent, self.peak, minimum(self.peak, y.envelope))
        self.peak = maximum(faded, abs(y.value), minimum(abs(estimate), MOST_PEAK * y.envelope))
        self.significant = self.missing > maximum(FLAG_SHARE * self.peak, LEAST_FLAGGED)

        # Only a secondary current can drive the flux up to the knee: a lobe that shows none is a dead line.
        least = SIGN_OF_LIFE * noise.floor_deviation + SIGN_OF_LIFE_SHARE * y.envelope + LOAD_ERROR * abs(load)
        driving = curve.side * (current - load) >= 0
        push = curve.side * y.value - maximum(curve.side * load, 0)
        self.smooth += (curve.side * push - self.smooth) * self.share(SMOOTHING)
        shown = maximum(curve.side * self.smooth, push - SUDDEN_LIFE * noise.floor_deviation) > least
        self.alive = (self.alive & driving) | shown
        self.draining = maximum(curve.side * self.smooth, push) < -least
        self.unseen = driving & ~self.alive

    def confirm(
        self,
        y: Secondary,
        noise: Noise,
        curve: Curve,
        primary: Primary,
        rival_failed: Value,
        suspicion: Value,
        doubt: Value,
        flowing: Value,
    ) -> None:
        """Enough current is missing, after enough flux, for long enough, and no innocent change explains it."""
        needed = MISSING_NOISE * noise.deviation + MISSING_DEVIATION * root(primary.f[CURRENT, CURRENT])
        needed += self.peak * (MISSING_SHARE + MISSING_IF_SUSPECT * suspicion)

        swing = where(curve.lower, y.downswing, y.upswing) + SWING_LAG * y.envelope + SWING_BY_TIME * self.suspected
        swung = swing > SWING_NEEDED * (1 + SWING_IF_DISTORTED * noise.of_load)

        per_envelope = inverse(y.envelope)
        watched = self.fit_age + self.suspected + WATCH_SAVED * minimum(1 - curve.side * y.value * per_envelope, 1)
        wait = WATCH + WATCH_IF_DOUBTED * doubt + WATCH_IF_NOISY * noise.deviation * per_envelope
        ripe = watched > wait + WATCH_IF_STEEP * minimum(primary.amplitude * per_envelope, STEEPEST)

        # Between pulses of inrush only the core's own discharge keeps a current up for long.
        self.tail = where(~flowing & (self.missing > needed), self.tail + self.step, 0)
        shown = (rival_failed & ripe & self.alive) | (self.tail > TAIL)
        self.confirmed |= (self.missing > needed) & shown & swung & ~y.clipped

    def report(
        self, y: Secondary, noise: Noise, variance: Value, withheld: Value, refuted: Value
    ) -> tuple[Value, Value, Value]:
        """Saturated, replace and unsure, given the estimate's variance."""
        believed = self.confirmed & ~(self.unseen | refuted)
        saturated = believed & self.significant
        precise = (variance < (MOST_DEVIATION * y.envelope) ** 2) & ~withheld
        replace = believed & precise & (self.missing > REPLACE_SHARE * self.peak)
        self.idle = where(saturated, 0, self.idle)

        suspect = self.significant & (self.missing > MISSING_NOISE * noise.deviation)
        distorted = (noise.deviation > DISTORTED * y.envelope) & y.heavy
        return saturated, replace, ~replace & (saturated | suspect | distorted | y.clipped | (self.shaken > 0))
