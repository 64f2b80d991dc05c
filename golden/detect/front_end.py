"""The chosen detector and the clipping mark."""

import numpy as np
from numpy.typing import NDArray

from ...spec.detector_registers import delay
from ...spec.formats import DETECTION
from ...spec.settings import DETECTORS
from .fixed import Format

NUMBER = Format(2, 14)  # the third moment's operands, which then fit an iCE40's multipliers
_CHUNK = 1 << 14  # bounds the memory that the stages take


class FrontEnd:
    """One channel of the front end, which keeps its state from one `feed` to the next."""

    def __init__(self, registers: dict[str, int]) -> None:
        self._clip_level = registers["clip_level"]
        self._detector = None
        if delay(registers):
            from .detector import Detector  # brings in numba, which merely making settings does not need

            self._detector = Detector(DETECTORS[registers["detector"]], registers, number=NUMBER)

    def feed(self, codes: NDArray[np.int32]) -> NDArray[np.void]:
        detections = np.zeros(len(codes), DETECTION)
        detections["sample"] = codes
        if self._detector:
            for first in range(0, len(codes), _CHUNK):
                chunk = slice(first, first + _CHUNK)
                for name, values in self._detector.feed(codes[chunk].astype(np.int64))._asdict().items():
                    detections[name][chunk] = values
        detections["clipped"] = np.abs(detections["sample"]) >= self._clip_level
        return detections


def run(registers: dict[str, int], codes: NDArray[np.int32]) -> NDArray[np.void]:
    """Output k is sample k - delay, with the verdict on that same sample."""
    return FrontEnd(registers).feed(codes)
