"""A recording as COMTRADE: the revision of 1999 where that can hold it, else that of 2013."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ....spec.errors import Refusal
from ...output import Outputs
from ..csv.write import format_rows
from ..recording import Channel, Floats, Recording, extremes, peak
from ..text import printable
from ..units import named_as_current
from .binary import row_type
from .config import DATA_FORMATS
from .data import MISSING, NO_STAMP

LARGEST = {"ASCII": 99998, "BINARY": (1 << 15) - 1, "BINARY32": (1 << 31) - 1}
BLOCK_VALUES = 1 << 18
PIECE_ROWS = 1 << 16
NO_DATE = datetime(1970, 1, 1)


def write_comtrade(
    path: Path,
    recording: Recording,
    outputs: Outputs,
    data_format: str | None = None,
    piece: Callable[[slice], Recording] | None = None,
) -> None:
    """Write a .cff file, or a .cfg and .dat pair. Unless told, take 16 bits if they lose nothing, else 32.

    `piece` gives what to write for some of the recording's rows, so that further channels need never be whole.
    """
    count = len(recording.time)
    spans = [slice(start, start + PIECE_ROWS) for start in range(0, count, PIECE_ROWS)]
    if piece and len(spans) > 1:
        outline = _outline(map(piece, spans))
        pieces: Iterable[Recording] = (replace(each, time=each.time - recording.time[0]) for each in map(piece, spans))
    else:
        outline = piece(spans[0]) if piece else recording
        pieces = [outline]
    if data_format is None:
        exact = all(_fits_own_steps(channel, LARGEST["BINARY"]) for channel in outline.channels)
        data_format = "BINARY" if exact else "BINARY32"
    data_format = data_format.upper()
    if data_format not in DATA_FORMATS:
        raise Refusal(f"there is no COMTRADE data format {data_format!r}; choose from {', '.join(DATA_FORMATS)}")
    single = path.suffix.lower() == ".cff"
    scales = [_scale(channel, data_format) for channel in outline.channels]
    rates = _rates(recording)
    stamp_microseconds = _stamp_unit(recording, bool(rates))
    year = 2013 if single or data_format in ("BINARY32", "FLOAT32") else 1999
    config = config_text(outline, scales, rates, data_format, stamp_microseconds, year, count).encode(
        "utf-8", "replace"
    )
    with outputs.path(comtrade_files(path)[-1]).open("wb") as file:
        if single:
            kind = data_format
            if data_format != "ASCII":
                row = row_type(data_format, len(outline.channels), len(outline.status))
                kind += f": {row.itemsize * count}"
            file.write(b"--- file type: CFG ---\r\n" + config)
            file.writelines(f"--- file type: {part} ---\r\n".encode() for part in ("INF", "HDR", f"DAT {kind}"))
        for span, each in zip(spans, pieces, strict=False):
            file.writelines(data_blocks(each, scales, data_format, stamp_microseconds, span.start))
    if not single:
        outputs.write_bytes(comtrade_files(path)[0], config)


def comtrade_files(path: Path) -> tuple[Path, ...]:
    """The one file, or the configuration and the data, with suffixes in the letter case of the one named."""
    if path.suffix.lower() == ".cff":
        return (path,)
    return tuple(map(path.with_suffix, (".CFG", ".DAT") if path.suffix.isupper() else (".cfg", ".dat")))


def _outline(pieces: Iterator[Recording]) -> Recording:
    """Two rows, with each channel's lowest and highest value: all that the configuration depends on."""
    ends = []
    for each in pieces:
        ends += [[bound.reduce(channel.values) for channel in each.channels] for bound in (np.fmin, np.fmax)]
    columns = np.transpose(ends).reshape(len(each.channels), -1)
    channels = (replace(c, values=np.array(extremes(v))) for c, v in zip(each.channels, columns, strict=True))
    status = (replace(flags, values=np.zeros(2, np.bool_)) for flags in each.status)
    return replace(each, time=np.zeros(2), channels=tuple(channels), status=tuple(status))


def _fits_own_steps(channel: Channel, largest: int) -> bool:
    step = channel.step
    return bool(step and all(abs((end - channel.offset) / step) < largest + 0.5 for end in extremes(channel.values)))


def _scale(channel: Channel, data_format: str) -> tuple[float, float]:
    """The multiplier and offset: the recorder's own where they fit, else the finest round multiplier that does."""
    if data_format == "FLOAT32":
        return 1.0, 0.0
    if channel.step and _fits_own_steps(channel, LARGEST[data_format]):
        return channel.step, channel.offset
    finest = max(peak(channel.values), 1e-12) / LARGEST[data_format]
    exponent = math.floor(math.log10(finest))
    digits = (1, 10) if data_format == "BINARY32" else (1, 1.25, 1.6, 2, 2.5, 4, 5, 8, 10)
    return next(step for digit in digits if (step := float(f"{digit}e{exponent}")) >= finest), 0.0


def _rates(recording: Recording) -> list[tuple[float, int]]:
    """(rate, last sample) for each stretch, if those alone give every sample's time; else none."""
    rates, time, row = [], recording.time, 0
    for stretch in recording.stretches:
        anchor = max(row - 1, 0)
        if stretch.start != row or not _keeps_rate(time[anchor : stretch.stop], stretch.rate):
            return []
        rates.append((stretch.rate, stretch.stop))
        row = stretch.stop
    return rates if row == len(time) and len(rates) <= 999 else []


def _keeps_rate(time: Floats, rate: float) -> bool:
    for start in range(0, len(time), BLOCK_VALUES):
        own = time[start : start + BLOCK_VALUES] - time[0]
        if peak(own * rate - np.arange(start, start + len(own))) > 0.05:
            return False
    return True


def _stamp_unit(recording: Recording, rates_declared: bool) -> float:
    """Microseconds per count of the time stamps: as fine as 32 bits allow where they are all there is."""
    span = float(np.ptp(recording.time)) * 1e6
    if recording.time.min() < recording.time[0]:
        raise Refusal(f"{recording.label}: COMTRADE cannot hold times before that of the first sample")
    return 10.0 ** max(math.ceil(math.log10(max(span, 1) / (NO_STAMP - 1))), 0 if rates_declared else -3)


def _field(text: str) -> str:
    return printable(text).replace(",", ";").strip()


def config_text(
    recording: Recording,
    scales: list[tuple[float, float]],
    rates: list[tuple[float, int]],
    data_format: str,
    stamp_microseconds: float,
    year: int,
    samples: int | None = None,
) -> str:
    analog, status = len(recording.channels), len(recording.status)
    lines = [f"{_field(recording.station)},{_field(recording.device) or 'ctsat'},{year}"]
    lines.append(f"{analog + status},{analog}A,{status}D")
    for number, (channel, (scale, offset)) in enumerate(zip(recording.channels, scales, strict=True), 1):
        largest = LARGEST.get(data_format) or math.ceil(peak(channel.values))
        unit = channel.unit or ("A" if named_as_current(channel.name) else "")
        texts = ",".join(map(_field, (channel.name, channel.phase, channel.circuit, unit)))
        lines.append(
            f"{number},{texts},{float(scale)!r},{float(offset)!r},{channel.skew:.12g},{-largest},{largest},"
            f"{channel.primary or 1:.12g},{channel.secondary or 1:.12g},{'P' if channel.side == 'primary' else 'S'}"
        )
    lines += [f"{number},{_field(channel.name)},,,0" for number, channel in enumerate(recording.status, 1)]
    lines += [f"{recording.frequency or 0:.12g}", str(len(rates))]
    lines += [f"{rate:.15g},{last}" for rate, last in rates or [(0, samples or len(recording.time))]]
    start = recording.start or NO_DATE
    lines += [f"{date:%d/%m}/{date.year:04},{date:%H:%M:%S.%f}" for date in (start, recording.trigger or start)]
    lines += [data_format, f"{stamp_microseconds:.12g}"]
    if year == 2013:
        lines += ["0,0", "F,3"]  # no time zone is known, nor anything of the clock's quality
    return "\r\n".join(lines) + "\r\n"


def data_blocks(
    recording: Recording,
    scales: list[tuple[float, float]],
    data_format: str,
    stamp_microseconds: float,
    first_row: int = 0,
) -> Iterator[bytes]:
    """With a `first_row`, the recording continues a file that began at time 0."""
    origin = 0.0 if first_row else recording.time[0]
    analog_count, status_count = len(recording.channels), len(recording.status)
    # Text passes through a table of floats with a column for every channel; binary status takes only bits.
    per_block = max(BLOCK_VALUES // (2 + analog_count + status_count // (1 if data_format == "ASCII" else 8)), 1)
    for start in range(0, len(recording.time), per_block):
        rows = slice(start, start + per_block)
        stamps = np.minimum(np.rint((recording.time[rows] - origin) * (1e6 / stamp_microseconds)), NO_STAMP)
        numbers = first_row + start + 1 + np.arange(len(stamps))
        analog = [
            _stored(channel.values[rows], scale, offset, data_format)
            for channel, (scale, offset) in zip(recording.channels, scales, strict=True)
        ]
        status = [np.asarray(channel.values[rows], np.bool_) for channel in recording.status]
        if data_format == "ASCII":
            unsigned_zeros = (column + 0.0 for column in analog)
            yield format_rows([numbers, stamps, *unsigned_zeros, *status]).replace(b"\n", b"\r\n")
            continue
        block = np.zeros(len(stamps), row_type(data_format, analog_count, status_count))
        block["number"], block["stamp"] = numbers, stamps
        for k, column in enumerate(analog):
            block["analog"][:, k] = column
        for k in range(0, status_count, 8):
            block["status"][:, k // 8] = sum(flags * np.uint8(1 << bit) for bit, flags in enumerate(status[k : k + 8]))
        yield block.tobytes()


def _stored(values: Floats, scale: float, offset: float, data_format: str) -> Floats:
    stored = (values - offset if offset else values) / scale
    if data_format != "FLOAT32":
        np.rint(stored, out=stored)
        stored[np.isnan(stored)] = MISSING[data_format]
    return stored
