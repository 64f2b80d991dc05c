"""Shi, Buse, Wu and Guo's compensator in float64, on scipy's solvers. Units are amperes, seconds and volt-seconds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq, least_squares, lsq_linear

from ...spec.magnetisation import peak_curve
from ...spec.settings import CurrentTransformer

Floats = NDArray[np.float64]
Solver = Literal["dogleg", "levenberg-marquardt"]

POWERS = np.array([1, 5, 33])
_SCIPY_METHOD = {"dogleg": "dogbox", "levenberg-marquardt": "lm"}


@dataclass(frozen=True)
class Curve:
    """Magnetising current against flux."""

    current: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    typical_flux: float

    @classmethod
    def series(cls, k: ArrayLike, unit: float = 1.0) -> "Curve":
        """Equation 4, with k1, k2 and k3 for flux in multiples of `unit`."""
        return cls(
            lambda flux: np.power.outer(flux / unit, POWERS) @ k,
            lambda flux: np.power.outer(flux / unit, POWERS - 1) @ (POWERS * k) / unit,
            unit,
        )

    @classmethod
    def table(cls, ct: CurrentTransformer) -> "Curve":
        """The datasheet's curve, joined smoothly: corners would put ripples, and false minima, in the objective."""
        flux, current = peak_curve(ct)
        far = np.array([1.0, 1e3])
        flux, current = (np.r_[column, column[-1] + far * (column[-1] - column[-2])] for column in (flux, current))
        smooth = PchipInterpolator(np.r_[-flux[::-1], flux], np.r_[-current[::-1], current])
        return cls(smooth, smooth.derivative(), float(flux[-3]))

    @classmethod
    def fitted_series(cls, ct: CurrentTransformer, rated: float = 5.0) -> "Curve":
        """Equation 4 fitted to the datasheet: by relative error above the rated current, by absolute error below."""
        table = cls.table(ct)
        current = np.geomspace(0.02, 25, 64) * rated
        flux = np.array([table.flux_at(each) for each in current])
        terms = np.power.outer(flux / flux[-1], POWERS) / (current + rated)[:, None]
        return cls.series(lsq_linear(terms, current / (current + rated), (0, np.inf)).x, flux[-1])

    def flux_at(self, current: float) -> float:
        return float(brentq(lambda flux: self.current(np.asarray(flux)) - current, 0, 10 * self.typical_flux))


@dataclass(frozen=True)
class Fit:
    a: Floats  # a1 to a4
    a5: float  # the flux at the first sample
    primary: Floats  # L a
    iterations: int  # trial points, the start not counted

    @property
    def amplitude(self) -> float:
        return math.hypot(self.a[0], self.a[1])


def flux_gained(secondary: Floats, rate: float, ct: CurrentTransformer) -> Floats:
    """Equation 6, less the flux at the first sample."""
    charge = cumulative_trapezoid(secondary, dx=1 / rate, initial=0)
    return ct.resistance * charge + ct.inductance * (secondary - secondary[0])


def basis(samples: int, cycle: float) -> Floats:
    """L, with time in cycles from the first sample."""
    time = np.arange(samples) / cycle
    return np.c_[np.sin(2 * np.pi * time), np.cos(2 * np.pi * time), np.ones(samples), time]


def fit_linear(secondary: Floats, cycle: float) -> Fit:
    """The paper's LLS mode, for a window without saturation."""
    linear = basis(len(secondary), cycle)
    a = np.linalg.pinv(linear) @ secondary
    return Fit(a, 0.0, linear @ a, 0)


def fit(
    secondary: Floats,
    flux: Floats,
    cycle: float,
    curve: Curve,
    start: float,
    *,
    solver: Solver = "dogleg",
    separable: bool = True,
    weights: Floats | None = None,
) -> Fit:
    """Minimise equation 13 from a5 = `start`; or equation 11, with a1 to a4 starting from the linear fit.

    The paper has no `weights`, which multiply the squared residuals.
    """
    linear = basis(len(secondary), cycle)
    root = np.ones(len(secondary)) if weights is None else np.sqrt(weights)
    weighted = root[:, None] * linear
    inverse = np.linalg.pinv(weighted)
    projector = np.eye(len(secondary)) - weighted @ inverse

    def primary(a5: float) -> Floats:
        return root * (secondary + curve.current(flux + a5))

    def slope(a5: float) -> Floats:
        return (root * curve.slope(flux + a5))[:, None]

    def residual(x: Floats) -> Floats:
        return projector @ primary(x[0]) if separable else primary(x[0]) - weighted @ x[1:]

    def jacobian(x: Floats) -> Floats:
        return projector @ slope(x[0]) if separable else np.c_[slope(x[0]), -weighted]

    first = np.r_[start, [] if separable else inverse @ (root * secondary)]
    found = least_squares(residual, first, jacobian, method=_SCIPY_METHOD[solver], x_scale=1.0, ftol=1e-6, xtol=1e-6)
    a = inverse @ primary(found.x[0]) if separable else found.x[1:]
    return Fit(a, float(found.x[0]), linear @ a, found.nfev - 1)


def start_by_polarity(flux: Floats, polarity: float, largest_flux: float) -> float:
    """The a5 that takes the window's extreme to the largest flux that the core can carry, on the given side."""
    return math.copysign(largest_flux, polarity) - float(flux.max() if polarity > 0 else flux.min())


def compensate(
    secondary: Floats,
    polarity: ArrayLike,
    inception: int,
    rate: float,
    frequency: float,
    ct: CurrentTransformer,
    *,
    window: float = 0.5,
    curve: Curve | None = None,
) -> Floats:
    """The method as printed: consecutive windows from `inception`. `polarity` is ±1 where saturated, else 0."""
    curve = curve or Curve.fitted_series(ct)
    cycle, polarity = rate / frequency, np.asarray(polarity)
    length = int(window * cycle + 0.01)
    largest_flux = curve.flux_at(4 * np.abs(secondary).max())
    output = secondary.astype(float)
    for first in range(inception, len(secondary) - length + 1, length):
        span = slice(first, first + length)
        flags = polarity[span][polarity[span] != 0]
        if len(flags):
            flux = flux_gained(secondary[span], rate, ct)
            start = start_by_polarity(flux, flags[-1], largest_flux)
            output[span] = fit(secondary[span], flux, cycle, curve, start).primary
    return output
