"""PSCAD's output: x_01.out, x_02.out, ... hold time and ten channels each, and x.inf their names and units."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...spec.errors import Refusal
from .comtrade.read import partner
from .csv.table import read_table
from .limits import check_shape
from .recording import Channel, Floats, ReadOptions, Recording
from .text import printable, read_small_text
from .units import named_as_current

CHANNELS_PER_FILE = 10
_PART = re.compile(r"(.+)_(\d{2,3})\.out", re.IGNORECASE)
_CHANNEL = re.compile(r"^[ \t]*PGB\( *(\d{1,6}) *\)(.*)", re.MULTILINE)
_FIELD = re.compile(r'\b(Desc|Group|Units)\s*=\s*"([^"]*)"')


def run_name(name: str) -> str | None:
    """The x of x_01.out."""
    return match[1] if (match := _PART.fullmatch(name)) else None


def parts_among(names: Iterable[str], run: str) -> list[str]:
    parts = (name for name in names if (run_name(name) or "").casefold() == run.casefold())
    return sorted(parts, key=_part_number)


def _part_number(name: str) -> int:
    return int(name[:-4].rpartition("_")[2])


def pscad_files(path: Path) -> tuple[Path, ...]:
    """The .out files and then the .inf of the run that this file belongs to; none if it belongs to no whole run."""
    run = path.stem if path.suffix.lower() == ".inf" else run_name(path.name)
    if run is None or not path.is_file():
        return ()
    index = path if path.suffix.lower() == ".inf" else partner(path.with_name(f"{run}.out"), ".inf")
    if index is None or (index == path and partner(path, ".cfg")):  # COMTRADE has an .inf too
        return ()
    parts = parts_among((each.name for each in path.parent.iterdir()), run)
    return (*map(path.with_name, parts), index) if parts else ()


def read_pscad(files: tuple[Path, ...], options: ReadOptions) -> Recording:
    *parts, index = files
    text, encoding, warnings = read_small_text(index, options.encoding)
    described = {int(number): dict(_FIELD.findall(rest)) for number, rest in _CHANNEL.findall(text)}
    if not described:
        raise Refusal(f"{index}: it has no lines such as 'PGB(1) Output Desc=\"Ia\"' to name PSCAD's channels")
    time: Floats | None = None
    columns: dict[int, Floats] = {}
    for part in parts:
        table = read_table(part, options.encoding, options.decimal)
        first = CHANNELS_PER_FILE * (_part_number(part.name) - 1) + 1
        numbers = [number for number in range(first, first + CHANNELS_PER_FILE) if number in described]
        if len(table.values) != 1 + len(numbers) or table.layout.ignored:
            found = len(table.values) - 1
            raise Refusal(f"{part}: it has {found} channels beside the time, where {index.name} names {len(numbers)}")
        time = table.values[0] if time is None else time
        if not np.array_equal(time, table.values[0], equal_nan=True):
            raise Refusal(f"{part}: its times are not those of {parts[0].name}; are they from one finished run?")
        columns.update(zip(numbers, table.values[1:], strict=True))
        check_shape(part, len(time), len(columns))
        warnings += table.warnings
    assert time is not None
    channels = tuple(_channel(number, described[number], values) for number, values in columns.items())
    if absent := len(described) - len(columns):
        warnings.append(f"{absent} of the channels that {index.name} names are in .out files that are missing")
    if any(not each.unit and named_as_current(each.name) for each in channels):
        warnings.append("currents without a unit were read as amperes, but PSCAD's meters give kA; see --scale")
    return Recording(time, channels, files=files, format="PSCAD", encoding=encoding, warnings=tuple(warnings))


def _channel(number: int, fields: dict[str, str], values: Floats) -> Channel:
    name, unit, group = (printable(fields.get(key, "")).strip() for key in ("Desc", "Units", "Group"))
    return Channel(name or f"channel {number}", values, unit.strip("[]"), circuit=group)
