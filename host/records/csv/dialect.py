"""How a CSV file separates its cells and spells its numbers."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ....spec.errors import Refusal
from ..text import PADDING, quoted

DELIMITERS = ("\t", ";", "|", ",", " ")  # a comma may be the decimal mark, so the others are tried first
MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "—", "?"))
_OVER_RANGE = frozenset(("∞", "+∞", "-∞", "\u2212∞"))
_JUDGED_LINES, _JUDGED_CELLS = 40, 64
_SPACING = str.maketrans("\u2212\u2013\u00a0\u202f\u2009’．，－＋", "--   '.,-+")
_SPREADSHEET_ERROR = re.compile(r"#[^\s,;]+[!?]|#N/?[AV]|#+", re.IGNORECASE)
_NUMERIC = re.compile(r"[+-]?(?:\d{1,3}(?:[ ']\d{3})+|(?=[.,]?\d))[\d.,]*(?:[eE][+-]?\d+)?")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_DOTTED_DATE = re.compile(r"\d{1,4}\.\d\d?\.\d{1,4}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?"),
}
_CLOCK = re.compile(r"(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}[ T]+)?\d{1,2}:\d\d(?::\d\d)?(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?")


def looks_numeric(cell: str) -> bool:
    if _PLAIN_NUMBER.fullmatch(cell) or cell in _OVER_RANGE:
        return True
    return bool(_NUMERIC.fullmatch(cell.translate(_SPACING))) and not _DOTTED_DATE.fullmatch(cell)


def looks_like_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def is_value(cell: str) -> bool:
    return looks_numeric(cell) or looks_like_clock(cell)


def is_comment(cells: list[str]) -> bool:
    """Whether a row begins with "#", and not as a spreadsheet's #VALUE! does in a row of numbers."""
    failed = _SPREADSHEET_ERROR.fullmatch(cells[0]) and (cells[0] != "#") and all(map(looks_numeric, cells[1:2]))
    return cells[0].startswith("#") and not failed


def split(line: str, delimiter: str) -> list[str]:
    if line.isascii() and line.isprintable() and '"' not in line and " " not in line and delimiter != " ":
        return line.split(delimiter)
    if '"' in line:
        try:
            cells = next(
                csv.reader([line.strip() if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True)
            )
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip().strip(PADDING) for cell in cells]


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str

    def number(self, cell: str) -> float | None:
        """The cell's value, NaN if it is marked as missing, or None if it is no number."""
        if not cell.isascii():
            cell = cell.translate(_SPACING).replace("∞", "inf")
        if (self.decimal == "." or "." not in cell) and "_" not in cell:
            try:
                return float(cell.replace(self.decimal, "."))
            except ValueError:
                pass
        if _GROUPED[self.decimal].fullmatch(cell):
            return float(re.sub(rf"[^\d+{self.decimal}-]", "", cell).replace(",", "."))
        return math.nan if cell.lower() in MISSING else None


def find_dialect(lines: list[str], later: str, path: Path, decimal: str | None = None) -> Dialect:
    """Judge by the file's first lines, and by the text after them if those hold only whole numbers."""
    lines = [line for line in lines if line.strip()]
    sample = lines[-_JUDGED_LINES:]
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE) if lines else None
    if declared and declared[1] in DELIMITERS:
        delimiter = declared[1]
    else:
        delimiter = max(DELIMITERS, key=lambda candidate: _fitness(sample, candidate))
        if delimiter == "," and _is_one_column(lines, decimal):
            delimiter = ";"
    body = lines[len(lines) // 4 :]
    if not any("." in line or "," in line for line in body):
        body = [line for line in later.split("\n") if "." in line or "," in line][: len(lines)]
    # Only a comma within a cell can put the decimal mark in doubt.
    if not any('"' in line if delimiter == "," else "," in line for line in body):
        return Dialect(delimiter, decimal or ".")
    cells = [cell for line in body for cell in split(line, delimiter)[:_JUDGED_CELLS]]
    return Dialect(delimiter, decimal or _decimal_mark(cells, delimiter, path))


def _fitness(lines: list[str], delimiter: str) -> int:
    """How many lines this delimiter cuts into the same number of cells, two or more of them numbers."""
    widths: Counter[int] = Counter()
    for line in lines:
        if delimiter != " " and delimiter not in line:
            continue
        cells = split(line, delimiter)
        values = sum(map(is_value, cells[:_JUDGED_CELLS]))
        if values >= 2 or (values and sum(cell.lower() in MISSING for cell in cells) == len(cells) - 1 > 0):
            widths[len(cells)] += 1
    if delimiter == " " and any(", " in line for line in lines[-3:]):
        return 0
    count = max(widths.values(), default=0)
    if delimiter in "\t;|":  # these seldom occur by chance
        return 2 * count
    return count + (delimiter == " " and count > 0 and "," in lines[-1])  # "1,5 2,5" has decimal commas


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as "1,25" are single numbers: as the user says, or the header or digits show."""
    rows = [line for line in lines if re.match(r"\s*[+-]?\d", line)]
    if not rows or not all(re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", line) for line in rows):
        return False
    above = lines[: lines.index(rows[0])]
    if decimal:
        return decimal == ","
    # No whole number is written as -0 or 05.
    return (bool(above) and "," not in above[-1]) or any(re.search(r"-0,|,0\d", row) for row in rows)


def _decimal_mark(cells: list[str], delimiter: str, path: Path) -> str:
    marked = [cell.translate(_SPACING) for cell in cells if ("," in cell or "." in cell) and looks_numeric(cell)]
    readable = {mark: sum(Dialect(delimiter, mark).number(cell) is not None for cell in marked) for mark in ".,"}
    if readable["."] != readable[","]:
        return max(readable, key=readable.__getitem__)
    # Every number could go either way, as 1.234 can. The delimiter tells which custom the file keeps.
    with_comma = [cell for cell in marked if "," in cell]
    if not with_comma:
        return "."
    if delimiter == ";" and len(with_comma) == len(marked):
        return ","
    raise Refusal(f"{path}: {quoted(with_comma[0])} has either a decimal comma or a thousands mark; give --decimal")
