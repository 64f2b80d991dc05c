"""Numbers and names as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import orjson

from ...output import Outputs
from ..recording import Floats, Recording
from ..text import distinct, printable

FORMULA_STARTS = ("=", "+", "-", "@")
BLOCK_VALUES = 1 << 17


def text_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    text = printable(text).strip()
    return "'" + text if text.startswith(FORMULA_STARTS) else text


def format_line(cells: Iterable[str | float | None]) -> bytes:
    texts = [text_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    # Where the list separator is a semicolon, a spreadsheet would start a new cell at one that is not in quotes.
    risky = any(";" in str(cell) for cell in texts)
    line = io.StringIO()
    csv.writer(line, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL).writerow(texts)
    return line.getvalue().encode("utf-8")


def format_rows(columns: Sequence[np.ndarray]) -> bytes:
    """Lines of numbers, each with the fewest digits that read back exactly."""
    table = np.ascontiguousarray(np.column_stack(columns), np.float64)
    # orjson prints an array some twenty times as fast as numpy does, and JSON rows are nearly CSV.
    text = orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY)[2:-1] + b",["
    return text.replace(b".0,", b",").replace(b".0],[", b"\n").replace(b"],[", b"\n").replace(b"null", b"nan")


def tidy_times(time: Floats) -> Floats:
    """Times to the nanosecond, unless the samples are so close that this would show."""
    close = len(time) > 1 and abs(time[1] - time[0]) < 1e-6
    return time if close or np.abs(time).max() > 1e6 else np.round(time, 9)


def write_csv(path: Path, recording: Recording, outputs: Outputs, units: bool = False) -> None:
    """Time, the analog channels, then the status channels."""
    names = [f"{each.name} [{each.unit}]" if units and each.unit else each.name for each in recording.channels]
    header = distinct(["time [s]" if units else "time", *names, *(each.name for each in recording.status)])
    columns = [*(each.values for each in recording.channels), *(each.values for each in recording.status)]
    per_block = max(BLOCK_VALUES // len(header), 1)
    with outputs.path(path).open("wb") as file:
        file.write(format_line(header))
        for start in range(0, len(recording.time), per_block):
            rows = slice(start, start + per_block)
            file.write(format_rows([tidy_times(recording.time[rows]), *(column[rows] for column in columns)]))
