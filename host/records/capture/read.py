"""A capture's sampled values as a recording."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ....spec.errors import Refusal
from ....spec.ethernet.sampled_values import (
    AMPERES_PER_COUNT,
    QUANTITIES,
    VALIDITY,
    VOLTS_PER_COUNT,
    Quality,
    Synch,
)
from ..limits import check_shape
from ..recording import Channel, ReadOptions, Recording, StatusChannel
from ..text import distinct, printable
from .packets import read_packets
from .streams import Sorter, Stream
from .timeline import Integers, Timeline, lay_out

EPOCH = datetime(1970, 1, 1)
LOST = 1 << 31 | Quality.INVALID.value  # the quality of a sample that never came
_DEFINED_QUALITY = 0x3FFF
_LEAST_FRAMES = 3  # fewer are another stream's, with damaged names
_LONGEST_FILLED = 0.02  # seconds; a longer gap is a jump in time, with no rows
_SAME_CLOCK = 0.02  # seconds by which the delays of synchronised streams may differ
_MARKS = {"substituted": Quality.SUBSTITUTED, "test": Quality.TEST, "out of range": Quality.OUT_OF_RANGE}


def read_capture(path: Path, options: ReadOptions) -> Recording:
    warnings: list[str] = []
    sorter = Sorter(path)
    sorter.add(read_packets(path, warnings))
    lines = {}
    for name, stream in _chosen(sorter, options.streams, path, warnings).items():
        if (line := lay_out(stream, options.rate, f"{path}: stream {name}")) is None:
            raise Refusal(f"{path}: the smpCnt of stream {name} does not count up, so its samples have no times")
        lines[name] = line
        warnings += [f"stream {name}: {note}" for note in line.notes]
        if stream.simulated:
            warnings.append(f"stream {name} is marked as simulated")
    first = next(iter(lines.values()))
    own_places = {name: line.places + _shift(line, first, lines, path) for name, line in lines.items()}
    places = _rows(
        list(own_places.values()), first.rate, sum(line.words.shape[1] // 2 for line in lines.values()), path
    )
    channels: list[Channel] = []
    status: list[StatusChannel] = []
    for name, line in lines.items():
        rows = slice(None) if len(line.places) == len(places) else np.searchsorted(places, own_places[name])
        prefix = f"{name}." * (len(lines) > 1)
        channels += _channels(name, prefix, line, rows, len(places), warnings)
        status += _stream_status(prefix, line, rows, len(places))
        if lost := int(line.places[-1] - line.places[0]) + 1 - len(line.places):
            gaps = np.count_nonzero(np.diff(line.places) > 1)
            warnings.append(f"stream {name} lacks {lost:,} samples; gaps: {gaps:,}")
    if not channels:
        raise Refusal(f"{path}: every sample in it is marked as invalid")
    marks = [mark for channel in channels for mark in _marks(channel)]
    if marks:
        names = ", ".join(mark.name for mark in marks[:8]) + ", ..." * (len(marks) > 8)
        warnings.append(f"some samples are not marked as good: {names}")
    return Recording(
        (places - places[0]) / first.rate,
        tuple(channels),
        (*status, *marks),
        device=", ".join(lines),
        start=_start(first, int(places[0])),
        files=(path,),
        format="IEC 61850-9-2 capture",
        encoding="ascii",
        warnings=tuple(warnings),
    )


def _chosen(sorter: Sorter, wanted: tuple[str, ...], path: Path, warnings: list[str]) -> dict[str, Stream]:
    streams = [each for each in sorter.streams.values() if each.frames >= _LEAST_FRAMES]
    streams.sort(key=lambda each: (each.first.sv_id, each.simulated, -each.frames))
    if spoilt := sorter.malformed + sum(each.frames for each in sorter.streams.values() if each.frames < _LEAST_FRAMES):
        warnings.append(f"frames of sampled values that are malformed or of no stream were left out: {spoilt:,}")
    if not streams:
        causes = "".join(f"; {each}" for each in warnings)
        raise Refusal(
            f"{path}: there is no stream of sampled values (IEC 61850-9-2) in its {sorter.frames:,} frames{causes}"
        )
    names = distinct(printable(each.first.sv_id).strip() or "unnamed" for each in streams)
    named = dict(zip(names, streams, strict=True))
    if unknown := [name for name in wanted if name not in named]:
        raise Refusal(f"{path}: there is no stream {unknown[0]!r}; its streams are {', '.join(names[:32])}")
    return {name: named[name] for name in wanted} or named


def _shift(line: Timeline, first: Timeline, lines: dict[str, Timeline], path: Path) -> int:
    """What puts a stream's places on the first one's time axis."""
    turns = (line.origin - first.origin) * first.rate / first.period
    cause = ""
    if (line.rate, line.period) != (first.rate, first.period):
        cause = "differ in rate"
    elif abs(turns - round(turns)) * first.period / first.rate > _SAME_CLOCK or abs(turns) > 1e9:
        cause = "do not keep the same time"
    elif len(lines) > 1 and not line.synch.any():
        cause = "are not all synchronised"
    if cause:
        raise Refusal(f"{path}: its streams {cause}; choose with --stream among {', '.join(list(lines)[:32])}")
    return round(turns) * first.period


def _rows(places: list[Integers], rate: float, channels: int, path: Path) -> Integers:
    """The places of any stream, and those in the short gaps between them."""
    known = places[0] if len(places) == 1 else np.unique(np.concatenate(places))
    steps = np.diff(known, append=known[-1] + 1)
    steps[steps > 1 + _LONGEST_FILLED * rate] = 1
    check_shape(path, int(steps.sum()), channels)
    return np.repeat(known - np.cumsum(steps) + steps, steps) + np.arange(steps.sum())


def _channels(
    stream: str, prefix: str, line: Timeline, rows: slice | np.ndarray, length: int, warnings: list[str]
) -> Iterator[Channel]:
    count = line.words.shape[1] // 2
    usual = count == len(QUANTITIES)
    if not usual:
        warnings.append(f"stream {stream} has {count} values, not 9-2LE's eight, so they are left as counts")
    absent = []
    for k, name in enumerate(QUANTITIES if usual else (f"value {k + 1}" for k in range(count))):
        unit, step = ("counts", 1) if not usual else ("A", AMPERES_PER_COUNT) if k < 4 else ("V", VOLTS_PER_COUNT)
        sent = line.words[:, 2 * k + 1].astype(np.uint32)
        sent[sent > _DEFINED_QUALITY] = Quality.INVALID  # no sender sets those bits, so this is damage
        quality, values = np.full(length, LOST, np.uint32), np.empty(length)
        quality[rows], values[rows] = sent, line.words[:, 2 * k] / round(1 / step)
        invalid = _invalid(quality)
        values[invalid] = np.nan
        if invalid.all():
            absent.append(name)
            continue
        if (quality == quality[0]).all():
            quality = np.broadcast_to(quality[0].copy(), length)
        phase = name[1] if usual else ""
        yield Channel(
            prefix + name, values, unit, side="primary", phase=phase, circuit=stream, step=step, quality=quality
        )
    if absent:
        warnings.append(f"stream {stream}: left out, as invalid throughout: {', '.join(absent)}")


def _invalid(quality: np.ndarray) -> np.ndarray:
    validity = quality & VALIDITY
    return np.asarray((validity != 0) & (validity != Quality.QUESTIONABLE.value))


def _stream_status(prefix: str, line: Timeline, rows: slice | np.ndarray, length: int) -> list[StatusChannel]:
    lost, unsynchronised = np.ones(length, np.bool_), np.zeros(length, np.bool_)
    lost[rows], unsynchronised[rows] = False, line.synch == Synch.NONE.value
    flags = {"lost": lost, "unsynchronised": unsynchronised}
    return [StatusChannel(prefix + name, values) for name, values in flags.items() if values.any()]


def _marks(channel: Channel) -> list[StatusChannel]:
    """The quality as status channels, which every format can hold; only those that are ever set."""
    quality = channel.quality
    if quality is None or not quality.any():
        return []
    flags = {
        "invalid": _invalid(quality) & (quality != LOST),
        "questionable": quality & VALIDITY == Quality.QUESTIONABLE.value,
        **{name: quality & bit.value != 0 for name, bit in _MARKS.items()},
    }
    return [StatusChannel(f"{channel.name}.{name}", values) for name, values in flags.items() if values.any()]


def _start(line: Timeline, place: int) -> datetime | None:
    """In UTC: the second by the capture's clock, and the fraction by smpCnt."""
    origin = round(line.origin) if line.period == line.rate else line.origin
    with suppress(OverflowError):
        return EPOCH + timedelta(seconds=origin) + timedelta(seconds=place / line.rate)
    return None
