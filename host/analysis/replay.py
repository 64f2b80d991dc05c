"""A group of channels through the core, block by block, with the results laid back on the input's rows."""

import enum
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ...spec.formats import FULL_SCALE_CODE, Status, joined
from ...spec.image import configure
from ..records.recording import Floats
from .plan import Group, Plan, Segment, to_codes
from .resample import BLOCK, core_samples, look_ahead


class Mark(enum.IntFlag):
    """What the host adds to the gateware's status bits."""

    NOT_ANALYSED = 256  # missing, sampled too slowly, in a run shorter than a cycle, or no waveform
    NEAR_END = 512  # the look-ahead reaches past the last sample before a gap, a change of rate or the end


ROW = np.dtype([("correction", "f8"), ("rms", "f4"), ("angle", "f4"), ("status", "u2")])
_EVENT_GOES_ON_CYCLES = 1.5  # after its last active row
_ACTIVE = int(Status.SATURATED | Status.COMPENSATED)
# Gives the core's RESULT[samples, channels] for a group's segment, in blocks.
Engine = Callable[[Group, int], Iterable[np.ndarray]]


def delay_samples(group: Group) -> int:
    """The most input samples that any row looks ahead."""
    return max((look_ahead(group.images[k].delay, each.factor) for k, each in enumerate(group.segments)), default=0)


def code_blocks(plan: Plan, segment: Segment, delay: int | None = None) -> Iterator[np.ndarray]:
    """What one channel of the core is fed for a segment. `delay` is the image's; by default, a lone channel's."""
    delay = configure(segment.settings).delay if delay is None else delay
    for block in core_samples(plan.channel.values[segment.rows], segment.factor, segment.cycle, delay):
        yield to_codes(block, plan.step)


def frame_blocks(group: Group, segment: int) -> Iterator[np.ndarray]:
    """What the core is fed for a segment, as codes[samples, channels]."""
    delay = group.images[segment].delay
    channels = (code_blocks(plan, plan.segments[segment], delay) for plan in group.plans)
    return (np.column_stack(blocks) for blocks in zip(*channels, strict=True))


def replay(group: Group, time: Floats, engine: Engine, phasors: bool = True) -> Iterator[np.ndarray]:
    """Arrays of ROW[channel, row] that together hold one row for each input sample."""
    done = 0
    for k, segment in enumerate(group.segments):
        yield from _not_analysed(len(group.plans), segment.start - done)
        delay = group.images[k].delay
        rows = _on_input_rows(_without_first(delay, engine(group, k)), group, segment, time, phasors)
        yield from _settle_end(rows, segment, delay)
        done = segment.stop
    yield from _not_analysed(len(group.plans), len(time) - done)


def _not_analysed(channels: int, count: int) -> Iterator[np.ndarray]:
    for start in range(0, count, BLOCK):
        yield np.full((channels, min(BLOCK, count - start)), np.array((0, np.nan, np.nan, Mark.NOT_ANALYSED), ROW))


def _without_first(count: int, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    for block in blocks:
        if count < len(block):
            yield block[count:]
        count = max(count - len(block), 0)


def _on_input_rows(
    blocks: Iterable[np.ndarray], group: Group, segment: Segment, time: Floats, phasors: bool
) -> Iterator[np.ndarray]:
    """Only the core's correction is carried back, so a row that it left alone keeps its value exactly."""
    factor, row = segment.factor, segment.start
    first, carried = 0, None  # `first` numbers the core sample at the start of `results`
    for block in blocks:
        results = block if carried is None else joined([carried, block])
        last = first + len(results) - 1
        rows = slice(row, min(segment.start + last * factor + 1, segment.stop))
        places = np.arange(rows.start - segment.start, rows.stop - segment.start) / factor - first
        nearest = slice(len(places)) if factor == 1 else np.rint(places).astype(np.intp)
        out = np.zeros((len(group.plans), len(places)), ROW)
        for plan, its_results, its_rows in zip(group.plans, results.T, out, strict=True):
            its_rows["status"] = its_results["status"][nearest]
            _correct(its_rows, its_results, places if factor > 1 else None, plan.channel.values[rows], plan.step)
            if phasors:
                taken_at = time[rows] + (np.rint(places) - places) * factor / segment.rate + 1e-6 * plan.channel.skew
                its_rows["rms"], its_rows["angle"] = _phasor(its_results[nearest], taken_at, plan)
        yield out
        row = rows.stop
        first, carried = (last, results[-1:]) if factor > 1 else (last + 1, None)


def _correct(rows: np.ndarray, results: np.ndarray, places: Floats | None, values: Floats, step: float) -> None:
    """Fills in what to add to values that lie at these places among the core's results, or else at their own."""
    replaced = (results["status"] & Status.COMPENSATED.value) != 0
    if not replaced.any():
        return
    codes = results["compensated"] - results["measured"]
    if places is not None:
        samples = np.arange(len(results))
        replaced, codes = np.interp(places, samples, replaced) != 0, np.interp(places, samples, codes)
        rows["status"][replaced] |= Status.COMPENSATED.value
    seen = np.clip(values, -FULL_SCALE_CODE * step, FULL_SCALE_CODE * step)  # within the core's range
    rows["correction"] = np.where(replaced, codes * step - (values - seen), 0.0)


def _phasor(results: np.ndarray, taken_at: Floats, plan: Plan) -> tuple[Floats, Floats]:
    """The RMS, and degrees against a cosine at time zero."""
    real, imaginary = results["real"].astype(np.float64), results["imaginary"].astype(np.float64)
    valid = (results["status"] & Status.PHASOR_VALID.value) != 0
    size = np.sqrt(real * real + imaginary * imaginary)
    turns = np.arctan2(imaginary, real) / (2 * math.pi) - taken_at * plan.frequency.value
    rms, degrees = size * (plan.step / math.sqrt(2)), 360 * (turns - np.rint(turns))
    return np.where(valid, rms, np.nan), np.where(valid & (size > 0), degrees, np.nan)


def _settle_end(blocks: Iterable[np.ndarray], segment: Segment, delay: int) -> Iterator[np.ndarray]:
    """The last rows looked ahead at samples that were never recorded. They may finish an event, but not start one.

    An event is the whole group's, so that a residual keeps the sum of its phases' corrections.
    """
    trusted = segment.stop - segment.start - look_ahead(delay, segment.factor)
    row, last_active = 0, -math.inf
    for block in blocks:
        split = max(trusted - row, 0)
        recent = max(min(split, block.shape[1]) - math.ceil(_EVENT_GOES_ON_CYCLES * segment.cycle), 0)
        if len(active := np.flatnonzero((block["status"][:, recent:split] & _ACTIVE).any(axis=0))):
            last_active = row + recent + int(active[-1])
        end = block[:, split:]
        end["status"] |= Mark.NEAR_END.value
        if last_active < trusted - _EVENT_GOES_ON_CYCLES * segment.cycle:
            end["status"] &= 0xFFFF ^ _ACTIVE
            end["correction"] = 0.0
        row += block.shape[1]
        yield block
