"""One channel through the core, block by block, with the results laid back on the input's rows."""

import enum
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ...spec.formats import FULL_SCALE_CODE, Status
from ...spec.image import Image, configure
from ..records.recording import Floats
from .plan import Plan, Segment, to_codes
from .resample import BLOCK, core_samples, look_ahead


class Mark(enum.IntFlag):
    """What the host adds to the gateware's status bits."""

    NOT_ANALYSED = 256  # missing, sampled too slowly, or in a run shorter than a cycle
    NEAR_END = 512  # the look-ahead reaches past the last sample before a gap, a change of rate or the end


ROW = np.dtype([("correction", "f8"), ("rms", "f4"), ("angle", "f4"), ("status", "u2")])
_EVENT_GOES_ON_CYCLES = 1.5  # after its last active row
_ACTIVE = int(Status.SATURATED | Status.COMPENSATED)


def delay_samples(plan: Plan) -> int:
    """The most input samples that any row looks ahead."""
    return max((look_ahead(configure(each.settings).delay, each.factor) for each in plan.segments), default=0)


def code_blocks(plan: Plan, segment: Segment) -> Iterator[np.ndarray]:
    """What the core is fed for a segment."""
    values = plan.channel.values[segment.rows]
    for block in core_samples(values, segment.factor, segment.cycle, configure(segment.settings).delay):
        yield to_codes(block, plan.step)


def replay(plan: Plan, time: Floats, engine: str) -> Iterator[np.ndarray]:
    """Arrays of ROW that together hold one row for each input sample."""
    done = 0
    for segment in plan.segments:
        yield from _not_analysed(segment.start - done)
        image = configure(segment.settings)
        results = _without_first(image.delay, _run_core(image, code_blocks(plan, segment), engine))
        yield from _settle_end(_on_input_rows(results, plan, segment, time), segment, image)
        done = segment.stop
    yield from _not_analysed(len(time) - done)


def _not_analysed(count: int) -> Iterator[np.ndarray]:
    for start in range(0, count, BLOCK):
        yield np.full(min(BLOCK, count - start), np.array((0, np.nan, np.nan, Mark.NOT_ANALYSED), ROW))


def _run_core(image: Image, blocks: Iterable[np.ndarray], engine: str) -> Iterator[np.ndarray]:
    if engine == "rtl":
        from ...sim import rtl

        results = rtl.run(image, np.concatenate(list(blocks))[:, None])[:, 0]
        yield from (results[start : start + BLOCK] for start in range(0, len(results), BLOCK))
    else:
        from ...golden.core import Model

        core = Model(image)
        yield from (core.feed(block[:, None])[:, 0] for block in blocks)


def _without_first(count: int, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    for block in blocks:
        if count < len(block):
            yield block[count:]
        count = max(count - len(block), 0)


def _on_input_rows(blocks: Iterable[np.ndarray], plan: Plan, segment: Segment, time: Floats) -> Iterator[np.ndarray]:
    """Only the core's correction is carried back, so a row that it left alone keeps its value exactly."""
    factor, values, time = segment.factor, plan.channel.values[segment.rows], time[segment.rows]
    row, first, carried = 0, 0, None  # `first` numbers the core sample at the start of `results`
    for block in blocks:
        results = block if carried is None else np.concatenate([carried, block])
        last = first + len(results) - 1
        rows = np.arange(row, min(last * factor + 1, len(values)))
        places = rows / factor - first
        nearest = np.rint(places).astype(np.intp)
        out = np.empty(len(rows), ROW)
        out["correction"], touched = _correction(results, places, values[rows], plan.step)
        out["status"] = results["status"][nearest] | touched * Status.COMPENSATED.value
        taken_at = time[rows] + (nearest - places) * factor / segment.rate + 1e-6 * plan.channel.skew
        out["rms"], out["angle"] = _phasor(results[nearest], taken_at, plan)
        yield out
        row, first, carried = row + len(rows), last, results[-1:]


def _correction(results: np.ndarray, places: Floats, values: Floats, step: float) -> tuple[Floats, np.ndarray]:
    """What to add to values that lie at these places among the core's results, and which of them it touches."""
    replaced, samples = (results["status"] & Status.COMPENSATED.value) != 0, np.arange(len(results))
    touched = np.interp(places, samples, replaced) > 0
    codes = np.interp(places, samples, results["compensated"] - results["measured"])
    unseen = values - np.clip(values, -FULL_SCALE_CODE * step, FULL_SCALE_CODE * step)  # beyond the core's range
    return np.where(touched, codes * step - unseen, 0.0), touched


def _phasor(results: np.ndarray, taken_at: Floats, plan: Plan) -> tuple[Floats, Floats]:
    """The RMS, and degrees against a cosine at time zero."""
    real, imaginary = results["real"].astype(np.float64), results["imaginary"].astype(np.float64)
    valid = (results["status"] & Status.PHASOR_VALID.value) != 0
    size = np.sqrt(real * real + imaginary * imaginary)
    turns = np.arctan2(imaginary, real) / (2 * math.pi) - taken_at * plan.frequency.value
    rms, degrees = size * (plan.step / math.sqrt(2)), 360 * (turns - np.rint(turns))
    return np.where(valid, rms, np.nan), np.where(valid & (size > 0), degrees, np.nan)


def _settle_end(blocks: Iterable[np.ndarray], segment: Segment, image: Image) -> Iterator[np.ndarray]:
    """The last rows looked ahead at samples that were never recorded. They may finish an event, but not start one."""
    trusted = segment.stop - segment.start - look_ahead(image.delay, segment.factor)
    row, last_active = 0, -math.inf
    for block in blocks:
        split = max(trusted - row, 0)
        if len(active := np.flatnonzero(block["status"][:split] & _ACTIVE)):
            last_active = row + int(active[-1])
        end = block[split:]
        end["status"] |= Mark.NEAR_END.value
        if last_active < trusted - _EVENT_GOES_ON_CYCLES * segment.cycle:
            end["status"] &= 0xFFFF ^ _ACTIVE
            end["correction"] = 0.0
        row += len(block)
        yield block
