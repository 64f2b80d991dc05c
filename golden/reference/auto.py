"""The auto method and the guard in double precision.

It is the firmware's own source, so it shows what binary32 and the rough reciprocals cost, and nothing about the rules.
The filters' mathematics is tested against dense matrices and scipy instead.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...firmware.isa import Aligned, Input, Output
from ...firmware.language import Machine
from ...firmware.methods import trace_bay
from ...firmware.methods.interface import BayParameters, Parameters
from ...firmware.program import Group
from .float64 import Float64

RATED_CODES = 1310.72  # as 5 A is of a full scale of 500 A


@dataclass(frozen=True)
class Rebuilt:
    current: NDArray[np.float64]
    saturated: NDArray[np.bool_]
    phasor: NDArray[np.complex128]


def compensate(measured: ArrayLike, cycle: float, rated: float) -> Rebuilt:
    """`cycle` is the number of samples in a nominal cycle. The measurement must not be clipped.

    Rows are aligned with it. Its last value is repeated for the look-ahead.
    """
    bay = BayParameters((Parameters(50 * cycle, cycle, RATED_CODES),), (Group((0,)),))
    m = Machine(bay.groups)
    delay, scale = trace_bay(m, "auto", True, bay), RATED_CODES / rated
    codes = np.asarray(measured, float) * scale
    program, newest, judged = Float64(m), np.pad(codes, (0, delay), "edge"), np.pad(codes, (delay, 0))
    rows = [program.step({Input.SAMPLE: a, Aligned.SAMPLE: b}) for a, b in zip(newest, judged, strict=True)][delay:]
    out = {port: np.array([row[port] for row in rows]) for port in Output}
    phasor = out[Output.REAL] + 1j * out[Output.IMAGINARY]
    return Rebuilt(out[Output.CURRENT] / scale, out[Output.SATURATED] > 0, phasor / scale)
