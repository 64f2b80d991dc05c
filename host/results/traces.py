"""What the plot and the report draw: a channel's curves, thinned where the record is long."""

import numpy as np

from ..analysis.result import ChannelResult
from ..analysis.summary import events
from ..records.recording import Floats


def rows_to_draw(result: ChannelResult, budget: int) -> np.ndarray:
    """About `budget` rows at most: all of them around events, and elsewhere the extremes of each bucket."""
    count = len(result.time)
    if count <= budget:
        return np.arange(count)
    keep, left = np.zeros(count, np.bool_), budget // 2
    for event in events(result):
        margin = round(3 * event.segment.cycle)
        start = max(event.start - margin, 0)
        stop = min(event.stop + margin, start + left)
        keep[start:stop] = True
        left -= stop - start
    size = -(-4 * count // budget)
    for start in range(0, count, size):
        bucket = np.nan_to_num(result.compensated_rows(slice(start, start + size)))
        keep[start + bucket.argmin()] = keep[start + bucket.argmax()] = True
    edges = np.flatnonzero(np.diff(result.analysed))[: budget // 8]
    keep[edges] = keep[edges + 1] = keep[0] = keep[-1] = True
    return np.flatnonzero(keep)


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
