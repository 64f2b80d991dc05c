"""What the prediction's error says of a sample: that it is clean, saturating, or the start of another current."""

from __future__ import annotations

from dataclasses import dataclass

from ...language import Machine
from ...values import Value, maximum, minimum, rough_rsqrt, rough_sqrt, sign_of, where
from ..interface import Parameters
from .estimator import Prediction
from .interval import Verdict

# Shares of the current's size or amplitude.
SURE = 0.4  # the largest standard deviation of a prediction that is used
AGREES = 0.08  # a prediction this close matches the measurement
SUDDEN = 0.5  # an error that reaches this within the look-ahead is no droop
DROOP = 0.01  # a current that falls this far short of its prediction may be saturating unflagged
DEPARTING, DEPARTED = 0.02, 0.03  # the errors, at this sample and at the newest, that mark a new current
CONTRADICTION = 0.04  # the same within an interval, where only an error away from saturation counts
UNWINDING = 0.03  # a current this large, against the saturation, is surely lowering the flux
GROWTH = 0.03  # of an error, between this sample and the newest
MOST_RISE = 0.3  # of the current, after it has left the prediction

# Standard deviations that an error must pass besides.
DROOP_NOISE, DEPARTING_NOISE, DEPARTED_NOISE = 2.0, 1.5, 6.0

# Rated currents.
LEAST_INCEPTION = 0.1
LEAST_TO_SATURATE = 2.0

UNDER_WAY = 0.08  # of the newest sample's error; below it, a sample may be on the kink of inception itself
DISTRUST = 100.0  # a sample's variance in squares of its error, if saturation explains that error


@dataclass(frozen=True)
class Comparison:
    """The prediction against the measurement."""

    error: Value  # predicted less measured
    later_error: Value  # the same for the newest sample
    lead: float  # cycles from this sample to the newest
    spread: Value  # the error's standard deviation, if the sample is clean
    deviations: Value  # the error, in those
    amplitude: Value
    size: Value  # the largest current of late
    sure: Value  # the prediction is close enough to use
    current: Value
    later_current: Value
    last_agreed: Value  # the current when it last matched the prediction

    @property
    def side(self) -> Value:
        """±1: the polarity of the saturation that would explain the error."""
        return sign_of(self.error)

    @property
    def defies_flux(self) -> Value:
        """Saturation cannot grow while the current unwinds the flux, nor let the current go on rising far."""
        side = self.side
        unwinding = maximum(side * self.current, side * self.later_current) < -UNWINDING * self.size
        growing = side * (self.later_error - self.error) - self.spread > GROWTH * self.size
        return (unwinding & growing) | (side * (self.current - self.last_agreed) > MOST_RISE * self.size)


def compare(
    m: Machine, fit: Prediction, current: Value, newest: Value, lead: int, cycle: float, size: Value, noise: Value
) -> Comparison:
    """`newest` came `lead` samples after `current`. `noise` is a clean sample's variance."""
    error, amplitude = fit.current - current, rough_sqrt(fit.power)
    agreed = m.state("last agreed current")
    agreed.set_if(abs(error) < AGREES * size, current)
    return Comparison(
        error=error,
        later_error=fit.ahead(lead, cycle) - newest,
        lead=lead / cycle,
        spread=rough_sqrt(fit.variance + noise),
        deviations=error * rough_rsqrt(fit.variance + noise),
        amplitude=amplitude,
        size=size,
        sure=fit.variance < (SURE * minimum(amplitude, size)) ** 2,
        current=current,
        later_current=newest,
        last_agreed=agreed.value,
    )


def droops(m: Machine, p: Parameters, seen: Comparison, verdict: Verdict, age: Value) -> Value:
    """Whether the current sags as on a soft knee that the detector missed. Such samples are not corrected or learnt."""
    last_error = m.state("error of the last droop")
    continues = where(seen.defies_flux, 0, seen.error * last_error.value) > 0
    gradual = verdict.near | (abs(seen.later_error) < SUDDEN * seen.size)
    begins = (seen.error * seen.current > 0) & (seen.error * seen.later_error > 0) & gradual
    settled = seen.sure & (age > p.cycle / 2) & (seen.amplitude > LEAST_TO_SATURATE * p.rated)
    found = settled & (begins | continues) & (abs(seen.error) - DROOP_NOISE * seen.spread > DROOP * seen.size)
    last_error.value = found * seen.error
    return found


def distrust(seen: Comparison, verdict: Verdict, doubted: Value) -> Value:
    """The variance that the magnetising current adds to a sample.

    No sample is dropped outright: one that agrees with a good prediction is clean, even if a flag has outstayed it.
    """
    explained = where(verdict.inside, verdict.polarity * seen.error > 0, doubted)
    blind = where(seen.sure, 0, verdict.flagged)
    return where(explained, DISTRUST, verdict.inside) * seen.error**2 + (verdict.variance + blind) * seen.size**2


def is_new_current(p: Parameters, seen: Comparison, verdict: Verdict) -> Value:
    """Inception, clearing or a change of fault: an error that lasts, and that saturation cannot have made."""
    least_now = DEPARTING_NOISE * seen.spread + DEPARTING * seen.amplitude
    least_later = DEPARTED * seen.amplitude + LEAST_INCEPTION * p.rated
    now = abs(seen.error) > maximum(least_now, UNDER_WAY * abs(seen.later_error))
    later = abs(seen.later_error) - least_later > DEPARTED_NOISE * seen.spread
    contradicts = seen.defies_flux | (verdict.polarity * seen.error < -CONTRADICTION * seen.size)
    unexplained = where(verdict.near, contradicts, 1)
    return minimum(now, later, seen.error * seen.later_error > 0, unexplained)
