"""The autoregressive filter for the offset, then least squares (Lee, Kang and Son). See docs/ar.md.

    primary = C0 e^(-t/τ) + C1 sin(ωt + φ)

Unsaturated samples teach the estimator, and its prediction stands in for saturated ones.
"""

from __future__ import annotations

from ...language import Machine
from ...values import Value, maximum, minimum, where
from ..interface import Estimate, Measurement, Parameters, aligned
from . import guards
from .estimator import Estimator
from .evidence import compare, distrust, droops, is_new_current
from .interval import judge

# Shares of the current's size.
MODEL_ERROR = 4e-4  # no real current is closer than this to equation 1
TEACHES = 0.03  # a sample that is less certain than this does not keep the estimate alive
LEAST_CHANGE = 0.003  # a smaller correction leaves the measurement as it is

# Cycles.
SIZE_CYCLES = 5.0  # over which the size follows a falling current
NOISE_CYCLES = 0.7  # over which the noise is averaged
STALE_CYCLES = 1.5  # without a clean sample, after which the estimator starts again
OLDEST = 3.0  # the estimate's age is counted no further

LEAST_SIZE = 0.1  # rated currents
MOST_SURPRISE = 3.0  # standard deviations; a larger error raises the noise no faster
PHASOR_ERROR, PHASOR_FLOOR = 0.1, 0.02  # a valid phasor's standard deviation: of its amplitude, and in rated currents


def delay(p: Parameters) -> int:
    return min(max(round(p.cycle / 12), 2), 4)


def program(m: Machine, p: Parameters, x: Measurement) -> Estimate:
    m.compact = True  # it has cycles to spare, and is the method for a small program memory
    lead, earlier = delay(p), aligned(m)
    (current, before), clipped = m.taps(earlier.current, 1, "current"), earlier.clipped
    verdict = judge(m, p.cycle, lead, x, current, before)

    last_size, noise, age = m.state("size"), m.state("noise variance"), m.state("age")
    size = maximum(last_size.value * (1 - 1 / (SIZE_CYCLES * p.cycle)), abs(x.current), LEAST_SIZE * p.rated)
    clean_variance = maximum(noise.value, 1) + MODEL_ERROR**2 * size**2

    # Predict this sample.
    estimator = Estimator(m, p.cycle)
    estimator.advance()
    fit = estimator.predict(size)
    seen = compare(m, fit, current, x.current, lead, p.cycle, size, clean_variance)

    # Learn from it, as far as it is clean.
    drooping = droops(m, p, seen, verdict, age.value)
    doubted = clipped | drooping
    variance = clean_variance + distrust(seen, verdict, doubted)
    estimator.learn(current, variance)
    clean = variance < 2 * clean_variance
    noise.set_if(clean, _adapted(noise.value, seen.deviations, p.cycle))
    noise.value = minimum(noise.value, size**2)

    # A restart comes one sample after its cause, so that both of its samples belong to the new current.
    restart, stale = age.value == 0, m.state("samples since a clean one")
    estimator.forget(restart, current, before, clean_variance + (verdict.flagged | clipped) * size**2)
    last_size.value = where(restart, abs(current), size)
    stale.value = where(restart | (variance < (TEACHES * size) ** 2 + 2 * clean_variance), 0, stale.value + 1)
    lost = where(doubted, 0, is_new_current(p, seen, verdict)) | (stale.value > STALE_CYCLES * p.cycle)

    saturating = guards.shows_saturation(m, p, seen, verdict, drooping, age.value, noise.value)
    alive = guards.may_be_alive(m, fit, seen, verdict)
    believed = minimum(seen.sure, guards.like_a_fault(m, p, fit, seen, restart), clipped | (saturating & alive))
    trusted = where(restart, 0, believed)
    age.value = where(lost > restart, 0, minimum(age.value + 1, OLDEST * p.cycle))

    # Saturation and clipping only ever take current away, on their own side.
    missing = where(clipped, where(current < 0, -seen.error, seen.error), verdict.near * verdict.polarity * seen.error)
    precise = fit.phasor_variance < PHASOR_ERROR**2 * fit.power + (PHASOR_FLOOR * p.rated) ** 2
    return Estimate(
        current=fit.current,
        replace=trusted & (missing > LEAST_CHANGE * size),
        unsure=where(trusted, 0, verdict.flagged | clipped),
        real=fit.real,
        imaginary=fit.imaginary,
        phasor_valid=where(restart, 0, precise),
    )


def _adapted(noise: Value, deviations: Value, cycle: float) -> Value:
    """The noise's variance, after a clean sample whose error was so many standard deviations."""
    surprise = minimum(deviations**2, MOST_SURPRISE**2)
    return maximum(noise, 1) * (1 + (surprise - 1) / (NOISE_CYCLES * cycle))
