"""The numbers of a CSV file, read block by block."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from pathlib import Path

import numpy as np

from ....spec.errors import Refusal
from ..columns import Columns
from ..encoding import find_encoding
from ..foreign import refuse_foreign
from ..limits import MAX_MAGNITUDE, check_shape, checked_size
from ..text import line_blocks, quoted
from .dialect import Dialect, find_dialect, is_comment, looks_like_clock, split
from .layout import Layout, find_layout
from .plain import plain_numbers

HEAD_BYTES = 1 << 16
HEAD_LINES = 400  # titles and settings must end well within these
MAX_FOOTER_LINES = 100
_TIME_OF_DAY = re.compile(r"(?:(\d{4})-(\d\d)-(\d\d)[ T]+)?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?:Z|[+-]\d\d:?\d\d)?$")


@dataclass
class Table:
    layout: Layout
    dialect: Dialect
    encoding: str
    values: np.ndarray  # [column of the layout, row]
    warnings: list[str] = field(default_factory=list)


def read_table(path: Path, encoding: str | None = None, decimal: str | None = None) -> Table:
    size = checked_size(path)
    with path.open("rb") as raw:
        head = raw.read(HEAD_BYTES)
    encoding, warnings = find_encoding(head, path, encoding)
    refuse_foreign(path, head, is_text="\0" not in head[:2000].decode(encoding, "replace").rstrip("\0\x1a"))
    with path.open(encoding=encoding, errors="replace") as file:
        blocks = line_blocks(file, path)
        first = next(blocks, "")
        pieces = first.split("\n", HEAD_LINES)
        lines = pieces[:HEAD_LINES]
        dialect = find_dialect(lines, "".join(pieces[HEAD_LINES:]), path, decimal)
        layout = find_layout(lines, dialect, path)
        body = first.split("\n", layout.first_line)[-1]
        expected = int(1.2 * size / len(first) * (first.count("\n") + 1))
        columns = Columns(len(layout.columns), min(expected, size // layout.width + 1))
        check_shape(path, expected // 2, len(layout.columns) - 1)
        parser = _Parser(layout, dialect, path, warnings)
        for block in parser.blocks(chain([body], blocks)):
            check_shape(path, columns.rows + len(block), len(layout.columns) - 1)
            columns.extend(block)
    if columns.rows == 0:
        raise Refusal(f"{path}: there is not one whole row of numbers in it")
    return Table(layout, dialect, encoding, columns.filled, warnings)


class _Parser:
    def __init__(self, layout: Layout, dialect: Dialect, path: Path, warnings: list[str]) -> None:
        self._layout, self._dialect, self._path, self._warnings = layout, dialect, path, warnings
        self._line = layout.first_line + 1
        self._footer: list[Refusal] = []  # faults that are none if no numbers follow them
        self._first_day: int | None = None
        self._overranges = 0

    def blocks(self, texts: Iterator[str]) -> Iterator[np.ndarray]:
        for text in texts:
            block = self._regular(text)
            if block is None:
                block = self._irregular(text)
            elif self._footer:
                raise self._footer[0]
            beyond = np.abs(block) > MAX_MAGNITUDE  # oscilloscopes write 9.9e37 for a sample out of range
            self._overranges += int(beyond.sum())
            block[beyond] = np.nan
            self._line += text.count("\n")
            yield block
        if self._footer:
            cause = str(self._footer[0]).removeprefix(f"{self._path}: ")
            self._warnings.append(f"{cause}; it and anything after it were left out")
        if self._overranges:
            self._warnings.append(f"{self._overranges:,} values are infinite or out of range, and count as missing")

    def _regular(self, text: str) -> np.ndarray | None:
        """The quick way, for a block that holds nothing but numbers."""
        layout, delimiter = self._layout, self._dialect.delimiter
        if self._dialect.decimal == ",":
            if "." in text or delimiter == ",":
                return None
            text = text.replace(",", ".")
        if not text.strip() or (layout.width == 1 and "\n\n" in text.rstrip()):
            return None
        wanted = [column.index for column in layout.columns]
        if (block := plain_numbers(text, delimiter, layout.width)) is not None:
            return block if len(wanted) == layout.width else block[:, wanted]
        lines = text.split("\n")
        # With only some columns asked for, numpy would not notice a row of the wrong width.
        if len(wanted) < layout.width and {line.count(delimiter) for line in lines if line} != {layout.width - 1}:
            return None
        try:
            block = np.loadtxt(
                lines,
                delimiter=None if delimiter == " " else delimiter,
                usecols=wanted if len(wanted) < layout.width else None,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return block if block.shape[1] == len(wanted) else None

    def _irregular(self, text: str) -> np.ndarray:
        rows = []
        lines = text.split("\n")
        # In a file of one column, a blank line among full ones is an empty cell.
        blanks_count = self._layout.width == 1 and 4 * lines.count("") < len(lines)
        for number, line in enumerate(text.rstrip().split("\n") if blanks_count else lines, self._line):
            cells = split(line, self._dialect.delimiter) or [""]
            if (not any(cells) and not blanks_count) or is_comment(cells):
                continue
            if line.startswith("Step Information"):
                raise Refusal(f"{self._path}: line {number} begins another run of a stepped simulation; export one run")
            try:
                row = self._row(cells, number)
            except Refusal as fault:
                begins_well = self._dialect.number(cells[0]) is not None and len(cells) >= self._layout.width
                cut_short = number == self._line + len(lines) - 1
                self._footer.append(fault)
                if (begins_well and not cut_short) or len(self._footer) > MAX_FOOTER_LINES:
                    raise self._footer[0] from None
                continue
            if self._footer:
                raise self._footer[0]
            rows.append(row)
        return np.array(rows, np.float64).reshape(-1, len(self._layout.columns))

    def _row(self, cells: list[str], line: int) -> list[float]:
        layout = self._layout
        if len(cells) <= layout.columns[-1].index or (any(cells[layout.width :]) and line > layout.shared_lines):
            raise Refusal(f"{self._path}: line {line} has {len(cells)} cells where the others have {layout.width}")
        row = []
        for column in layout.columns:
            cell = cells[column.index]
            value = self._clock(cell) if column.clock else self._dialect.number(cell)
            if value is None:
                expected = (
                    "a time of day" if column.clock else f"a number with the decimal mark {self._dialect.decimal!r}"
                )
                raise Refusal(f"{self._path}: line {line} has {quoted(cell)} where {expected} should be")
            row.append(value)
        return row

    def _clock(self, cell: str) -> float | None:
        """Seconds from the first day's midnight. Only ISO dates are counted: others could be read two ways."""
        match = _TIME_OF_DAY.search(cell) if looks_like_clock(cell) else None
        if not match:
            return None
        days = 0
        if match[1]:
            try:
                day = date(int(match[1]), int(match[2]), int(match[3])).toordinal()
            except ValueError:
                return None
            self._first_day = self._first_day or day
            days = day - self._first_day
        return ((days * 24 + int(match[4] or 0)) * 60 + int(match[5])) * 60 + float(match[6].replace(",", "."))
