"""Where a CSV file's numbers begin, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ....spec.errors import Refusal
from ..limits import check_shape
from ..text import printable
from ..units import amperes_per_unit, is_unit, named_as_current, named_as_voltage, seconds_per_unit
from .dialect import MISSING, Dialect, is_comment, is_value, looks_like_clock, split
from .scope import NAME_KEYS, UNIT_KEYS, key, labelled, labelled_lines, take_side_settings
from .write import FORMULA_STARTS

_MOST_SETTINGS = 30
_SCOPE_SETTINGS = ("start", "increment")  # headings over a single number, in the row of units
_SPOILT_NUMBER = re.compile(r"[+-]?inf(inity)?|#.*|.*[\s~<>][+-]?\d+|\D*\d+[.,]\d+\D*")  # "#value!", "about 0", "0.0s"
_BRACKETED = re.compile(r"(.*?)\s*[(\[{（［【]([^()\[\]{}（）［］【】]*)[)\]}）］】]")
_NODE_VOLTAGE = re.compile(r"[vV][(（][^()]+[)）]")
_AROUND_A_UNIT = "()[]（）［］【】# "
_SUFFIXED = re.compile(r"(.+?)(\s+in\s+|\s*[/,]\s*|[_ ])([^\s/,_]+)")


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # empty without a header
    unit: str
    clock: bool  # holds times of day


@dataclass(frozen=True)
class Layout:
    first_line: int  # from 0
    width: int
    columns: list[Column]  # those that hold numbers
    ignored: list[str]  # names of those that hold text
    settings: dict[str, str]  # "name, value" pairs from above the numbers, the names in lower case
    shared_lines: int  # up to this line, settings may stand to the right of the numbers


def find_layout(lines: list[str], dialect: Dialect, path: Path) -> Layout:
    rows = {k: cells for k, line in enumerate(lines) if any(cells := split(line, dialect.delimiter))}
    check_shape(path, 0, max(map(len, rows.values()), default=0) - 1)
    beside = take_side_settings(rows)
    with_values = [cells for cells in rows.values() if any(map(is_value, cells)) and not is_comment(cells)]
    if not with_values:
        raise Refusal(f"{path}: there are no rows of numbers in its first {len(lines):,} lines")
    body = with_values[len(with_values) // 2 :]
    width = Counter(map(len, body)).most_common(1)[0][0]
    body = [cells for cells in body if len(cells) == width][-60:]
    values = [k for k in range(width) if _holds_values([cells[k] for cells in body])]
    if not values:
        raise Refusal(f"{path}: no column holds numbers")
    heading = labelled_lines(rows)
    first = _first_data_line({k: cells for k, cells in rows.items() if k >= heading}, values, path)
    above = [cells for k, cells in rows.items() if k < first]
    if above and dialect.delimiter != " " and 1 < len(above[-1]) <= values[-1] and _only_words(above[-1]):
        hint = "; if it has decimal commas, save it with semicolons between cells" if dialect.delimiter == "," else ""
        raise Refusal(f"{path}: the header names {len(above[-1])} columns, but the rows have {width}{hint}")
    names, units = _header(above, values, width, dialect)
    if labels := labelled(above, NAME_KEYS, values):
        names = [labels.get(k, "time" if k in values else "") for k in range(width)]
    stated_units = labelled(above, UNIT_KEYS, values)
    columns, ignored = [], []
    for k in range(width):
        name, unit = _name_and_unit(names[k], units[k] or stated_units.get(k, ""), names)
        empty = all(cells[k].lower() in MISSING for cells in body)
        if beside and not name:
            if k not in values:
                continue
            name, unit = _described_beside(k, beside, values)
        meant_as_channel = name.lower() not in _SCOPE_SETTINGS and (name or body[0][k] or values[0] < k < values[-1])
        if k in values or (empty and meant_as_channel):
            columns.append(Column(k, name, unit, any(looks_like_clock(cells[k]) for cells in body)))
        elif not empty:
            ignored.append(name or f"number {k + 1}")
    # What was not understood beside the first rows may be the very unit that the values are in.
    listed = {column.index for column in columns if column.name or column.index in values}
    data = [cells[:width] for k, cells in rows.items() if k >= first and not is_comment(cells) and len(cells) >= width]
    strays = {
        k for cells in data[:_MOST_SETTINGS] for k, cell in enumerate(cells) if cell.lower() not in MISSING
    } - listed
    strays |= {k for k, block in beside.items() if not (_names_its_channel(block) and k < values[-1])}
    ignored += [name for k in sorted(strays) if (name := "".join(names[k : k + 1]) or f"number {k + 1}") not in ignored]
    settings = {key(cells[0]): cells[1] for cells in above if len(cells) > 1}
    if len(above) > 1:  # some oscilloscopes put the time step beside the units
        settings |= {name.lower(): cell for name, cell in zip(above[-2], above[-1], strict=False) if is_value(cell)}
    for block in beside.values():
        settings |= block
    return Layout(first, width, columns, ignored, settings, len(lines) if beside else 0)


def _names_its_channel(settings: dict[str, str]) -> bool:
    return not settings.keys().isdisjoint(("record length", "sample interval", "vertical units"))


def _described_beside(k: int, beside: dict[int, dict[str, str]], values: list[int]) -> tuple[str, str]:
    """Each block of settings is followed by a column of times, and then one of values."""
    start = max((start for start in beside if start < k), default=-1)
    following = [index for index in values if index > start]
    if start < 0 or not _names_its_channel(beside[start]) or k not in following[:2]:
        return "", ""
    if k == following[0] and len(following) > 1:
        return "time", beside[start].get("horizontal units", "s")
    return beside[start].get("source", ""), beside[start].get("vertical units", "")


def _only_words(cells: list[str]) -> bool:
    return all(cells) and not is_comment(cells) and not any(map(is_value, cells))


def _holds_values(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell.lower() not in MISSING]
    return bool(present) and 5 * sum(map(is_value, present)) >= len(present)


def _first_data_line(rows: dict[int, list[str]], values: list[int], path: Path) -> int:
    """The first full row of numbers, or an earlier one directly above it that begins as it does."""

    def begins_with_value(cells: list[str]) -> bool:
        return len(cells) > values[0] and is_value(cells[values[0]])

    def is_full(cells: list[str]) -> bool:
        return len(cells) > values[-1] and sum(is_value(cells[k]) for k in values) >= min(len(values), 2)

    def is_damaged(cells: list[str]) -> bool:
        """Numbers after a spoilt first cell. Taken for a header, they would be lost without a word."""
        first, rest = cells[values[0]].lower(), [cells[k] for k in values[1:]]
        if is_comment(cells) or not all(map(is_value, rest)):
            return False
        if not first:  # pandas heads its index with nothing, and unnamed columns with 0, 1, 2
            return rest != [str(k) for k in range(len(rest))]
        return first in MISSING or bool(_SPOILT_NUMBER.fullmatch(first))

    numbers = list(rows)
    place = next((n for n, k in enumerate(numbers) if begins_with_value(rows[k]) and is_full(rows[k])), None)
    if place is None:
        raise Refusal(f"{path}: there is no full row of numbers near its start")
    while place:
        cells = rows[numbers[place - 1]]
        missing = len(values) == 1 and all(cell.lower() in ("", "nan") for cell in cells)
        if not missing and not (len(cells) > values[-1] and (begins_with_value(cells) or is_damaged(cells))):
            break
        place -= 1
    return numbers[place]


def _header(above: list[list[str]], values: list[int], width: int, dialect: Dialect) -> tuple[list[str], list[str]]:
    """The row of names and the row of units; blank where there is none."""
    if dialect.delimiter == " ":
        above = [_rejoin_units([cell for cell in cells if cell not in "#%"]) for cells in above]
    padded = [[printable(cell).strip() for cell in cells[:width]] + [""] * (width - len(cells)) for cells in above]
    padded = [cells for cells in padded if any(cell.strip("-=_ ") for cell in cells)]
    blank = [""] * width

    def holds_names(cells: list[str]) -> bool:
        named = [bool(cells[k]) for k in values]
        return 2 * sum(named) > len(named) or (len(named) > 1 and all(named[1:]))

    def holds_units(cells: list[str]) -> bool:
        given = [cells[k].strip(_AROUND_A_UNIT) for k in values if cells[k]]
        return bool(given) and 2 * sum(map(is_unit, given)) > len(given)

    units = blank
    if len(padded) > 1 and holds_units(padded[-1]) and holds_names(padded[-2]):
        units = [cell.strip(_AROUND_A_UNIT) for cell in padded.pop()]
    full = [cells for cells in padded if holds_names(cells)]
    names = full[-1] if full else blank
    return [names[0].lstrip("#% ") or names[0], *names[1:]], units


def _rejoin_units(words: list[str]) -> list[str]:
    """Where spaces separate cells, "time (s)" is still one."""
    cells: list[str] = []
    for word in words:
        if cells and word.startswith(("(", "[")) and not cells[-1].startswith(("(", "[")):
            cells[-1] += " " + word
        else:
            cells.append(word)
    return cells


def _brackets_hold_unit(name: str, stem: str, inside: str, names: list[str]) -> bool:
    """In "I (A)" beside "I (B)" the letter is a phase; in "V(a)" it is a node, and in "IA (sec)" a side."""
    if len(inside) == 1 and stem:
        sibling = {"a": "b", "s": "r", "v": "u", "w": "u"}.get(inside.lower(), "")
        if sibling and (name[:-2] + sibling + name[-1]).lower() in map(str.lower, names):
            return False
    if named_as_voltage(stem) and not named_as_current(stem):
        return is_unit(inside) and not (amperes_per_unit(inside) or seconds_per_unit(inside))
    return is_unit(inside) and not (inside.lower() == "sec" and named_as_current(stem))


def _name_and_unit(name: str, unit: str, names: list[str]) -> tuple[str, str]:
    if name.startswith("'") and name[1:].startswith(FORMULA_STARTS):
        name = name[1:]
    if match := _BRACKETED.fullmatch(name[:300]):
        if _brackets_hold_unit(name, match[1], match[2], names):
            return match[1] or name, unit or match[2].strip()
        if _NODE_VOLTAGE.fullmatch(name):
            return name, unit or "V"
    if name.startswith("in ") and seconds_per_unit(name[3:]):
        return "time", unit or name[3:]
    if (match := _SUFFIXED.fullmatch(name[:300])) and is_unit(match[3]):
        if match[2] not in "_ ":
            return match[1], unit or match[3]
        if (seconds_per_unit(match[3]) and len(match[3]) > 1) or match[3] in ("kA", "mA", "kV"):
            return name, unit or match[3]
    return name, unit
