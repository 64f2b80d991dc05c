"""ASCII data."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO, TextIO

import numpy as np
from numpy.typing import NDArray

from ....spec.errors import Refusal
from ..encoding import OPENING_BYTES, find_encoding
from ..text import PADDING, line_blocks, quoted
from .config import Config
from .data import NO_STAMP, Rows

_STATUS_FIELDS = re.compile(r"(?P<separator>, *)[01](?:(?P=separator)[01])*(?P<end>[, ]*)")


def ascii_rows(file: BinaryIO, config: Config, path: Path) -> Iterator[Rows]:
    origin = file.tell()
    encoding = find_encoding(file.read(OPENING_BYTES), path)[0]
    file.seek(origin)
    with io.TextIOWrapper(file, encoding if encoding.startswith("utf") else "latin-1", "replace") as text:
        yield from _text_rows(text, config, path)


def _text_rows(text: TextIO, config: Config, path: Path) -> Iterator[Rows]:
    analog, status = len(config.analog), len(config.status)
    line_number, count = 1, 0
    for block in line_blocks(text, path):
        lines = block.split("\n")
        last = lines.pop()  # empty, unless the file stops without a line end
        if last.strip():
            complete = last.rstrip(", ").count(",") >= 1 + analog + status
            # With no status after it, the last value of a file that stops early may have lost digits.
            if complete and (status or count + len(lines) + 1 >= config.samples):
                lines.append(last)
            else:
                config.warnings.append("the last row is cut short, and was left out")
        rows = _regular_rows(lines, analog, status) or _irregular_rows(lines, line_number, config, path)
        line_number += len(lines)
        count += len(rows.numbers)
        yield rows


def _regular_rows(lines: list[str], analog: int, status: int) -> Rows | None:
    """The quick way, for rows without surprises; None if there is one."""
    lines = list(filter(None, lines))
    if not lines or lines[0].count(",") < 1 + analog + status:
        return None
    lines, flags = _without_status(lines, 2 + analog) if status else (lines, None)
    stamped = bool(lines[0].split(",", 2)[1])
    if not stamped:
        lines = [line.replace(",,", f",{NO_STAMP},", 1) for line in lines]
    table = _numbers(lines)
    if table is None or not (stamped or (table[:, 1] == NO_STAMP).all()):
        return None
    if flags is None:
        flags = table[:, 2 + analog :] > 0
    elif table.shape != (len(flags), 2 + analog):
        return None
    return Rows(table[:, 0], table[:, 1], table[:, 2 : 2 + analog], flags) if flags.shape[1] == status else None


def _without_status(lines: list[str], leading: int) -> tuple[list[str], NDArray[np.bool_] | None]:
    """Status is most of a typical file, and needs no number parser if every line spaces it as the first does."""
    pattern = _STATUS_FIELDS.fullmatch("," + lines[0].split(",", leading)[-1])
    if not pattern:
        return lines, None
    width, pitch = len(pattern[0]), len(pattern["separator"]) + 1
    head, tail = itemgetter(slice(-width)), itemgetter(slice(-width, None))
    tails = np.frombuffer("".join(map(tail, lines)).encode("ascii", "replace"), np.uint8)
    ones = tails == ord("1")
    if (tails - ones).tobytes() != pattern[0].replace("1", "0").encode() * len(lines):
        return lines, None
    return list(map(head, lines)), ones.reshape(-1, width)[:, pitch - 1 : pattern.start("end") : pitch]


def _numbers(lines: list[str]) -> np.ndarray | None:
    for kind in (np.int64, np.float64):  # whole numbers are parsed much faster
        with suppress(ValueError):
            return np.loadtxt(lines, kind, delimiter=",", comments=None, ndmin=2)
    return None


def _irregular_rows(lines: list[str], first_line: int, config: Config, path: Path) -> Rows:
    analog = len(config.analog)
    width = 2 + analog + len(config.status)
    rows: list[list[float]] = []
    for number, line in enumerate(lines, first_line):
        if not line.strip(PADDING + ", \t"):
            continue
        cells = [cell.strip(PADDING + ' \t"') for cell in line.split(",")]
        if len(cells) < width or any(cells[width:]):
            if len(cells) < width and not "".join(lines[number - first_line + 1 :]).strip() and rows:
                config.warnings.append(f"the last row (line {number}) is cut short, and was left out")
                break
            raise Refusal(f"{path}: line {number} has {len(cells)} fields where the configuration declares {width}")
        rows.append([_cell(cell, number, path) for cell in cells[:width]])
    table = np.array(rows, np.float64).reshape(-1, width)
    return Rows(table[:, 0], table[:, 1], table[:, 2 : 2 + analog], table[:, 2 + analog :] > 0)


def _cell(cell: str, line: int, path: Path) -> float:
    try:
        return float(cell or "nan")
    except ValueError:
        raise Refusal(f"{path}: line {line} has {quoted(cell)} where a number should be") from None
