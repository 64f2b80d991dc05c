"""What the ASCII and binary data files (.dat) share: rows of stored numbers that are not yet scaled."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MISSING = {"ASCII": 99999, "BINARY": -(1 << 15), "BINARY32": -(1 << 31)}
NO_STAMP = 0xFFFFFFFF


@dataclass(frozen=True)
class Rows:
    """Some consecutive rows of a data file."""

    numbers: np.ndarray
    stamps: np.ndarray  # NaN or NO_STAMP where there is none
    analog: np.ndarray  # [row, channel]
    status: NDArray[np.bool_]  # [row, channel]
