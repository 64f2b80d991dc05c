"""What to expect of a core before it has been seen to saturate."""

import math
from typing import Final

import numpy as np

from ...values import Operand, Value
from ..interface import Magnetisation, Parameters
from .states import AIR, LAG, SOFTNESS

Shape = dict[int, tuple[Operand, Operand]]  # the mean and variance of SOFTNESS, AIR and LAG

SOFTNESS_BY_SWING = 0.021  # of the flux that led to the onset
SOFTNESS_BY_ENVELOPE = 0.037
SOFTNESS_BASE = 0.0099
SOFTNESS_SPREAD = 0.6  # of itself
USUAL_AIR = 0.034
AIR_SPREAD = 0.035
USUAL_LAG = 0.18
LAG_SPREAD = 0.32

# With a CT file.
FITTED_CURRENTS = np.geomspace(0.2, 15, 24)  # rated currents
SHARPEST: Final = 0.02
LEEWAY = {SOFTNESS: (0.15, 0.01), AIR: (0.15, 0.015), LAG: (0.08, 0.02)}  # each spread: a share of itself, and more


def _from_datasheet(curve: Magnetisation, rated: float, step: float) -> Shape:
    """Fit the curve's equation to the CT's data, and leave room for a burden that is not quite as stated."""
    flux, current = np.r_[0, curve.flux] * step / rated, np.r_[0, curve.current] / rated
    last_slope = (flux[-1] - flux[-2]) / (current[-1] - current[-2])
    at = FITTED_CURRENTS
    wanted = np.interp(at, current, flux) + last_slope * np.maximum(at - current[-1], 0)
    _, softness, air = np.linalg.lstsq(np.c_[np.ones_like(at), np.log(at), at], wanted)[0]
    means = {SOFTNESS: max(softness, SHARPEST), AIR: max(air, 0), LAG: curve.lag * step}
    return {i: (means[i], (share * means[i] + more) ** 2) for i, (share, more) in LEEWAY.items()}


def expected_shape(p: Parameters, swing: Value, envelope: Value) -> Shape:
    if p.magnetisation is not None:
        return _from_datasheet(p.magnetisation, p.rated, 2 * math.pi / p.cycle)
    softness = SOFTNESS_BY_SWING * swing + SOFTNESS_BY_ENVELOPE * envelope + SOFTNESS_BASE
    return {
        SOFTNESS: (softness, (SOFTNESS_SPREAD * softness) ** 2),
        AIR: (USUAL_AIR, AIR_SPREAD**2),
        LAG: (USUAL_LAG, LAG_SPREAD**2),
    }
