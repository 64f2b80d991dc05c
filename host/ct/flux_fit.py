"""Fit a CT to its own secondary current i, with nothing known of the primary but that it is smooth.

Over the burden's resistance the flux is  q = ∫i + lag·i,  and the primary is  i + m(q),  with m the magnetising
current. In each short window the primary must be a sinusoid and an offset, both free to drift; the fit finds the m
that makes it so. Each window has a noise level of its own, so one that holds a switching instant counts for little.

Time is in radians of the power frequency, and current in units of the largest sample.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..records.recording import Floats

WINDOW_CYCLES, HOP_CYCLES = 1.5, 0.5
LEAST_NOISE = 0.003  # no window is trusted beyond this
FREE_SAMPLES = 8  # of a window: neighbours overlap, and what the model misses is not white
TRIAL_LAGS = (0.0, 0.12, 0.3, 0.6, 1.0, 1.6)  # ωL/R
TRIAL_LEADS = (0.0, 0.35, 0.7)  # a shared return lead's resistance, over the burden's
TRIAL_DROOPS = (0.0, 0.01)  # 1/ωT of a recorder's input transformer
TRIAL_WIDTH = 0.05  # of the knee, as a share of half the flux's range
MOST_STEPS = 30
# The parameters, in order. After them come the steps of a random walk, which is what summed noise does to the flux.
UPPER, LOWER, LOG_WIDTH, LOG_SLOPE, LAG, LEAD, OFFSET, DROOP, WALK = range(9)
NEVER_NEGATIVE = [LAG, LEAD, DROOP]


class Windows:
    """Overlapping windows, and what is left in each once a smooth primary is taken out."""

    def __init__(self, count: int, cycle: float) -> None:
        length = round(WINDOW_CYCLES * cycle)
        starts = np.rint(np.arange(0, count - length + 0.5, HOP_CYCLES * cycle)).astype(np.intp)
        self.rows = np.minimum(starts, count - length)[:, None] + np.arange(length)
        angle, ramp = np.arange(length) * (2 * math.pi / cycle), np.linspace(-1, 1, length)
        waves = np.array([np.ones(length), np.cos(angle), np.sin(angle)])
        self._basis = np.linalg.qr(np.vstack([waves, waves * ramp]).T)[0]

    def roughness(self, columns: Floats, weights: Floats | None = None) -> Floats:
        """From [row, column] to [window, row, column]."""
        values = columns[self.rows]
        if weights is None:
            return values - self._basis @ (self._basis.T @ values)
        scale = weights[self.rows][..., None]
        basis, values = self._basis * scale, values * scale
        return values - basis @ np.linalg.solve(basis.mT @ basis, basis.mT @ values)

    def products(self, columns: Floats) -> Floats:
        """Of the columns' roughness: from [window, column, row] to [window, column, column]."""
        smooth = columns @ self._basis
        return columns @ columns.mT - smooth @ smooth.mT

    def rms(self, values: Floats, weights: Floats | None = None) -> Floats:
        return np.sqrt(np.mean(self.roughness(values[:, None], weights)[..., 0] ** 2, axis=1))


@dataclass(frozen=True)
class Fit:
    parameters: Floats
    covariance: Floats
    flux: Floats  # zero is where the record's first sample left it
    magnetising: Floats
    misfit: Floats  # RMS in each window
    cost: float

    def beyond_knee(self, current: float | Floats) -> Floats:
        """How far past UPPER or LOWER the flux is when the core draws this current."""
        width, slope = np.exp(self.parameters[[LOG_WIDTH, LOG_SLOPE]])
        x = current / (width * slope)
        return width * (x + np.log(-np.expm1(-x)))


class Problem:
    def __init__(self, current: Floats, charge: Floats, returned: Floats, cycle: float, offset_doubt: float) -> None:
        """`charge` is the current's integral, and `returned` that of the other currents in a shared return lead."""
        self.current, self.charge, self.cycle = current, charge, cycle
        self.windows = Windows(len(current), cycle)
        self.step = 2 * math.pi / cycle
        self.size = float(np.ptp(charge)) / 2
        cycles = np.arange(len(current)) / cycle
        walk = np.clip(cycles[:, None] - np.arange(math.ceil(cycles[-1])), 0, 1)
        # What LAG and each parameter after it add to the flux.
        self._terms = np.column_stack([current, returned, 2 * math.pi * cycles, np.cumsum(charge) * self.step, walk])
        stride = 0.005 * self.size + 0.1 * self.step**2
        self._usual = np.r_[0, 0, math.log(0.03 * self.size), math.log(30 / self.size), np.zeros(4 + walk.shape[1])]
        self._doubt = np.r_[
            10 * self.size, 10 * self.size, 0.7, 1, 1, 0.5, offset_doubt, 0.01, [stride] * walk.shape[1]
        ]

    def solve(self) -> Fit:
        leads = TRIAL_LEADS if np.ptp(self._terms[:, LEAD - LAG]) > 0.1 * self.size else (0.0,)
        trials = [self._trial(*trial) for trial in product(TRIAL_LAGS, leads, TRIAL_DROOPS)]
        return min((self._refine(start) for _, start in sorted(trials, key=lambda t: t[0])[:2]), key=lambda f: f.cost)

    def _trial(self, lag: float, lead: float, droop: float) -> tuple[float, Floats]:
        """A cost and a starting point, from a linear fit in which each crest of the flux draws a pulse of its own."""
        start = self._usual.copy()
        start[NEVER_NEGATIVE] = lag, lead, droop
        flux = self.charge + self._terms @ start[LAG:]
        width, reach = TRIAL_WIDTH * float(np.ptp(flux)) / 2, round(0.45 * self.cycle)
        crests, signs = _crests(flux, reach)
        heights, cost = self._pulse_heights(flux, crests, signs, width, reach)

        # Let the flux drift so that the crests which drew a pulse lie at one level on each side.
        start[[LOG_WIDTH, LOG_SLOPE]] = math.log(width), math.log(1 / width)
        levels = flux[crests] - signs * width * np.log(np.expm1(np.clip(heights, 0.01, 5)))
        trust = np.minimum(heights / max(heights.max(), 1e-9), 0.5) ** 2 / (0.1 * width)
        design = np.column_stack([signs > 0, signs < 0, -self._terms[crests, OFFSET - LAG :]]) * trust[:, None]
        free = np.r_[UPPER, LOWER, OFFSET : len(start)]
        start[free] += np.linalg.solve(
            design.T @ design + np.diag(self._doubt[free] ** -2), design.T @ (levels * trust)
        )
        start[DROOP] = max(start[DROOP], 0)
        flux = self.charge + self._terms @ start[LAG:]
        for side, sign in ((UPPER, 1), (LOWER, -1)):
            drawn = heights[signs == sign].max(initial=0.01)
            most = np.max(sign * flux) - width * math.log(math.expm1(min(max(drawn, 0.01), 5)))
            start[side] = sign * (max(sign * start[side], most - width) if drawn > 0.2 * heights.max() else most)
        return cost, start

    def _pulse_heights(
        self, flux: Floats, crests: np.ndarray, signs: np.ndarray, width: float, reach: int
    ) -> tuple[Floats, float]:
        """Those that leave the primary smoothest, and the cost that is left. A window sees only the nearest crests."""
        rows, count = self.windows.rows, len(crests)
        first, stop = np.searchsorted(crests, rows[:, 0] - reach), np.searchsorted(crests, rows[:, -1] + reach, "right")
        own = first[:, None] + np.arange(np.max(stop - first))
        exists, own = (own < count)[..., None], np.minimum(own, count - 1)
        at, sign = crests[own][..., None], signs[own][..., None]
        near = exists & (np.abs(rows[:, None] - at) <= reach)
        pulses = sign * np.exp(np.minimum(sign * (flux[rows][:, None] - flux[at]), 0) / width) * near
        products = self.windows.products(np.concatenate([pulses, self.current[rows][:, None]], axis=1))
        columns = np.column_stack([own, np.full(len(own), count)])  # the current comes last, with a height of 1
        cells = (columns[:, :, None] * (count + 1) + columns[:, None, :]).ravel()
        heights = np.zeros(count + 1)
        heights[-1] = 1

        def power() -> Floats:
            return (
                np.einsum("wi,wij,wj->w", heights[columns], products, heights[columns]) / rows.shape[1] + LEAST_NOISE**2
            )

        for _ in range(4):
            normal = np.bincount(cells, (products / power()[:, None, None]).ravel(), (count + 1) ** 2).reshape(
                count + 1, -1
            )
            heights[:-1] = np.maximum(np.linalg.solve(normal[:-1, :-1] + np.eye(count), -normal[:-1, -1]), 0)
        return heights[:-1], float(np.log(power()).sum())

    def _magnetising(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """The flux; the current, which grows exponentially and then in a straight line; and its derivatives."""
        flux = self.charge + self._terms @ parameters[LAG:]
        width, slope = np.exp(parameters[[LOG_WIDTH, LOG_SLOPE]])
        past = np.array([flux - parameters[UPPER], parameters[LOWER] - flux]) / width
        soft = np.logaddexp(0, past)
        steep = slope * np.exp(past - soft)
        current = slope * width * (soft[0] - soft[1])
        by_width = current - width * (steep[0] * past[0] - steep[1] * past[1])
        by_flux = (steep[0] + steep[1])[:, None] * self._terms
        return flux, current, np.column_stack([-steep[0], -steep[1], by_width, current, by_flux])

    def _refine(self, parameters: Floats) -> Fit:
        """Damped Gauss-Newton steps, with the weights renewed before each."""
        for _ in range(MOST_STEPS):
            flux, magnetising, derivatives = self._magnetising(parameters)
            # Where the curve is steep, a small error in the flux is a large one in the current.
            steepness = -derivatives[:, UPPER] - derivatives[:, LOWER]
            weights = 1 / np.hypot(1, 0.5 * (parameters[LAG] + self.step) * steepness)
            rough = self.windows.roughness(np.column_stack([derivatives, self.current + magnetising]), weights)
            misfit = np.sqrt(np.mean(rough[..., -1] ** 2, axis=1))
            trust = math.sqrt(FREE_SAMPLES) / np.hypot(misfit, LEAST_NOISE)
            system = (rough * trust[:, None, None]).reshape(-1, rough.shape[-1]) / math.sqrt(rough.shape[1])
            normal = system.T @ system
            curvature = normal[:-1, :-1] + np.diag(self._doubt**-2)
            gradient = normal[:-1, -1] + (parameters - self._usual) / self._doubt**2
            held = [k for k in NEVER_NEGATIVE if parameters[k] <= 0 and gradient[k] > 0]
            free = np.delete(np.arange(len(parameters)), held)
            change = np.zeros(len(parameters))
            change[free] = -np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
            fit = Fit(parameters, curvature, flux, magnetising, misfit, 0.0)
            before = normal[-1, -1] + self._surprise(parameters)
            for share in 0.4 ** np.arange(6) / max(1, *np.abs(change[[LOG_WIDTH, LOG_SLOPE]])):
                moved = parameters + share * change
                moved[NEVER_NEGATIVE] = np.maximum(moved[NEVER_NEGATIVE], 0)
                left = self.windows.rms(self.current + self._magnetising(moved)[1], weights)
                if (after := np.sum((left * trust) ** 2) + self._surprise(moved)) < before:
                    break
            if after > before - 0.05:
                break
            parameters = moved
        # The weights count in the cost, or a steeper curve would always seem the better one.
        spread = np.log(np.hypot(misfit, LEAST_NOISE)) - np.log(weights)[self.windows.rows].mean(axis=1)
        cost = 2 * FREE_SAMPLES * float(spread.sum()) + self._surprise(fit.parameters)
        return replace(fit, covariance=np.linalg.inv(curvature), cost=cost)

    def unsaturated_flux(self, fit: Fit) -> Floats:
        """The flux that the same primary current would drive in a core that never saturates."""
        drawn = fit.magnetising
        return fit.flux + (np.cumsum(drawn) - drawn / 2) * self.step + fit.parameters[LAG] * drawn

    def _surprise(self, parameters: Floats) -> float:
        return float(np.sum(((parameters - self._usual) / self._doubt) ** 2))


def _crests(flux: Floats, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows, in order, at which the flux is highest (+1) or lowest (-1) within `reach` rows."""
    slopes = np.sign(np.diff(flux))
    turns = np.flatnonzero(np.r_[slopes[1:], 0] != slopes) + 1
    signs = slopes[turns - 1]
    around = flux[np.clip(turns[:, None] + np.arange(-reach, reach + 1), 0, len(flux) - 1)]
    found = np.argmax(signs[:, None] * around, axis=1) == reach
    return turns[found], signs[found]
