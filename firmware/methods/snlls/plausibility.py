"""Whether to believe a nonlinear fit.

With few points at full weight the model fits much that is not saturation: an interruption, an inrush, a spike.
"""

from __future__ import annotations

from dataclasses import dataclass

from ...values import Operand, Value, dot, maximum, minimum, sqrt, total, where
from .search import Problem, Solution
from .window import Window

# Shares of the current's size.
MISFIT, CONSECUTIVE_MISFIT = 0.04, 0.1  # the largest RMS residual
FREE_RESIDUAL = 0.005  # noise and harmonics, which need no explaining
LEAST_CORRECTION = 0.02  # below this the core counts as unsaturated

BEATS_LINEAR, FLAGGED_BEATS_LINEAR = 0.4, 0.7  # the largest residual of a first fit, over the linear fit's
UNEXPLAINED, EXPECTED_UNEXPLAINED = 0.15, 0.25  # of the correction; more where a flag or the last window foretold it
LEAST_WEIGHT = 0.1  # share of the points that must be clean to fix the current without help from an earlier window
LEAST_AMPLITUDE = 1.7  # rated currents; load does not saturate a CT
MOST_OFFSET = 1.3  # amplitudes; also the most that the offset may change in a cycle
MOST_GAIN = 10.0  # amplitude over the largest secondary current


@dataclass(frozen=True)
class Evidence:
    """What is known of a window besides the fit."""

    rated: float
    peak: Value  # of the secondary current
    scale: Value  # the size of the current, as far as it is known
    distortion: Value  # the RMS residual of the linear fit
    flagged: Value  # by the detector
    carried: Value  # the last window was believed to be saturated


def amplitude(a: list[Value]) -> Value:
    return sqrt(a[0] * a[0] + a[1] * a[1])


def judge(
    window: Window, problem: Problem, found: Solution, evidence: Evidence, flux_noise: Operand, consecutive: bool
) -> tuple[Value, Value]:
    """Two flags, never both set: the core is saturated as the fit says; the fit finds nothing to correct."""
    scale = evidence.scale
    fitted = window.evaluate(found.a)
    residuals = [z - fit for z, fit in zip(found.primary, fitted, strict=True)]
    corrections = [abs(fit - i) for fit, i in zip(fitted, problem.current, strict=True)]
    square = dot([r * w for r, w in zip(residuals, problem.weights, strict=True)], residuals, chain=4)
    if consecutive:
        close = square < window.points * minimum(CONSECUTIVE_MISFIT * scale, evidence.distortion) ** 2
    else:
        close = _is_close(square, total(problem.weights), LEAST_WEIGHT * window.points, evidence)

    # The correction must have the shape that the flux gives it, whatever the weights forgave.
    unexplained = total(map(abs, residuals)) - FREE_RESIDUAL * window.points * scale - flux_noise
    allowed = where(evidence.flagged | evidence.carried, EXPECTED_UNEXPLAINED, UNEXPLAINED)
    follows_flux = unexplained < allowed * total(corrections)

    slight = maximum(*corrections) <= LEAST_CORRECTION * scale
    return minimum(close, follows_flux, _like_a_fault(found.a, evidence, consecutive), ~slight), slight


def _is_close(square: Value, weight: Value, enough: float, evidence: Evidence) -> Value:
    """From the weighted sum of squared residuals, and the sum of the weights."""
    most = MISFIT * evidence.scale
    beats_linear = where(evidence.flagged, FLAGGED_BEATS_LINEAR, BEATS_LINEAR) * evidence.distortion
    allowed = where(evidence.carried, most, minimum(most, beats_linear))
    return (square < maximum(weight, enough) * allowed**2) & (evidence.carried | (weight > enough))


def _like_a_fault(a: list[Value], evidence: Evidence, consecutive: bool) -> Value:
    size = amplitude(a)
    heavy = size > LEAST_AMPLITUDE * evidence.rated
    if consecutive:  # half a cycle on its own cannot tell the offset from the sinusoid, though their sum is right
        return heavy
    offset = maximum(abs(a[2]), abs(a[3]))
    return heavy & (offset < MOST_OFFSET * size) & (evidence.carried | (size < MOST_GAIN * evidence.peak))
