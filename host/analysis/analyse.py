"""A recording's channels through the core, side by side."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...spec.errors import Refusal
from ..records.recording import Recording
from ..records.text import distinct
from .cautions import cautions, check_time_unit
from .channels import choose_channels
from .frequency import infer_frequency
from .options import Options
from .plan import plan_channel
from .replay import delay_samples, replay
from .result import Analysis, ChannelResult
from .spool import Spool

BLOCK_VALUES, LEAST_BLOCK_ROWS = 1 << 14, 256
SPOOL_VALUES = 1 << 20
# Called with the results so far, the rows just finished, and each channel's ROW array for those rows.
RowSink = Callable[[Sequence[ChannelResult], slice, list[np.ndarray]], None]


def analyse(
    recording: Recording,
    wanted: Sequence[str | int],
    options: Options,
    sink: RowSink | None = None,
    lean: bool = False,
) -> Analysis:
    """`lean` saves memory for a caller that takes its rows through `sink`: the results then hold no phasors."""
    if options.method == "snlls" and options.ct is None:
        raise Refusal("the snlls method needs a CT file (--ct)")
    indices = choose_channels(recording, wanted)
    frequency, warnings = infer_frequency(recording, options.frequency)
    check_time_unit(recording, frequency.value)
    plans = [plan_channel(recording, index, frequency, options) for index in indices]
    warnings += cautions(recording, plans, options)
    count = len(recording.time)
    names = distinct(["time", *(plan.channel.name for plan in plans)])[1:]  # "time" heads a result's first column
    column = Spool if lean and count * len(plans) > SPOOL_VALUES else np.empty
    results = tuple(
        ChannelResult(
            name,
            recording.time,
            _correction=column(count, np.float64),
            _status=column(count, np.uint16),
            rms=np.empty(0 if lean else count, np.float32),
            angle=np.empty(0 if lean else count, np.float32),
            delay_samples=delay_samples(plan),
            plan=plan,
        )
        for name, plan in zip(names, plans, strict=True)
    )
    size = max(BLOCK_VALUES // len(plans), LEAST_BLOCK_ROWS)
    streams = [_in_blocks_of(size, replay(plan, recording.time, options.engine)) for plan in plans]
    for start in range(0, count, size):
        rows, blocks = slice(start, start + size), [next(stream) for stream in streams]
        for result, block in zip(results, blocks, strict=True):
            result._status[rows] = block["status"]
            result._correction[rows] = block["correction"]
            if not lean:
                result.rms[rows], result.angle[rows] = block["rms"], block["angle"]
        if sink:
            sink(results, rows, blocks)
    return Analysis(recording, options, results, (*recording.warnings, *warnings))


def _in_blocks_of(size: int, pieces: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    held = next(pieces)
    while True:
        while len(held) < size and (piece := next(pieces, None)) is not None:
            held = np.concatenate([held, piece])
        yield held[:size]
        held = held[size:]
