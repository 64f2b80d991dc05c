"""The moving third central moment."""

import numpy as np

from .fixed import Codes, Format, History, Limited, divide, saturate

MAX_WINDOW = 15
GAIN_BITS = 9


class ThirdMoment:
    """Deviations from the mean are held in `number`; the result is `width` bits with the same fraction."""

    def __init__(self, width: int, number: Format, window: int) -> None:
        self._width, self._number, self._window = width, number, window
        self._history = History(window - 1)

    def feed(self, samples: Codes, gain: Codes | None = None) -> Limited:
        """`gain` is the per-unit value of full scale; without it the samples have the fraction of `number`."""
        integer, fraction = self._number.integer, self._number.fraction
        taps = self._history.feed(samples)
        mean = np.sum(taps, axis=0) // self._window
        cubes, overflow = np.zeros_like(samples), np.zeros(len(samples), bool)
        for tap in taps:
            exact = tap - mean
            if gain is not None:  # the gateware halves it first, so that it fits a multiplier
                exact = ((exact >> 1) * gain << fraction) >> self._width - 2
            deviation, limited = saturate(exact, self._number.width)
            square = deviation * deviation >> fraction + integer  # as wide as a deviation, for the next multiplier
            cubes += square * deviation >> fraction - integer
            overflow |= limited
        moment, limited = divide(cubes, self._window, self._width)
        return Limited(moment, overflow | limited)


def per_unit_gain(level: Codes, width: int) -> Codes:
    """The gain whose per-unit base is the next power of two above `level`."""
    base_bits = np.maximum(np.frexp(level)[1], width - GAIN_BITS)
    return 1 << width - 1 - base_bits.astype(np.int64)
