"""The auto method in float64, with dense matrices, exact functions and ordinary branches.

It shares the firmware's constants and nothing else. It leaves out what only hardware needs: the clamps that undo
an upset in memory, and the weighting that keeps the reported phasor from overshooting just after a change.
Currents are in rated currents and time in radians.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .method import Method


@dataclass(frozen=True)
class Rebuilt:
    current: NDArray[np.float64]
    saturated: NDArray[np.bool_]
    phasor: NDArray[np.complex128]  # of the filter's wave: during inrush this is not the fundamental


def compensate(measured: ArrayLike, cycle: float, rated: float) -> Rebuilt:
    """`cycle` is the number of samples in a nominal cycle. The measurement must not be clipped."""
    method = Method(2 * math.pi / cycle)
    current, saturated, phasor = map(np.array, zip(*map(method.take, np.asarray(measured) / rated), strict=True))
    return Rebuilt(current * rated, saturated, phasor * rated)
