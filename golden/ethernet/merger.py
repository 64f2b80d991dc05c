"""From the inputs and the core's results to the values that are published."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...spec.ethernet import tables
from ...spec.ethernet.layout import GAIN_FRACTION_BITS
from ...spec.ethernet.plan import Origin, Plan, PlannedStream
from ...spec.ethernet.sampled_values import VALIDITY, Quality
from ...spec.ethernet.settings import MARKINGS
from ...spec.formats import SAMPLE_BITS, Status
from .subscriber import Instant

Compensate = Callable[[NDArray[np.int32]], NDArray[np.void]]  # from codes to results, as `golden.core.run`


def limited(value: int, bits: int = 32) -> int:
    return max(-(1 << bits - 1), min(value, (1 << bits - 1) - 1))


def scaled(value: int, gain: int) -> int:
    return limited(value * gain + (1 << GAIN_FRACTION_BITS - 1) >> GAIN_FRACTION_BITS)


def merge(plan: Plan, delay: int, inputs: Sequence[Instant], compensate: Compensate) -> list[list[Instant]]:
    """Each stream's instants. A merging unit's inputs are the ADC's samples. The last `delay` are still in hand."""
    feeds = tables.feeds(plan)
    if plan.republishes:
        gains = [tables.feed_gain(each) for each in feeds]
        wide = [[scaled(i.values[each.input], g) for each, g in zip(feeds, gains, strict=True)] for i in inputs]
    else:
        wide = [list(instant.values[: len(feeds)]) for instant in inputs]
    codes = [[limited(code, SAMPLE_BITS) for code in row] for row in wide]
    results = compensate(np.array(codes, np.int32).reshape(-1, len(feeds)))

    streams: list[list[Instant]] = [[] for _ in plan.streams]
    hold = 0
    for k, instant in enumerate(inputs):
        jumped = k > 0 and instant.count != (inputs[k - 1].count + 1) % plan.profile.rate
        bad = any(instant.qualities[each.input] & VALIDITY for each in feeds if each.origin is Origin.CHANNEL)
        hold = tables.hold_off(plan, delay) if jumped or bad or wide[k] != codes[k] else max(hold - 1, 0)
        if k >= delay:
            rebuilt = {
                channel: int(result["compensated"])
                for channel, result in enumerate(results[k])
                if result["status"] & Status.COMPENSATED and not hold
            }
            for stream, instants in zip(plan.streams, streams, strict=True):
                instants.append(_published(plan, stream, inputs[k - delay], rebuilt))
    return streams


def _published(plan: Plan, stream: PlannedStream, given: Instant, rebuilt: dict[int, int]) -> Instant:
    marking, invalid = MARKINGS[plan.ethernet.marking], plan.ethernet.invalid_code
    values: list[int] = []
    qualities: list[int] = []
    for each in stream.quantities:
        value, quality, gain = given.values[each.input], given.qualities[each.input], tables.gain(each.counts_per_code)
        if not plan.republishes:
            value, quality = scaled(value, gain), invalid | Quality.FAILURE.value if quality & VALIDITY else 0
        if each.origin is Origin.CHANNEL and each.channel in rebuilt:
            value, quality = scaled(rebuilt[each.channel], gain), quality | marking
        elif each.origin is Origin.ABSENT:
            value, quality = 0, invalid
        elif each.origin is Origin.SUM:
            value = limited(sum(values[-3:]))
            quality = Quality.DERIVED.value | qualities[-1] | qualities[-2] | qualities[-3]
        elif each.origin is Origin.NEUTRAL and quality & Quality.DERIVED and not quality & VALIDITY:
            value = limited(value + sum(values) - sum(given.values[:3]))
            quality |= marking * any(phase.channel in rebuilt for phase in stream.quantities[:3])
        values.append(value)
        qualities.append(quality)
    return Instant(given.count, given.synch, tuple(values), tuple(qualities))
