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
BLOCK_VALUES = 1 << 15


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
    # orjson prints an array some twenty times as fast as numpy does, and a JSON list is nearly CSV.
    text = bytearray(memoryview(orjson.dumps(table.ravel(), option=orjson.OPT_SERIALIZE_NUMPY))[1:])
    characters = np.frombuffer(text, np.uint8)
    characters[-1] = ord(",")
    ends = np.flatnonzero(characters == ord(","))
    characters[ends[table.shape[1] - 1 :: table.shape[1]]] = ord("\n")
    whole = ends[(characters[ends - 2] == ord(".")) & (characters[ends - 1] == ord("0"))]
    characters[whole - 1] = characters[whole - 2] = 0
    lines = bytes(text).translate(None, b"\0")
    return lines if np.isfinite(table).all() else lines.replace(b"null", b"nan")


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
