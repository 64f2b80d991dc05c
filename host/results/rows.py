"""Results row by row: as CSV, and as a recording to be written as COMTRADE."""

from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ...spec.formats import Status
from ..analysis.replay import Mark
from ..analysis.result import Analysis, ChannelResult
from ..records.csv.write import format_line, format_rows, tidy_times
from ..records.recording import Recording, StatusChannel

COLUMNS = ("", ".compensated", ".saturated", ".rms", ".angle")
FLAGS = {
    "saturated": Status.SATURATED,
    "rebuilt": Status.COMPENSATED,
    "unsure": Status.UNSURE,
    "unanalysed": Mark.NOT_ANALYSED,
}


def write_csv_rows(file: BinaryIO, results: Sequence[ChannelResult], rows: slice, blocks: list[np.ndarray]) -> None:
    """A sink for `analyse`, which lets a long record be written as it is worked out."""
    if rows.start == 0:
        names = [result.name + column for result in results for column in COLUMNS]
        file.write(format_line(["time", *names, *(f"{result.name}.status" for result in results)]))
    columns: list[np.ndarray] = [tidy_times(results[0].time[rows])]
    for result, block in zip(results, blocks, strict=True):
        columns += [
            result.measured[rows],
            result.compensated_rows(rows),
            block["status"] & Status.SATURATED.value,
            np.round(block["rms"].astype(np.float64), result.decimals),
            np.round(block["angle"].astype(np.float64), 3) + 0.0,
        ]
    file.write(format_rows([*columns, *(block["status"] for block in blocks)]))


def as_recording(analysis: Analysis, rows: slice) -> Recording:
    """Of these rows: every original channel and derived sum, then the compensated currents and their flags."""
    recording = analysis.recording.rows(rows)
    sums, currents, flags = [], [], []
    for result in analysis.channels:
        original, status = result.plan.channel, result.status_rows(rows)
        if not result.plan.number:
            sums.append(replace(original, values=original.values[rows]))
        # A hundredth of the recorder's step keeps its own values exact beside the rebuilt ones.
        step = float(f"{original.step / 100:.15g}") if original.step else None
        values = result.compensated_rows(rows)
        currents.append(replace(original, name=f"{result.name}.compensated", values=values, step=step, quality=None))
        flags += [StatusChannel(f"{result.name}.{name}", status & bit.value != 0) for name, bit in FLAGS.items()]
    return replace(
        recording,
        channels=(*recording.channels, *sums, *currents),
        status=(*recording.status, *flags),
        frequency=analysis.channels[0].plan.frequency.value,
    )
