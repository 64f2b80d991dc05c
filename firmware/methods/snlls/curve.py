"""The magnetising current as a function of flux: a table of the datasheet's curve, or the paper's series."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...language import Machine
from ...values import Operand, Value, clamp, minimum, sign_of, sqrt
from ..interface import Magnetisation, Parameters

Floats = NDArray[np.float64]

# Magnetising currents that mark out the curve, in rated currents.
FOOT, KNEE, TOP = 0.07, 2.0, 50.0
SEGMENTS = 32  # of the table
DEPTHS = 16  # entries in the table of the inverse
POWERS = np.array([1, 5, 33])  # of the series


def along(x: ArrayLike, known_x: ArrayLike, known_y: ArrayLike) -> Floats:
    """Interpolate from the origin through the known points, and go straight on after the last."""
    xs, ys = np.r_[0.0, known_x], np.r_[0.0, known_y]
    beyond = np.maximum(np.asarray(x, float) - xs[-1], 0) * (ys[-1] - ys[-2]) / (xs[-1] - xs[-2])
    return np.interp(np.asarray(x, float), xs, ys) + beyond


def _flux_drawing(ct: Magnetisation, current: float) -> float:
    return float(along(current, ct.current, ct.flux))


def series_coefficients(ct: Magnetisation, rated: float) -> tuple[float, list[float]]:
    """The knee flux, and k1, k2, k3 of equation 4 for flux in units of it. None is negative, so the series rises."""
    from scipy.optimize import nnls  # slow to load, and only this curve needs it

    knee = _flux_drawing(ct, KNEE * rated)
    current = np.geomspace(FOOT / 4, TOP / 2, 64) * rated
    flux = along(current, ct.current, ct.flux) / knee
    terms = flux[:, None] ** POWERS / (current + rated)[:, None]
    scale = terms.max(axis=0)
    return knee, (nnls(terms / scale, current / (current + rated))[0] / scale).tolist()


class Curve(ABC):
    """F(flux) and its slope."""

    def __init__(self, m: Machine, ct: Magnetisation, rated: float, flux: Floats, current: Floats) -> None:
        """`flux` and `current` are points along F, from which its inverse is tabulated."""
        self.lag, self.knee = ct.lag, _flux_drawing(ct, KNEE * rated)
        self.largest_flux = float(along(TOP * rated, current, flux))
        # The entries are evenly spaced in the root of the current, which puts more of them near the knee.
        self._per_depth = (DEPTHS - 1) / math.sqrt(TOP * rated)
        depths = (np.maximum(np.arange(DEPTHS), 0.5) / self._per_depth) ** 2
        self._depths = m.table(along(depths, current, flux), "flux by depth")

    @abstractmethod
    def __call__(self, flux: Value, sign: Operand | None = None, plus: Operand = 0.0) -> tuple[Value, Value]:
        """`plus` + F(flux), and dF/dflux. `sign` is the flux's, if that is known already."""

    def flux_at(self, current: Value) -> Value:
        """Roughly the flux that draws this much magnetising current."""
        return self._depths[minimum(sqrt(current) * self._per_depth, DEPTHS - 1)]


class Series(Curve):
    """Equation 4: k1 φ + k2 φ⁵ + k3 φ³³."""

    def __init__(self, m: Machine, ct: Magnetisation, rated: float) -> None:
        knee, self._k = series_coefficients(ct, rated)
        flux = np.linspace(0, 2 * _flux_drawing(ct, TOP * rated), 1025)[1:]
        super().__init__(m, ct, rated, flux, (flux[:, None] / knee) ** POWERS @ self._k)

    def __call__(self, flux: Value, sign: Operand | None = None, plus: Operand = 0.0) -> tuple[Value, Value]:
        k1, k2, k3 = (k / self.knee for k in self._k)
        fourth = (flux * (1 / self.knee)) ** 4
        steep = fourth**8
        return flux * (k3 * steep + (k2 * fourth + k1)) + plus, 33 * k3 * steep + (5 * k2 * fourth + k1)


class Table(Curve):
    """Straight segments. The first runs from zero to the foot, so that a sharp knee falls on a corner."""

    def __init__(self, m: Machine, ct: Magnetisation, rated: float) -> None:
        foot, top = _flux_drawing(ct, FOOT * rated), _flux_drawing(ct, TOP * rated)
        flux = np.linspace(foot, top, SEGMENTS)
        current = along(flux, ct.flux, ct.current)
        slopes = np.diff(current, prepend=0) / np.diff(flux, prepend=0)
        self._slopes = m.table(slopes, "curve slopes")
        self._intercepts = m.table(current - slopes * flux, "curve intercepts")
        self._per_segment = (SEGMENTS - 1) / (top - foot)
        self._first = 0.5 - foot * self._per_segment  # the half makes an index round up
        super().__init__(m, ct, rated, flux, current)

    def __call__(self, flux: Value, sign: Operand | None = None, plus: Operand = 0.0) -> tuple[Value, Value]:
        segment = clamp(abs(flux) * self._per_segment + self._first, 0, SEGMENTS - 1)
        slope = self._slopes[segment]
        sign = sign_of(flux) if sign is None else sign
        return slope * flux + (self._intercepts[segment] * sign + plus), slope


def curve_of(m: Machine, p: Parameters) -> Curve:
    if p.magnetisation is None:
        raise ValueError("the snlls method needs a magnetisation curve")
    kind = Series if p.snlls.curve == "series" else Table
    return kind(m, p.magnetisation, p.rated)
