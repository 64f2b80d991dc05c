"""A CSV file as a recording: which column is time, and in what unit."""

import re
from pathlib import Path

import numpy as np

from ....spec.errors import Refusal
from ..recording import Channel, Floats, ReadOptions, Recording
from ..units import named_as_current, seconds_per_unit
from .layout import Column
from .scope import RATE_KEYS, STEP_KEYS
from .table import Table, read_table

_TIME_NAME = re.compile(
    r"(?:\d+[-_.: ]+)?(?:(?:rel\w*|elapsed|sample|date)[ _.]?)?"
    r"(?:t|x|x-axis|time|times|timestamp|zeit|temps|tiempo|tempo|tijd|czas|время|时间)(?![^\W\d_]).*",
    re.IGNORECASE,
)
_COUNTER_NAME = re.compile(r"|n|no\.?|nr\.?|#|№|x|idx|index|row|point|sample(?:s|[ _]?(?:no\.?|number|#))?|序号")
_LEAST_RISES, _JUDGED_ROWS = 30, 100_000
_DELIMITER_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def read_csv(path: Path, options: ReadOptions) -> Recording:
    table = read_table(path, options.encoding, options.decimal)
    columns = dict(zip(table.layout.columns, table.values, strict=True))
    leading = table.layout.columns[0]
    if len(columns) > 1 and _is_counter(leading, columns[leading], options):
        del columns[leading]
    time_column = _time_column(columns) or (None if options.rate or _stated_rate(table) else _rising_column(columns))
    rows = table.values.shape[1]
    assumed = False
    if time_column is not None:
        _drop_copies(time_column, columns, path)
        if options.rate is None:
            _check_not_envelope(time_column, columns, table, path)
        time, assumed = _seconds(time_column, columns.pop(time_column), table, options, path)
    elif rate := options.rate or _stated_rate(table):
        time = np.arange(rows) / rate
    else:
        unreadable = "".join(f" ({name} holds text)" for name in table.layout.ignored if _TIME_NAME.fullmatch(name))
        raise Refusal(
            f"{path}: no column of numbers is named as time or rises evenly{unreadable}; "
            "give the samples per second with --rate"
        )
    columns = {column: values for column, values in columns.items() if not column.clock}
    if not columns:
        raise Refusal(f"{path}: there is a time column, but no column of numbers beside it")
    if table.layout.ignored:
        table.warnings.append(f"columns of text were left out: {', '.join(table.layout.ignored[:8])}")
    channels = tuple(
        Channel(column.name or f"channel {number}", values, column.unit)
        for number, (column, values) in enumerate(columns.items(), 1)
    )
    decimal_mark = "point" if table.dialect.decimal == "." else "comma"
    return Recording(
        time,
        channels,
        files=(path,),
        format=f"CSV ({_DELIMITER_NAMES[table.dialect.delimiter]}, decimal {decimal_mark})",
        encoding=table.encoding,
        warnings=tuple(table.warnings),
        seconds_assumed=assumed,
    )


def _is_counter(column: Column, values: Floats, options: ReadOptions) -> bool:
    if options.time_unit and column.name.lower() in ("", "x"):
        return False
    named = _COUNTER_NAME.fullmatch(column.name.lower()) and not seconds_per_unit(column.unit)
    return bool(named and len(values) > 1 and values[0] % 1 == 0 and (np.diff(values) == 1).all())


def _time_column(columns: dict[Column, Floats]) -> Column | None:
    """The first that is named as time and rises, numbers before times of day; or a first column that rises evenly."""
    named = [
        column
        for column in sorted(columns, key=lambda column: column.clock)
        if column.clock or seconds_per_unit(column.unit or column.name) or _TIME_NAME.fullmatch(column.name)
    ]
    for column in named:
        steps = np.diff(columns[column][:1000])
        rises = (steps > 0).sum() >= max(10 * (steps < 0).sum(), len(steps) / 20)
        if rises or column.clock or column.name.lower().startswith("time"):  # "T1 trip" only begins like a time
            return column
    first, values = next(iter(columns.items()))
    steps = np.diff(values[:1000])
    if len(columns) > 1 and len(steps) > 1 and not first.unit and 0 < steps.max() <= 1.6 * steps.min():
        return first
    return None


def _rising_column(columns: dict[Column, Floats]) -> Column | None:
    """With nothing else to go by, one that never falls: in any place, and by a solver's uneven steps too."""
    for column, values in columns.items():
        steps = np.diff(values)
        may_be_time = len(columns) > 1 and not column.unit and not named_as_current(column.name)
        rises = len(steps) >= _LEAST_RISES and steps.min() >= 0 and np.median(steps) > 0
        if may_be_time and rises and not (steps == 1).all():  # else it numbers the rows
            return column
    return None


def _drop_copies(time: Column, columns: dict[Column, Floats], path: Path) -> None:
    """Some programs give each channel a time column of its own."""
    for column in [column for column in columns if column != time and column.name == time.name]:
        if np.array_equal(columns[column], columns[time]):
            del columns[column]
        elif column.name and (column.clock, column.unit) == (time.clock, time.unit):
            raise Refusal(f"{path}: its columns named {time.name!r} differ; export the channels with one time column")


def _check_not_envelope(time: Column, columns: dict[Column, Floats], table: Table, path: Path) -> None:
    """In peak-detect mode an oscilloscope writes a minimum and a maximum for each time."""

    def rises(values: Floats) -> Floats:
        return np.diff(values[: min(len(values), _JUDGED_ROWS) // 2 * 2])[::2]

    paired = len(columns[time]) >= _LEAST_RISES and not rises(columns[time]).any() and rises(columns[time][1:]).all()
    others = [rises(values) for column, values in columns.items() if column != time]
    ordered = all(not (each < 0).any() or not (each > 0).any() for each in others) and np.any(others)
    if (paired and ordered) or table.layout.settings.get("pt fmt", "").upper() == "ENV":
        raise Refusal(
            f"{path}: the times repeat, with a minimum and a maximum for each; "
            "capture it in sample mode, not with peak detection or as an envelope"
        )


def _seconds(column: Column, values: Floats, table: Table, options: ReadOptions, path: Path) -> tuple[Floats, bool]:
    """The times in seconds, and whether that they were seconds is only assumed."""
    if len(absent := np.flatnonzero(np.isnan(values))):
        raise Refusal(f"{path}: row {absent[0] + 1:,} of the numbers has no time")
    unit = seconds_per_unit(options.time_unit or column.unit or column.name)
    if column.clock:
        values = np.round(np.unwrap(values, period=86400.0) - values[0], 9)
    elif unit is None and (column.unit or re.search(r"[(\[（［【]|cycle", column.name)) and options.rate is None:
        raise Refusal(f"{path}: the unit of the time column {column.name!r} is unknown; give --time-unit or --rate")
    elif unit is not None:
        values /= round(1 / unit)  # 1000 is exact where 0.001 is not
    span = float(values[-1] - values[0])
    if options.rate is not None:
        if abs(span * options.rate - (len(values) - 1)) > 0.01 * len(values):
            table.warnings.append(f"the time column does not agree with --rate {options.rate:g}, which was used")
        return np.arange(len(values)) / options.rate, False
    if len(values) > 1 and np.ptp(values) == 0:
        raise Refusal(f"{path}: every row has the same time; give the samples per second with --rate")
    assumed = unit is None and not column.clock
    if assumed and span > (len(values) - 1) / 100:
        table.warnings.append("the times have no unit and were read as seconds, which is slow; see --time-unit")
    return values, assumed


def _stated_rate(table: Table) -> float | None:
    """The rate from an oscilloscope's settings above the numbers."""
    for name, text in table.layout.settings.items():
        value = table.dialect.number(text)
        if value is not None and 1e-12 < value < 1e12:
            if name in STEP_KEYS:
                return 1 / value
            if name in RATE_KEYS:
                return value
    return None
