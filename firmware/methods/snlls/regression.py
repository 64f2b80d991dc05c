"""One window: the linear fit, the nonlinear one, and which of them to believe."""

from __future__ import annotations

from ...language import Machine
from ...values import Operand, Value, dot, maximum, minimum, rough_reciprocal, sign_of, sqrt, total, where
from ..interface import Parameters
from .curve import Curve
from .held import HeldFit
from .least_squares import inverse_factor
from .plausibility import Evidence, amplitude, judge
from .search import Problem, search
from .watch import Hint
from .window import Window

STEPS, CONSECUTIVE_STEPS = 5, 7  # unweighted steps are cheaper
HOP = 0.25  # windows to the next one, after a settled fit
RETRY = 0.04  # cycles to the next window, after any other fit
OUTLIVES = 0.25  # cycles past its window's end for which a fit still speaks
DEPTH = 8.0  # the first guess at the peak magnetising current, in RMS residuals of the linear fit
DEEPER = 4.0  # the second guess, over the first
LEAST_PEAK = 0.2  # rated currents, added to the peak so that shares of it are never zero

# Shares of the knee flux.
FLUX_MARGIN = 0.05  # how far a flux may be wrong
FLUX_ERROR = 0.02  # how far it typically is
LEAST_SWING = 0.15  # a smaller swing cannot take a core in and out of saturation
SETTLED = 0.008  # a search that moves the flux less had weights that suited its result

# Shares of the current's size.
NOISE = 0.006  # times L/R, it is noise in the flux too
CLEAN_ERROR = 0.03  # a point whose magnetising current is this uncertain counts half
SINUSOIDAL = 0.004  # a linear fit this close leaves nothing to search for
LINEAR_MISFIT, FLAGGED_MISFIT = 0.1, 0.03  # the largest RMS residual of a linear fit that is believed

# Priors, weighed in clean points.
CARRY = (0.25, 0.25, 0.05, 0.15)  # a1 to a4 stay as the last window left them
DECAY_WEIGHT, DECAY = 0.03, 0.12  # the offset falls by about this share a cycle
LEAST_PRIOR = 1e-5  # keeps the normal equations regular when no point is clean

# The values of `Regression.attempt`: where the next search starts, while none is believed.
FIRST_GUESS, DEEPER_GUESS, OTHER_SIDE = range(3)


class Regression:
    """Consecutive windows are the paper's: without weights, priors or a start from the window before."""

    def __init__(self, m: Machine, p: Parameters, window: Window, curve: Curve, held: HeldFit, hint: Hint) -> None:
        self.m, self.p, self.window, self.curve, self.held, self.hint = m, p, window, curve, held, hint
        self.consecutive = p.snlls.consecutive
        self.outlives = round(OUTLIVES * p.cycle)
        self.life = window.samples if self.consecutive else window.span + 1 + self.outlives
        self.attempt = m.state("attempt")

    def margin(self, scale: Value) -> Value:
        """How far the flux may be wrong."""
        return self._flux_noise(scale) + FLUX_MARGIN * self.curve.knee

    def _flux_noise(self, scale: Value) -> Value:
        return NOISE * self.curve.lag * scale + self.hint.flux_error

    def run(self, current: list[Value], flux: list[Value]) -> Operand:
        """Fit the window, hold the result if it is believed, and return the samples to wait for the next."""
        m, window, held, hint, knee = self.m, self.window, self.held, self.hint, self.curve.knee
        linear = window.fit(current)
        left = [i - fit for i, fit in zip(current, window.evaluate(linear), strict=True)]
        distortion = sqrt(dot(left, left, chain=4) * (1 / window.points))
        peak = maximum(*map(abs, current)) + LEAST_PEAK * self.p.rated
        fresh = 0.0 if self.consecutive else held.fresh.value
        scale = maximum(peak, fresh * amplitude(held.a))
        carried = held.saturated.value & fresh

        highest, lowest, attempt = maximum(*flux), minimum(*flux), self.attempt.value
        start = where(carried, held.flux.value, self._start(highest, lowest, linear[2], distortion))
        distorted = (distortion > SINUSOIDAL * scale) & (highest - lowest > LEAST_SWING * knee)

        # While the output is within the window of a believed fit, only that fit's own successor may displace it.
        vacant = ~held.saturated.value | (held.life.value <= self.outlives + 1)

        saturated, recovered, settled = m.local(), m.local(), m.local()
        self.attempt.value = FIRST_GUESS
        with m.when(hint.saturated if self.consecutive else carried | (distorted & vacant)):
            problem, flux_noise = self._problem(current, flux, start, scale)
            found = search(m, window, self.curve, problem, start, CONSECUTIVE_STEPS if self.consecutive else STEPS)
            evidence = Evidence(self.p.rated, peak, scale, distortion, hint.saturated, carried)
            saturated.value, slight = judge(window, problem, found, evidence, flux_noise, self.consecutive)
            recovered.value = slight & carried
            settled.value = abs(found.a5 - start) < SETTLED * knee
            self.attempt.value = where(saturated.value | carried | (attempt >= OTHER_SIDE), FIRST_GUESS, attempt + 1)
            held.take(saturated.value, found.a, scale, self.life, found.a5)

        # Part of a saturated wave can pass for a rough sinusoid; that must not displace a fit that knows the flux.
        allowed = where(hint.saturated, 0 if self.consecutive else FLAGGED_MISFIT, LINEAR_MISFIT)
        sinusoid = (recovered.value | ~held.saturated.value) & (distortion < allowed * scale)
        held.take(sinusoid, linear, scale, self.life)
        held.fresh.value = saturated.value | sinusoid
        if self.consecutive:
            return window.samples
        hop, retry = (max(round(cycles * self.p.cycle), 1) for cycles in (HOP * self.p.snlls.window, RETRY))
        return where(sinusoid | (saturated.value & settled.value), hop, retry)

    def _start(self, highest: Value, lowest: Value, offset: Value, distortion: Value) -> Value:
        """The a5 that puts the window's extreme flux in saturation, on the side that the detector names.

        If that is not believed, the next window starts deeper, and the one after on the other side.
        """
        polarity = where(self.hint.saturated, self.hint.polarity, sign_of(offset))
        extreme: Operand = self.curve.largest_flux
        if not self.consecutive:
            polarity = where(self.attempt.value == OTHER_SIDE, -polarity, polarity)
            extreme = self.curve.flux_at(where(self.attempt.value == DEEPER_GUESS, DEEPER * DEPTH, DEPTH) * distortion)
        return polarity * extreme - where(polarity > 0, highest, lowest)

    def _problem(self, current: list[Value], flux: list[Value], start: Value, scale: Value) -> tuple[Problem, Operand]:
        """Also returns the magnetising current, summed over the points, that noise in the flux can account for."""
        window = self.window
        if self.consecutive:
            return Problem(current, flux, [1.0] * window.points, window.unweighted_factor, [0.0] * 4), 0.0

        # A small error in flux is a large one in current where the curve is steep, so those points count less.
        margin = self.margin(scale)
        slopes = [self.curve(abs(point + start) + margin)[1] for point in flux]
        per_slope = (FLUX_ERROR * self.curve.knee + self.hint.flux_error) * rough_reciprocal(CLEAN_ERROR * scale)
        weights = [rough_reciprocal((slope * per_slope) ** 2 + 1) for slope in slopes]

        gram = window.gram(weights)
        carry = [self.held.fresh.value * weight + LEAST_PRIOR for weight in CARRY]
        decay = (0, 0, DECAY, 1)  # the prior is DECAY a3 + a4 = 0
        for i in range(4):
            gram[i][i] += carry[i]
            for j in range(i + 1):
                gram[i][j] += DECAY_WEIGHT * decay[i] * decay[j]
        pull = [weight * a for weight, a in zip(carry, self.held.a, strict=True)]
        return Problem(current, flux, weights, inverse_factor(gram), pull), self._flux_noise(scale) * total(slopes)
