"""The flash model, which is compiled with those of the ADCs."""

import ctypes

import numpy as np
from numpy.typing import NDArray

from ..adc.part import PinModel, models

# In ns. A real part takes 0.4 ms and 150 ms, which would only make a host ask more often whether it is done.
_PROGRAM_TIME, _ERASE_TIME = 300e3, 1e6


class FlashChip(PinModel):
    """Starts powered down, as an iCE40 leaves it. `cells` are its contents, and may be those of an earlier chip."""

    def __init__(self, cells: NDArray[np.uint8] | None = None) -> None:
        self.cells = np.full(4 << 20, 0xFF, np.uint8) if cells is None else cells
        times = ctypes.c_double(_PROGRAM_TIME), ctypes.c_double(_ERASE_TIME)
        super().__init__(
            models().flash_new(ctypes.c_void_p(self.cells.ctypes.data), ctypes.c_size_t(len(self.cells)), *times)
        )

    @property
    def operations(self) -> int:
        """Erasures and page programs begun."""
        return int(self._calls.flash_operations(self.handle))

    def protect(self, on: bool = True) -> None:
        self._calls.flash_protect(self.handle, ctypes.c_bool(on))

    def cut_power(self, now: float, share: float, seed: int = 0) -> None:
        """Of the bits that an unfinished operation would change, this share has changed."""
        self._calls.flash_cut_power(self.handle, ctypes.c_double(now), ctypes.c_double(share), seed)
