"""From the score to a correction and its status. The verdict of now is passed on the sample of a moment ago."""

from dataclasses import dataclass

from ...values import Operand, Value, clamp, maximum, where
from ..records import kept
from .limits import (
    COMPENSATED_FROM,
    LARGEST_CURRENT,
    LEAST_CURRENT,
    MOST_MISSING_AT_PEAK,
    MOST_MISSING_PER_FALL,
    SATURATED_FROM,
    UNSURE_FROM,
)
from .rough import root
from .saturating import Finding
from .secondary import FADE, Sample
from .tuning import Tuning


@dataclass(frozen=True)
class Pending:
    peak: Value  # of the rebuilt current
    score: Value
    missing: tuple[Value, ...]  # of the samples that await their verdict, newest first


@dataclass(frozen=True)
class Verdict:
    correction: Value
    compensated: Value
    saturated: Value
    unsure: Value


def blank(look_ahead: int) -> Pending:
    return Pending(kept(0, LARGEST_CURRENT), kept(), (kept(),) * look_ahead)


def decide(
    was: Pending, found: Finding, variance: Value, score: Value, y: Sample, step: Operand, t: Tuning
) -> tuple[Pending, Verdict]:
    """`variance` is that of the missing current."""
    most = MOST_MISSING_AT_PEAK * y.envelope + MOST_MISSING_PER_FALL * maximum(y.envelope - abs(y.value), 0)
    lack = clamp(found.missing, -most, most)
    shrunk = lack * (lack**2 / (lack**2 + t.shrinkage * variance))  # as a Wiener filter does
    # What an abandoned history found is void.
    *waiting, missing = (shrunk, *(where(found.first, 0, each) for each in was.missing))
    large = maximum(was.peak, y.envelope) > LEAST_CURRENT
    # A sharp knee can surprise the filter for one sample, and the guard lets no correction that has fallen rise again.
    allowed = where(large, maximum(score, where(found.first, 0, was.score), 0) * y.envelope / t.score_per_peak, 0)
    correction = clamp(missing, -allowed, allowed)
    peak = maximum(was.peak * (1 - FADE * step), y.envelope, abs(y.value + correction))

    spread = where(abs(missing) > SATURATED_FROM * peak, t.error_deviations * root(variance), 0)
    unsure = large & (score > -t.suspicion) & (abs(missing - correction) + spread > UNSURE_FROM * peak)
    size = abs(correction)
    verdict = Verdict(correction, size > COMPENSATED_FROM * peak, size > SATURATED_FROM * peak, unsure)
    return Pending(peak, score, tuple(waiting)), verdict
