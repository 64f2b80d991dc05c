"""The COMTRADE configuration (.cfg). Its revision year is not trusted: each line is read for what it holds."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Literal

from ....spec.errors import Refusal
from ..limits import MAX_MAGNITUDE, MAX_RATE, MAX_STRETCHES, MIN_RATE, check_shape
from ..text import PADDING, printable, quoted

DATA_FORMATS = ("ASCII", "BINARY", "BINARY32", "FLOAT32")
_SIDES: dict[str, Literal["primary", "secondary"]] = {"P": "primary", "S": "secondary"}
_DATE = re.compile(r"(\d{1,4})[/.-](\d{1,2})[/.-](\d{1,4})[, ]+(\d{1,2}):(\d{1,2}):(\d{1,2})(?:[.,:](\d{1,12}))?")


@dataclass(frozen=True)
class Analog:
    name: str
    phase: str
    circuit: str
    unit: str
    scale: float
    offset: float
    skew: float
    low: float | None
    high: float | None
    primary: float | None
    secondary: float | None
    side: Literal["primary", "secondary"] | None


@dataclass
class Config:
    station: str = ""
    device: str = ""
    year: int = 1991
    analog: list[Analog] = field(default_factory=list)
    status: list[str] = field(default_factory=list)
    frequency: float | None = None
    rates: list[tuple[float, int]] = field(default_factory=list)  # (samples per second, last sample at that rate)
    samples: int = 0  # as declared
    start: datetime | None = None
    trigger: datetime | None = None
    data_format: str = "ASCII"
    stamp_seconds: float = 1e-6
    warnings: list[str] = field(default_factory=list)


def _number(text: str) -> float | None:
    try:
        value = float(text.replace("\u2212", "-").replace("D", "E"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


class _Lines:
    """The lines that are not blank, split at commas."""

    def __init__(self, text: str, path: Path) -> None:
        lines = ((number, line.strip(PADDING + " \t")) for number, line in enumerate(text.split("\n"), 1))
        self._lines = [(number, line) for number, line in lines if line][::-1]
        self._path = path
        self._number, self._line = 0, ""

    def peek(self, ahead: int = 0) -> str:
        return self._lines[-1 - ahead][1] if len(self._lines) > ahead else ""

    def take(self, what: str) -> list[str]:
        if not self._lines:
            raise Refusal(f"{self._path}: the configuration ends before {what}")
        self._number, self._line = self._lines.pop()
        line = self._line if self._line.isprintable() else printable(self._line)
        return [cell.strip().strip('"') for cell in line.split(",")]

    def refusal(self, expected: str) -> Refusal:
        return Refusal(f"{self._path}: line {self._number} should be {expected}, but is {quoted(self._line)}")


def parse_config(text: str, path: Path) -> Config:
    lines, config = _Lines(text, path), Config()
    if _counts(lines.peek()) is None or _counts(lines.peek(1)) is not None:  # else the first line is blank
        _identify(lines.take("the station's name"), config)
    counts = _counts(",".join(lines.take("the channel counts")))
    if counts is None:
        raise lines.refusal("COMTRADE channel counts such as '8,4A,4D'")
    check_shape(path, 0, *counts)
    config.analog = [_analog(lines, number, config) for number in range(1, counts[0] + 1)]
    config.status = [_status(lines, number) for number in range(1, counts[1] + 1)]
    _sampling(lines, config)
    check_shape(path, config.samples, *counts)
    _dates_and_format(lines, config)
    return config


def _identify(cells: list[str], config: Config) -> None:
    if len(cells) > 2 and re.fullmatch(r"(19|20)[0-9]{2}", cells[-1]):
        config.year = int(cells.pop())
    config.station, config.device = cells[0], ", ".join(cell for cell in cells[1:] if cell)


def _counts(line: str) -> tuple[int, int] | None:
    match = re.fullmatch(r"\d{1,18},(\d{1,18})[AА](?:,(\d{1,18})D)?,*", "".join(line.split()), re.IGNORECASE)
    return (int(match[1]), int(match[2] or 0)) if match else None


def _analog(lines: _Lines, number: int, config: Config) -> Analog:
    cells = lines.take(f"analog channel {number}")
    while len(cells) > 13 and not cells[-1]:
        cells.pop()
    expected = f"analog channel {number} (number, name, phase, circuit, unit, multiplier, offset, ...)"
    if len(cells) < 7:
        raise lines.refusal(expected)
    extra = len(cells) - (13 if cells[-1].upper() in _SIDES else 10)
    if extra > 0 and _number(cells[5]) is None:  # commas in the name
        cells[1 : 2 + extra] = [",".join(cells[1 : 2 + extra])]
    elif len(cells) > 13 or (len(cells) in (11, 12) and any(cells[10:]) and "." not in "".join(cells[5:])):
        raise lines.refusal(f"{expected} with 10 or 13 fields and decimal points")
    cells += [""] * (13 - len(cells))
    scale, offset, skew, low, high, primary, secondary = (_number(cell) for cell in cells[5:12])
    if scale is None or (offset is None and cells[6]) or max(abs(scale), abs(offset or 0)) > MAX_MAGNITUDE:
        raise lines.refusal(expected)
    name = cells[1] or f"channel {number}"
    if scale == 0:
        config.warnings.append(f"channel {name!r} has a multiplier of 0, so it is constant")
    side = _SIDES.get(cells[12][:1].upper())
    phase, circuit, unit = cells[2:5]
    return Analog(name, phase, circuit, unit, scale, offset or 0.0, skew or 0.0, low, high, primary, secondary, side)


def _status(lines: _Lines, number: int) -> str:
    cells = lines.take(f"status channel {number}")
    if len(cells) < 2:
        raise lines.refusal(f"status channel {number}")
    return cells[1] or f"status {number}"


def _sampling(lines: _Lines, config: Config) -> None:
    if "," not in lines.peek(1).rstrip(","):  # else the frequency's line is blank
        cells = lines.take("the line frequency")
        if any(cells[2:]):
            raise lines.refusal("the line frequency (are the channel counts right?)")
        frequency = _number(".".join(filter(None, cells)).lower().removesuffix("hz"))
        config.frequency = frequency if frequency and frequency > 0 else None
    count = _number(lines.take("the number of sample rates")[0])
    if count is None or not 0 <= count <= MAX_STRETCHES:
        raise lines.refusal(f"the number of sample rates, at most {MAX_STRETCHES:,}")
    if count == 0 and ":" in lines.peek():
        return
    for _ in range(max(int(count), 1)):
        cells = lines.take("the sample rates")
        rate, last = (_number(cell) for cell in [*cells, ""][:2])
        if rate is None or last is None or last < 0 or any(cells[2:]) or (rate and not MIN_RATE <= rate <= MAX_RATE):
            raise lines.refusal("a sample rate and the last sample at that rate")
        config.rates.append((rate, int(last)))
    ends = [last for _, last in config.rates]
    if any(0 < later < earlier for earlier, later in pairwise(ends)):
        config.rates = [(rate, total) for (rate, _), total in zip(config.rates, accumulate(ends), strict=True)]
        config.warnings.append("the sample rates' end numbers do not rise, so each was read as a count of samples")
    config.samples = max(last for _, last in config.rates)
    config.rates = [(rate, last) for rate, last in config.rates if rate > 0 and (last > 0 or len(ends) == 1)]


def _dates_and_format(lines: _Lines, config: Config) -> None:
    dates: list[str] = []
    while (line := ",".join(lines.take("the data file's type")).strip(",")).upper() not in DATA_FORMATS:
        if len(dates) == 2:
            raise lines.refusal(f"the data file's type ({', '.join(DATA_FORMATS)})")
        dates.append(line)
    config.data_format = line.upper()
    config.start, config.trigger = (_date(date, config.year) for date in [*dates, "", ""][:2])
    if config.start is None or config.trigger is None:
        config.warnings.append("the start or trigger date cannot be read, and was left out")
    nanoseconds = any(re.search(r":\d+\.\d{7}", date) for date in dates)
    multiplier = _number(lines.peek().strip(",").replace(",", ".")) or 1.0
    config.stamp_seconds = (multiplier if 1e-12 < multiplier < 1e12 else 1.0) * (1e-9 if nanoseconds else 1e-6)


def _date(text: str, revision: int) -> datetime | None:
    match = _DATE.fullmatch(text)
    if not match:
        return None
    first, second, year, hour, minute, seconds = (int(part) for part in match.groups()[:6])
    if len(match[1]) == 4:
        year, month, day = first, second, year
    else:
        month, day = (first, second) if revision == 1991 else (second, first)
        if month > 12:
            month, day = day, month
        if year < 100:
            year += 1900 if year >= 70 else 2000
    try:
        return datetime(year, month, day, hour, minute) + timedelta(seconds=seconds + float(f"0.{match[7] or 0}"))
    except (ValueError, OverflowError):
        return None
