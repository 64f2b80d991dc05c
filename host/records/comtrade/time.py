"""The time of each COMTRADE sample: from the declared rates, or else from the time stamps."""

from pathlib import Path

import numpy as np

from ....spec.errors import Refusal
from ..recording import Floats
from ..timebase import BLOCK
from .config import Config
from .data import NO_STAMP


def sample_times(
    numbers: Floats, stamps: Floats, config: Config, rate: float | None, path: Path
) -> tuple[Floats, tuple[int, ...]]:
    """Seconds from the first sample, and the rows that follow a pause which those times do not show."""
    for start in range(0, len(stamps), BLOCK):
        block = stamps[start : start + BLOCK]
        block[(block == NO_STAMP) | (np.abs(block) > 2.0**63)] = np.nan
    if not config.rates:
        return _from_stamps(stamps, config, rate, path), ()
    time = _from_rates(_positions(numbers, config), config.rates)
    return time, _pauses(time, stamps, config)


def _pauses(time: Floats, stamps: Floats, config: Config) -> tuple[int, ...]:
    """Some relays join several captures into one record, a rate line for each. Only the stamps show the seams."""

    def disagreement(first: int, last: int) -> float:
        """Seconds by which the stamps differ from the rates, allowing for their 32 bits."""
        counts = float(stamps[last] - stamps[first] - (time[last] - time[first]) / config.stamp_seconds)
        return abs((counts + 2.0**31) % 2.0**32 - 2.0**31) * config.stamp_seconds

    if not np.nansum(stamps[[0, len(stamps) // 2, -1]]) or len(time) < 20:
        return ()
    slowest = min(rate for rate, _ in config.rates)
    seams = sorted({last for _, last in config.rates if 0 < last < len(time)})
    pauses = tuple(row for row in seams if disagreement(row - 1, row) > 2 / slowest + config.stamp_seconds)
    if pauses:
        config.warnings.append(
            f"the time stamps jump after sample {', '.join(map(str, pauses[:8]))}{', ...' * (len(pauses) > 8)}; "
            "times follow the declared rates, and each part is analysed on its own"
        )
    elif disagreement(0, -1) > 0.05 * time[-1]:
        config.warnings.append("the time stamps do not agree with the declared rates, which were used")
    return pauses


def _from_stamps(stamps: Floats, config: Config, rate: float | None, path: Path) -> Floats:
    known = np.flatnonzero(~np.isnan(stamps))
    if len(stamps) == 1:
        return np.zeros(1)
    if len(known) < 2 or np.ptp(stamps[known]) == 0:
        if rate is None:
            raise Refusal(f"{path}: there is neither a sample rate nor time stamps; give --rate")
        return np.arange(len(stamps)) / rate
    counted = np.unwrap(stamps[known], period=2.0**32) if config.data_format != "ASCII" else stamps[known]
    if len(known) < len(stamps):
        config.warnings.append(f"{len(stamps) - len(known):,} samples have no time stamp, and were spaced evenly")
        rows = np.arange(len(stamps))
        slope = (counted[-1] - counted[0]) / (known[-1] - known[0])
        counted = np.interp(rows, known, counted - slope * known) + slope * rows
    return (counted - counted[0]) * config.stamp_seconds


def _positions(numbers: Floats, config: Config) -> Floats:
    """Overwrites each number with its row's place among the samples taken. Numbers that skip show lost rows."""
    span = float(numbers[-1]) - float(numbers[0]) + 1
    if len(numbers) < span <= config.samples and (numbers[1:] > numbers[:-1]).all():
        config.warnings.append(f"the sample numbers skip {span - len(numbers):,.0f} rows")
        numbers -= numbers[0]
        return numbers
    for start in range(0, len(numbers), BLOCK):
        numbers[start : start + BLOCK] = np.arange(start, min(start + BLOCK, len(numbers)))
    return numbers


def _from_rates(positions: Floats, rates: list[tuple[float, int]]) -> Floats:
    """Overwrites the positions with their times. The step that leads to a sample is that of its own rate."""
    ends = np.searchsorted(positions, [last for _, last in rates]).tolist()
    ends[-1] = len(positions)  # rows past the declared count go on at the last rate
    row, anchor, anchor_time = 0, 0, 0.0
    for (rate, last), end in zip(rates, ends, strict=True):
        part = positions[row:end]
        part -= anchor
        part /= rate
        part += anchor_time
        anchor_time += (last - 1 - anchor) / rate
        row, anchor = end, last - 1
    return positions
