"""The COMTRADE data file (.dat), as stored numbers that are not yet scaled."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TextIO

import numpy as np
from numpy.typing import NDArray

from ....golden.errors import Refusal
from ..encoding import find_encoding
from ..limits import check_shape
from ..text import PADDING, line_blocks, quoted
from .config import Config

BINARY_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
MISSING = {"ASCII": 99999, "BINARY": -(1 << 15), "BINARY32": -(1 << 31)}
NO_STAMP = 0xFFFFFFFF
BLOCK_BYTES = 1 << 20


@dataclass(frozen=True)
class Rows:
    """Some consecutive rows of a data file."""

    numbers: np.ndarray
    stamps: np.ndarray  # NaN or NO_STAMP where there is none
    analog: np.ndarray  # [row, channel]
    status: NDArray[np.bool_]  # [row, channel]


def row_type(data_format: str, analog: int, status: int) -> np.dtype:
    return np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", BINARY_TYPES[data_format], (analog,)),
            ("status", "u1", (2 * -(-status // 16),)),
        ]
    )


def binary_rows(file: BinaryIO, size: int, config: Config, path: Path) -> Iterator[Rows]:
    layout = row_type(config.data_format, len(config.analog), len(config.status))
    count = _usable_rows(file, size, layout, config, path)
    per_block = max(BLOCK_BYTES // layout.itemsize, 1)
    for start in range(0, count, per_block):
        rows = np.frombuffer(file.read(min(per_block, count - start) * layout.itemsize), layout)
        bits = np.unpackbits(np.ascontiguousarray(rows["status"]).ravel(), bitorder="little")
        status = bits.reshape(len(rows), -1)[:, : len(config.status)].view(np.bool_)
        yield Rows(rows["number"], rows["stamp"], rows["analog"], status)


def _usable_rows(file: BinaryIO, size: int, layout: np.dtype, config: Config, path: Path) -> int:
    """How many rows to read, once the sample numbers have shown that rows are as wide as declared."""
    origin, count = file.tell(), size // layout.itemsize
    head = file.read(min(count, config.samples or count, 64) * layout.itemsize)
    steps = np.diff(np.frombuffer(head, layout)["number"].astype(np.int64))
    counting = len(steps) == 0 or np.mean((steps > 0) & (steps < 1000)) > 0.7
    if not counting and (count != config.samples or size % layout.itemsize > 2):
        cause = "it holds text" if head.isascii() and b"," in head else f"its rows are not {layout.itemsize} bytes long"
        raise Refusal(f"{path}: the configuration declares {config.data_format} data that this does not fit: {cause}")
    if 0 < config.samples < count:  # what follows the declared rows is either more rows or padding
        file.seek(origin + (config.samples - 1) * layout.itemsize)
        further = np.frombuffer(file.read(2 * layout.itemsize), layout)["number"].astype(np.int64)
        if further[1] - further[0] != 1:
            config.warnings.append(
                f"{size - config.samples * layout.itemsize:,} bytes after the last sample are no samples"
            )
            count = config.samples
    while count > max(config.samples, 1) and count > size // layout.itemsize - 4096:
        file.seek(origin + (count - 1) * layout.itemsize)
        if file.read(layout.itemsize).strip(b"\x1a\x00\xff"):
            break
        count -= 1
    check_shape(path, count, len(config.analog))
    file.seek(origin)
    return count


def ascii_rows(file: BinaryIO, config: Config, path: Path) -> Iterator[Rows]:
    origin = file.tell()
    encoding = find_encoding(file.read(400), path)[0]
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
    """The quick way, for rows without surprises. Status is most of a typical file, and needs no number parser."""
    lines = list(filter(None, lines))
    if not lines:
        return None
    tails = "".join([line[-2 * status :] for line in lines]).encode("ascii", "replace") if status else b""
    if len(tails) != 2 * status * len(lines):
        return None
    pairs = np.frombuffer(tails, "<u2").reshape(len(lines), status)
    on = pairs == int.from_bytes(b",1", "little")
    sliced = bool((on | (pairs == int.from_bytes(b",0", "little"))).all())
    if status and sliced:
        lines = [line[: -2 * status] for line in lines]
    stamped = ",," not in lines[0][: lines[0].find(",") + 2]
    if not stamped:
        lines = [line.replace(",,", f",{NO_STAMP},", 1) for line in lines if ",," in line[: line.find(",") + 2]]
    if len(lines) != len(on) or not lines[0].strip():
        return None
    for kind in (np.int64, np.float64):
        try:
            table = np.loadtxt(lines, kind, delimiter=",", comments=None, ndmin=2)
        except ValueError:
            continue
        if table.shape == (len(on), 2 + analog + (0 if sliced else status)):
            return Rows(
                table[:, 0], table[:, 1], table[:, 2 : 2 + analog], on if sliced else table[:, 2 + analog :] > 0
            )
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
