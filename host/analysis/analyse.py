"""A recording's channels through the core, side by side."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...spec.formats import joined
from ..records.recording import Recording
from ..records.text import distinct
from .engines import engine_for
from .options import Options
from .prepare import Place, Prepared, PreparedSet, prepare
from .replay import Engine, delay_samples, replay
from .result import Analysis, ChannelResult, SetResult
from .spool import Spool

BLOCK_VALUES, LEAST_BLOCK_ROWS = 1 << 15, 256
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
    return run_prepared(prepare(recording, wanted, options), sink, lean)


def run_prepared(
    prepared: Prepared, sink: RowSink | None = None, lean: bool = False, engine: Engine | None = None
) -> Analysis:
    recording, groups = prepared.recording, prepared.groups
    count, engine = len(recording.time), engine or engine_for(prepared.options.engine, prepared.groups_run)
    in_sets = [(each.group, place) for each in prepared.sets for place in range(len(groups[each.group].plans))]
    places = [*prepared.outputs, *(place for place in in_sets if place not in prepared.outputs)]
    plans = [groups[group].plans[place] for group, place in places]
    names = distinct(["time", *(plan.channel.name for plan in plans)])[1:]  # "time" heads a result's first column
    column = Spool if lean and count * len(plans) > SPOOL_VALUES else np.empty
    delays = {group: delay_samples(groups[group]) for group, _ in places}
    results = tuple(
        ChannelResult(
            name,
            recording.time,
            _compensated=column(count, np.float64),
            _status=column(count, np.uint16),
            rms=np.empty(0 if lean else count, np.float32),
            angle=np.empty(0 if lean else count, np.float32),
            delay_samples=delays[group],
            plan=plan,
            group=groups[group],
        )
        for name, plan, (group, _) in zip(names, plans, places, strict=True)
    )
    shown, size = len(prepared.outputs), max(BLOCK_VALUES // len(plans), LEAST_BLOCK_ROWS)
    phasors = bool(sink) or not lean
    streams = {group: _in_blocks_of(size, replay(groups[group], recording.time, engine, phasors)) for group in delays}
    for start in range(0, count, size):
        rows, by_group = slice(start, start + size), {group: next(stream) for group, stream in streams.items()}
        blocks = [by_group[group][place] for group, place in places]
        for result, block in zip(results, blocks, strict=True):
            result.store(rows, block["correction"], block["status"])
            if not lean:
                result.rms[rows], result.angle[rows] = block["rms"], block["angle"]
        if sink:
            sink(results[:shown], rows, blocks[:shown])
    by_place = dict(reversed(list(zip(places, results, strict=True))))
    sets = tuple(_set_result(each, by_place, prepared) for each in prepared.sets)
    return Analysis(recording, prepared.options, results[:shown], (*recording.warnings, *prepared.warnings), sets)


def _set_result(each: PreparedSet, results: dict[Place, ChannelResult], prepared: Prepared) -> SetResult:
    a, b, c = (results[each.group, place] for place in range(3))
    found, scale = each.found, prepared.groups[each.group].residual_scale
    return SetResult(found.name, found.source, (a, b, c), results.get((each.group, 3)), scale, found.notes)


def _in_blocks_of(size: int, pieces: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    held = next(pieces)
    while True:
        while held.shape[1] < size and (piece := next(pieces, None)) is not None:
            held = joined([held, piece], axis=1)
        yield held[:, :size]
        held = held[:, size:]
