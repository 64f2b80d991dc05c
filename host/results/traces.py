"""Curves worked out from a channel's samples, and their thinning where the record is long."""

import math
from collections.abc import Sequence

import numpy as np

from ..analysis.plan import Plan
from ..analysis.result import ChannelResult
from ..records.recording import Floats


def rows_to_draw(values: Floats, events: Sequence[slice], budget: int) -> np.ndarray:
    """About `budget` rows at most: all of them in these events, and elsewhere the extremes of each bucket."""
    count = len(values)
    if count <= budget:
        return np.arange(count)
    keep, left = np.zeros(count, np.bool_), budget // 2
    for event in events:
        stop = min(event.stop, event.start + left)
        keep[event.start : stop] = True
        left -= stop - event.start
    size = -(-4 * count // budget)
    for start in range(0, count, size):
        bucket = np.nan_to_num(values[start : start + size])
        keep[start + bucket.argmin()] = keep[start + bucket.argmax()] = True
    edges = np.flatnonzero(np.diff(np.isnan(values)))[: budget // 8]
    keep[edges] = keep[edges + 1] = keep[0] = keep[-1] = True
    return np.flatnonzero(keep)


def fundamental(values: Floats, plan: Plan, time: Floats, rows: slice) -> np.ndarray:
    """What a relay's one-cycle Fourier filter reads at these rows: RMS, against a cosine at time zero; or NaN."""
    phasors = np.full(rows.stop - rows.start, np.nan, np.complex128)
    omega = 2 * math.pi * plan.frequency.value
    for segment in plan.segments:
        length = round(segment.cycle)
        start, stop = max(rows.start - length + 1, segment.start), min(rows.stop, segment.stop)
        if stop - start >= length:
            turned = values[start:stop] * np.exp(-1j * omega * (time[start:stop] + 1e-6 * plan.channel.skew))
            sums = np.r_[0, np.cumsum(np.nan_to_num(turned))]
            phasors[start + length - 1 - rows.start : stop - rows.start] = (sums[length:] - sums[:-length]) / length
    return math.sqrt(2) * phasors


def pseudo_flux(result: ChannelResult) -> Floats:
    """The measured current integrated over milliseconds: the flux, but for its scale and the remanence."""
    flux = np.full(len(result.time), np.nan)
    for segment in result.plan.segments:
        values, length = result.measured[segment.rows], round(segment.cycle)
        # The recorder's offset would walk the integral away. It shows best in the quietest cycles.
        cycles = values[: len(values) // length * length].reshape(-1, length)
        quiet = np.argsort(np.ptp(cycles, axis=1), kind="stable")[: max(len(cycles) // 4, 1)]
        centred = values - np.median(cycles[quiet].mean(axis=1))
        integral = (np.cumsum(centred) - centred / 2) * (1000 / segment.rate)
        flux[segment.rows] = integral - integral[:length].mean()
    return flux
