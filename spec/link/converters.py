"""The supported ADCs, and the calibration that turns their codes into samples."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import Refusal
from ..formats import FULL_SCALE_CODE, SAMPLE_BITS

CODE_BITS = 16  # every converter's code is made signed and left-aligned in this many bits
GAIN_FRACTION_BITS = 14
PRODUCT_SHIFT = GAIN_FRACTION_BITS - (SAMPLE_BITS - CODE_BITS)
_CODE_LIMIT = 1 << (CODE_BITS - 1)


@dataclass(frozen=True)
class Converter:
    channels: int
    bits: int

    def quantise(self, fraction_of_full_scale: ArrayLike) -> NDArray[np.int16]:
        """The codes that an ideal part gives."""
        limit = 1 << (self.bits - 1)
        steps = np.clip(np.rint(np.asarray(fraction_of_full_scale) * limit), -limit, limit - 1)
        return (steps.astype(np.int32) << (CODE_BITS - self.bits)).astype(np.int16)


CONVERTERS = {
    "ad7606": Converter(channels=8, bits=16),
    "max11125": Converter(channels=8, bits=12),
    "ad7476a": Converter(channels=2, bits=12),
}


@dataclass(frozen=True)
class Calibration:
    """One channel's correction: (reading - offset) * gain. A negative gain reverses the polarity."""

    gain: float = 1.0
    offset: float = 0.0  # what the channel reads with no current, as a fraction of full scale

    def __post_init__(self) -> None:
        if not (math.isfinite(self.gain) and 0.25 <= abs(self.gain) <= 1.999):
            raise Refusal(f"a gain must be 0.25 to 1.999 in size, not {self.gain:g}")
        if not (math.isfinite(self.offset) and abs(self.offset) <= 0.5):
            raise Refusal(f"an offset must be within half of full scale, not {self.offset:g} of it")

    @property
    def gain_code(self) -> int:
        return round(self.gain * (1 << GAIN_FRACTION_BITS))

    @property
    def offset_code(self) -> int:
        return round(self.offset * _CODE_LIMIT)

    @property
    def word(self) -> int:
        """The value of the channel's calibration register."""
        return (self.gain_code & 0xFFFF) << 16 | self.offset_code & 0xFFFF

    def apply(self, codes: ArrayLike) -> NDArray[np.int32]:
        """The samples that the gateware makes of these codes, bit for bit."""
        product = (np.asarray(codes, dtype=np.int64) - self.offset_code) * self.gain_code
        rounded = (product + (1 << (PRODUCT_SHIFT - 1))) >> PRODUCT_SHIFT
        return np.clip(rounded, -FULL_SCALE_CODE, FULL_SCALE_CODE - 1).astype(np.int32)

    def rail(self, converter: Converter) -> int:
        """The size of the smallest sample that a converter at either of its limits gives."""
        return int(np.abs(self.apply(converter.quantise([-1.0, 1.0]))).min())
