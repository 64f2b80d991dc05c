"""From stored numbers to values, with NaN for those that mark a missing sample."""

from decimal import Decimal

import numpy as np

from ..limits import MAX_MAGNITUDE
from .config import Analog, Config
from .data import MISSING

_MISSING_1991 = 999999  # in ASCII data
_MOST_PLACES = 12


class Scaling:
    """value = (stored * scale + offset) / divisor. As decimal fractions, 3 x 0.1 is 0.3 and prints so."""

    def __init__(self, config: Config) -> None:
        terms = np.array([_as_fraction(spec) for spec in config.analog]).reshape(-1, 3, 1)
        self._scale, self._offset, self._divisor = terms[:, 0], terms[:, 1], terms[:, 2]
        self._may_be_huge = np.abs(terms[:, :2] / terms[:, 2:]).max(initial=0) * 2**63 > MAX_MAGNITUDE
        is_ascii = config.data_format == "ASCII"
        self._marks = [MISSING[config.data_format]] if config.data_format in MISSING else []
        if is_ascii and config.year == 1991:
            self._marks.append(_MISSING_1991)
        # A channel whose declared range goes past 99999 has a use for that number.
        self._heeds_marks = np.array([not is_ascii or (spec.high or 0) <= MISSING["ASCII"] for spec in config.analog])
        self.whole = True  # until a stored number has a fraction

    def apply(self, values: np.ndarray, floating: bool) -> None:
        """Scale `values[channel, row]` in place. `floating` says that they were not stored as integers."""
        if floating and self.whole:
            self.whole = not (np.abs(values - np.rint(values)) > 0).any()
        for mark in self._marks:
            if (marked := values == mark).any():
                values[marked & self._heeds_marks[:, None]] = np.nan
        values *= self._scale
        values += self._offset
        values /= self._divisor
        if floating or self._may_be_huge:
            values[np.abs(values) > MAX_MAGNITUDE] = np.nan  # FLOAT32 marks a gap with its largest number


def _as_fraction(spec: Analog) -> tuple[float, float, float]:
    scale, offset = Decimal(repr(spec.scale)), Decimal(repr(spec.offset))
    places = -min(int(scale.as_tuple().exponent), int(offset.as_tuple().exponent), 0)
    if places > _MOST_PLACES:
        return spec.scale, spec.offset, 1.0
    return float(scale.scaleb(places)), float(offset.scaleb(places)), 10.0**places
