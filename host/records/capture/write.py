"""Channels in primary amperes and volts as 9-2LE streams in a capture."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import merge
from pathlib import Path

import numpy as np

from ....spec.errors import Refusal
from ....spec.ethernet.frames import Header
from ....spec.ethernet.sampled_values import (
    AMPERES_PER_COUNT,
    QUANTITIES,
    VALIDITY,
    VOLTS_PER_COUNT,
    Asdu,
    Frame,
    Profile,
    Quality,
    Synch,
    encode,
)
from ...output import Outputs
from ..limits import check_shape
from ..recording import Channel, Floats, Recording
from ..uneven import LONGEST_BRIDGED, interpolated
from .packets import NANOSECONDS, Packet, write_packets
from .read import EPOCH, LOST
from .template import Template
from .timeline import Integers

_BLOCK = 1 << 13  # frames
_LARGEST_COUNT = (1 << 31) - 1
_LAST_SECOND = (1 << 32) - 1  # that pcap can stamp
_ON_THE_GRID = 1e-3  # of a step


@dataclass(frozen=True)
class Outgoing:
    header: Header
    sv_id: str
    revision: int
    synch: Synch | np.ndarray  # throughout, or for each row
    channels: Sequence[Channel | None]  # 9-2LE's eight; None is sent as invalid


def write_capture(
    path: Path,
    recording: Recording,
    streams: Sequence[Outgoing],
    profile: Profile,
    outputs: Outputs,
    invalid_code: int = Quality.INVALID,
    lead_in: float = 0.0,
) -> None:
    """The recording gives the times. Its first cycle is repeated for `lead_in` seconds before it."""
    time = recording.time - recording.time[0]
    if len(time) < 3 or (np.diff(time) <= 0).any():
        raise Refusal(f"{recording.label}: sampled values need times that rise from row to row")
    places = _places(recording, time, profile.rate)
    cycle = round(profile.rate / (recording.frequency or 50))
    lead = -(-round(lead_in * profile.rate) // cycle) * cycle
    if lead and (len(places) < cycle or places[cycle - 1] != cycle - 1):
        raise Refusal(f"{recording.label}: it does not begin with a whole cycle, so there is none to repeat")
    rows = np.r_[np.arange(lead) % cycle, np.arange(len(places))]
    first = max(round(((recording.start or EPOCH) - EPOCH).total_seconds() * profile.rate), lead)
    stamped = first + np.r_[np.arange(-lead, 0), places]  # samples since 1970
    if stamped[-1] // profile.rate >= _LAST_SECOND:
        raise Refusal(f"{recording.label}: its date is later than a capture can hold")

    def packets(stream: Outgoing) -> Iterator[Packet]:
        words = np.empty((len(places), 2 * len(QUANTITIES)), np.int32)
        lost = np.zeros(len(places), np.bool_)
        nearest = np.rint(np.interp(places / profile.rate, time, np.arange(len(time)))).astype(np.intp)
        for k, channel in enumerate(stream.channels):
            values = np.full(len(places), np.nan) if channel is None else _sampled(channel, time, places, profile.rate)
            quality = (
                np.zeros(len(places), np.uint32)
                if channel is None or channel.quality is None
                else channel.quality[nearest]
            )
            lost |= quality == LOST
            words[:, 2 * k], words[:, 2 * k + 1] = _coded(
                values / (AMPERES_PER_COUNT if k < 4 else VOLTS_PER_COUNT), quality, invalid_code
            )
        synch = np.broadcast_to(stream.synch, len(time))[nearest]
        sent = ~lost[rows]
        return _frames(stream, profile, stamped[sent], rows[sent], words, synch)

    write_packets(outputs.path(path), merge(*map(packets, streams), key=lambda packet: packet[0]))


def _places(recording: Recording, time: Floats, rate: int) -> Integers:
    """The stream's sampling instants, from 0. Across a jump in time there are none."""
    slowest = min((stretch.rate for stretch in recording.stretches), default=rate)
    jumps = np.flatnonzero(np.diff(time) > max(1.5 / slowest, LONGEST_BRIDGED))
    check_shape(Path(recording.label), int((time[-1] - np.diff(time)[jumps].sum()) * rate), len(QUANTITIES))
    if time[-1] > _LAST_SECOND:
        raise Refusal(f"{recording.label}: it lasts longer than a capture can")
    starts = np.ceil(time[np.r_[0, jumps + 1]] * rate - _ON_THE_GRID).astype(np.int64)
    ends = np.floor(time[np.r_[jumps, -1]] * rate + _ON_THE_GRID).astype(np.int64)
    return np.concatenate([np.arange(start, end + 1) for start, end in zip(starts, ends, strict=True)])


def _sampled(channel: Channel, time: Floats, places: Integers, rate: int) -> Floats:
    """As they are if the instants are the recording's own."""
    if not channel.skew and len(time) == len(places) and np.abs(time * rate - places).max() < _ON_THE_GRID:
        return channel.values
    values, step = channel.values, np.diff(time)
    if (width := 2 * round(0.5 / (rate * step.min()) - 0.5) + 1) > 1:
        # Much faster samples are first averaged over one of the stream's steps, against aliasing.
        from scipy.signal import convolve

        width = min(width, 2 * (len(values) // 4) + 1)
        padded = np.pad(values, width // 2, "reflect", reflect_type="odd")
        fast = np.r_[step, step[-1]] < 1.5 * step.min()
        values = np.where(fast, convolve(padded, np.full(width, 1 / width), "valid", "direct"), values)
    return interpolated(time, values, places / rate - 1e-6 * channel.skew, np.inf)


def _coded(counts: Floats, quality: np.ndarray, invalid_code: int) -> tuple[np.ndarray, np.ndarray]:
    beyond = np.abs(counts) > _LARGEST_COUNT
    quality = quality | np.uint32(Quality.OUT_OF_RANGE) * beyond
    marked = np.isin(quality & VALIDITY, (1, 2))
    quality = np.where(
        (np.isnan(counts) | beyond) & ~marked, quality & ~np.uint32(VALIDITY) | int(invalid_code), quality
    )
    return np.rint(np.nan_to_num(counts)).clip(-_LARGEST_COUNT - 1, _LARGEST_COUNT), quality.view(np.int32)


def _frames(
    stream: Outgoing, profile: Profile, stamped: Integers, rows: np.ndarray, words: np.ndarray, synch: np.ndarray
) -> Iterator[Packet]:
    """A frame begins at a multiple of its number of samples, and is stamped when its last one is taken."""
    blank = (0,) * len(QUANTITIES)
    frame = Frame(stream.header, (Asdu(stream.sv_id, 0, stream.revision, 0, blank, blank),) * profile.asdus)
    template, span = Template(encode(frame), frame), profile.asdus - 1
    starts = np.flatnonzero(stamped[: len(stamped) - span] % profile.asdus == 0)
    starts = starts[stamped[starts + span] - stamped[starts] == span]
    for first in range(0, len(starts), _BLOCK):
        members = starts[first : first + _BLOCK, None] + np.arange(profile.asdus)
        seconds, counts = np.divmod(stamped[members], profile.rate)
        times = seconds[:, -1] * NANOSECONDS + counts[:, -1] * NANOSECONDS // profile.rate
        frames = template.filled(counts, synch[rows[members]], words[rows[members]])
        yield from zip(times.tolist(), map(bytes, frames), strict=True)
