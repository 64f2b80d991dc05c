"""An SEL compressed event report as a recording."""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ....spec.errors import Refusal
from ....spec.settings import MIN_SAMPLES_PER_CYCLE
from ..foreign import SEL_RAW
from ..limits import MAX_EVENT_REPORT_BYTES, MAX_MAGNITUDE, MAX_VALUES, check_shape, checked_size
from ..recording import Channel, Floats, ReadOptions, Recording, StatusChannel, peak
from ..text import decode, printable, quoted
from ..units import amperes_per_unit, is_unit
from .lines import Line, Report, parse_report

_OPENING = re.compile(rb'^\W{0,4}"FID",.*\s+"FID=', re.MULTILINE)
_SETTING = re.compile(r"\b([A-Z][A-Z0-9_]{1,15}) {0,16}:?= ?([^\s\"]*(?: [^\s\"=:]+(?![^ \n\"]| *:?=))*)")
_LABEL = re.compile(r"(.+?) ?\((.+)\)")
_CURRENT = re.compile(r"I(?:([ABCN])|[GRP])[A-Z]?\d?")
_UNUSED, _NO_VALUE = "*", -99999
# Per unit of the peak, and half as much again as a cosine filter's own transient usually leaves.
_FILTERED_OFFSET, _FILTERED_CORNER = 1 / 3, 6.0


def is_event_report(path: Path, opening: bytes) -> bool:
    return path.suffix.lower() == ".cev" or bool(_OPENING.search(opening))


def read_event_report(path: Path, options: ReadOptions) -> Recording:
    checked_size(path, MAX_EVENT_REPORT_BYTES)
    text, encoding, warnings = decode(path.read_bytes(), path, options.encoding)
    report = parse_report(text, path)
    facts = dict(reversed(_SETTING.findall(report.trailer))) | report.summary
    cycle, frequency, rate = _sampling(report.summary, options, path)
    rows, trusted = _checked_rows(report, cycle, path, warnings)
    width = report.labels.cells.index("TRIG")
    table = np.array(
        [_values(row, width, path) if good else [math.nan] * width for row, good in zip(rows, trusted, strict=True)]
    )
    labels = report.labels.cells[:width]
    in_kilovolts = any(label.endswith("(kV)") for label in labels)  # then the currents are primary too
    channels = tuple(
        _channel(printable(label), values, facts, in_kilovolts)
        for label, values in zip(labels, np.ascontiguousarray(table.T), strict=True)
        if label != _UNUSED
    )
    unfit = _why_unfit(report.command, cycle)
    if not unfit and not report.command and not _looks_raw(channels, round(cycle)):
        warnings.append(
            f"it may be a filtered report, which cannot show saturation: it has no offset or corners. If so, {SEL_RAW}"
        )
    if report.has_more_reports:
        warnings.append("the file holds more event reports, and only the first was read")
    trigger = _trigger_time(report.summary)
    trigger_row = next((k for k, row in enumerate(rows) if ">" in "".join(row.cells[width : width + 1])), 0)
    return Recording(
        np.arange(len(rows)) / rate,
        channels,
        _status(
            report.labels.cells[width + 1 :],
            [row if good else None for row, good in zip(rows, trusted, strict=True)],
            width,
            path,
        ),
        frequency=frequency,
        station=printable(facts.get("TID") or facts.get("SID", "")),
        device=printable(facts.get("RID") or facts.get("FID", "").removeprefix("FID=")),
        start=trigger and trigger - timedelta(seconds=min(trigger_row / rate, 1e6)),
        trigger=trigger,
        files=(path,),
        format="SEL compressed event report",
        encoding=encoding,
        warnings=(*warnings, *filter(None, [unfit])),
        unfit=unfit,
    )


def _positive(facts: dict[str, str], *names: str) -> float | None:
    """The first of these that is a sensible number."""
    for name in names:
        with suppress(KeyError, ValueError, IndexError):
            if 1e-3 < (value := float(facts[name].split()[0])) < 1e7:
                return value
    return None


def _sampling(summary: dict[str, str], options: ReadOptions, path: Path) -> tuple[float, float, float]:
    """Samples a cycle, the nominal frequency, and the rate. The relay's sampling follows the measured frequency."""
    measured = _positive(summary, "FREQ", "NFREQ")
    cycle = _positive(summary, "SAM/CYC_A", "SAM/CYC")
    if cycle is None or measured is None or not 40 <= measured <= 70:
        raise Refusal(f"{path}: its summary does not give the samples a cycle (SAM/CYC_A) and a line frequency (FREQ)")
    return cycle, _positive(summary, "NFREQ") or (50.0 if measured < 55 else 60.0), options.rate or cycle * measured


def _checked_rows(report: Report, cycle: float, path: Path, warnings: list[str]) -> tuple[list[Line], list[bool]]:
    """The rows, and whether each is to be believed."""
    rows, width = report.rows, len(report.labels.cells)
    if rows and not rows[-1].intact and not report.trailer:
        rows = rows[:-1]
        warnings.append("the last row is cut short, and was left out")
    if not rows:
        raise Refusal(f"{path}: there is not one whole sample in it")
    check_shape(path, len(rows), width)
    for row in rows:
        if len(row.cells) != width:  # it may be two rows or half of one, so every later time would be in doubt
            raise Refusal(f"{path}: line {row.number} has {len(row.cells)} fields where {width} are named")
    declared = round(cycle * (_positive(report.summary, "NUM_OF_CYC") or 0))
    if declared and declared != len(rows):
        warnings.append(f"the report holds {len(rows):,} samples, not the {declared:,} declared")
    if not any(row.intact for row in rows):
        warnings.append("no row has its checksum right, so the file has been edited; it was read unchecked")
        return rows, [True] * len(rows)
    if spoilt := next((line for line in (*report.header, report.labels) if not line.intact), None):
        raise Refusal(f"{path}: line {spoilt.number}, in its header, fails its checksum; fetch the report again")
    if failed := [row.number for row in rows if not row.intact]:
        warnings.append(f"rows that fail their checksum count as missing: {len(failed):,}, from line {failed[0]}")
    return rows, [row.intact for row in rows]


def _values(row: Line, width: int, path: Path) -> list[float]:
    values = []
    for cell in row.cells[:width]:
        try:
            value = float(cell) if cell.strip("$*") else math.nan  # those fill a field that the value outgrew
        except ValueError:
            raise Refusal(f"{path}: line {row.number} has {quoted(cell)} where a number should be") from None
        values.append(value if value != _NO_VALUE and abs(value) <= MAX_MAGNITUDE else math.nan)
    return values


def _channel(label: str, values: Floats, facts: dict[str, str], in_kilovolts: bool) -> Channel:
    match = _LABEL.fullmatch(label[:100])
    name, unit = (match[1], match[2]) if match and is_unit(match[2]) else (label, "")
    current = _CURRENT.fullmatch(name)
    if not current or not amperes_per_unit(unit or "A"):
        return Channel(name, values, unit or {"FREQ": "Hz", "VDC": "V"}.get(name, ""))
    # IAW goes with CTRW, IAW2 with CTR2, and IN with a CT of its own.
    winding = ["CTRN"] if name == "IN" else [f"CTR{name[2:]}", f"CTR{name[3:] or name[2:]}"]
    turns, nominal = _positive(facts, f"CTR_{name}", *winding), _positive(facts, "INOM") or 1.0
    return Channel(
        name,
        values,
        unit or "A",
        primary=turns and turns * nominal,
        secondary=turns and nominal,
        side="secondary"
        if facts.get("PRIM_VAL") == "NO"
        else "primary"
        if "PRIM_VAL" in facts or in_kilovolts
        else None,
        phase=current[1] or "",
    )


def _status(labels: list[str], rows: list[Line | None], width: int, path: Path) -> tuple[StatusChannel, ...]:
    """One cell of hexadecimal digits holds them all, the first name in the top bit. A blank cell is no change."""
    names = printable(labels[0]).split() if labels else []
    check_shape(path, len(rows), 0, len(names))
    if len(rows) * len(names) > MAX_VALUES:
        raise Refusal(f"{path}: {len(rows) * len(names):,} status values is over the limit of {MAX_VALUES:,}")
    size = -(-len(names) // 8)
    words = {}
    for k, row in enumerate(rows):
        if row and names and (digits := row.cells[width + 1]):
            try:
                words[k] = bytes.fromhex(digits.ljust(2 * size, "0")[: 2 * size]).ljust(size, b"\0")
            except ValueError:
                raise Refusal(f"{path}: line {row.number} has {quoted(digits)} where hexadecimal should be") from None
    if not words:
        return ()
    bits = np.unpackbits(np.frombuffer(b"".join(words.values()), np.uint8).reshape(-1, size), axis=1).T.astype(bool)
    latest = (np.searchsorted(list(words), np.arange(len(rows)), "right") - 1).clip(0)
    return tuple(StatusChannel(name, bits[k][latest]) for k, name in enumerate(names) if name != _UNUSED)


def _trigger_time(summary: dict[str, str]) -> datetime | None:
    try:
        year, month, day, hour, minute, second = (
            int(summary[k]) for k in ("YEAR", "MONTH", "DAY", "HOUR", "MIN", "SEC")
        )
        fraction = timedelta(milliseconds=float(summary.get("MSEC", 0)), microseconds=float(summary.get("USEC", 0)))
        time = datetime(year + 2000 * (year < 100), month, day, hour, minute, second) + fraction
    except (KeyError, ValueError, OverflowError):
        return None
    return time if time.year > 1900 else None


def _why_unfit(command: str, cycle: float) -> str:
    if cycle < MIN_SAMPLES_PER_CYCLE:
        return f"at {cycle:g} samples a cycle the report is too slow to analyse, and most likely filtered; {SEL_RAW}"
    if command and not {"R", "RAW"} & set(command.upper().split()):
        return f"{quoted(command)} gives a filtered report, which cannot show saturation; {SEL_RAW}"
    return ""


def _looks_raw(channels: tuple[Channel, ...], cycle: int) -> bool:
    """A report does not say whether it is filtered, but the relay's filter leaves no offset and no sharp corner."""
    currents = [each.values for each in channels if amperes_per_unit(each.unit)]
    current = max(currents, key=peak, default=np.zeros(0))
    if len(current) <= cycle:
        return False
    sums = np.nancumsum(current)
    offset = peak(sums[cycle:] - sums[:-cycle]) / cycle
    corner = peak(current[2:] - 2 * math.cos(2 * math.pi / cycle) * current[1:-1] + current[:-2]) * cycle
    return offset > _FILTERED_OFFSET * peak(current) or corner > _FILTERED_CORNER * peak(current)
