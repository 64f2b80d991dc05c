"""A capture's frames sorted into streams, each with its samples in the order in which they came."""

import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from ....spec.errors import Refusal
from ....spec.ethernet.frames import VLAN_TYPE, Malformed
from ....spec.ethernet.sampled_values import ETHER_TYPE, Asdu, Field, Frame, decode
from ..limits import MAX_STREAMS
from .packets import NANOSECONDS, Packet
from .template import Bytes, Template

ASDUS_PER_ORDER = 256  # a sample's order is this times its frame's number, plus its place in the frame
_BATCH = 1 << 13
_MOST_MISFITS = 16  # templates in a row that fit one frame only; the rest of the batch is then tried less widely
_NEARBY = 64
_FCS_BYTES, _FCS_RESIDUE = 4, 0x2144DF1C  # the CRC-32 of any frame together with its FCS
_UNTAGGED, _TAGGED = ETHER_TYPE.to_bytes(2), VLAN_TYPE.to_bytes(2)
_HEAD = [("order", "i8"), ("time", "f8"), ("count", "i4"), ("synch", "u1"), ("fcs", "?")]


@dataclass
class Stream:
    """From one sender under one name."""

    first: Asdu
    simulated: bool
    asdus: int  # in a frame
    frames: int = 0
    heads: list[np.ndarray] = field(default_factory=list)  # a batch in each
    words: list[np.ndarray] = field(default_factory=list)  # [sample, word]: values and qualities in turn


class Sorter:
    def __init__(self, path: Path) -> None:
        self.streams: dict[object, Stream] = {}
        self.frames = self.malformed = 0
        self._path = path

    def add(self, packets: Iterable[Packet]) -> None:
        packets = iter(packets)
        while batch := list(islice(packets, _BATCH)):
            by_length = defaultdict(list)
            for k, (_, frame) in enumerate(batch):
                if frame[12:14] == _UNTAGGED or (frame[12:14] == _TAGGED and frame[16:18] == _UNTAGGED):
                    by_length[len(frame)].append(k)
            for length, places in by_length.items():
                frames = np.frombuffer(b"".join([batch[k][1] for k in places]), np.uint8).reshape(-1, length)
                times = np.array([batch[k][0] / NANOSECONDS for k in places])
                self._add_alike(frames, times, self.frames + np.array(places))
            self.frames += len(batch)

    def _add_alike(self, frames: Bytes, times: np.ndarray, numbers: np.ndarray) -> None:
        left, misfits = np.arange(len(frames)), 0
        while len(left):
            sample = frames[left[0]].tobytes()
            try:
                frame = decode(sample)
            except Malformed:
                frame = None
            if frame is None:
                self.malformed += 1
                left = left[1:]
                continue
            template = Template(sample, frame)
            tried = left if misfits < _MOST_MISFITS else left[:_NEARBY]
            fits = template.fits(frames[tried])
            rows, left = tried[fits], np.r_[tried[~fits], left[len(tried) :]]
            misfits = misfits + 1 if len(rows) == 1 else 0
            self._keep(frame, template, frames[rows], times[rows], numbers[rows])

    def _keep(self, frame: Frame, template: Template, frames: Bytes, times: np.ndarray, numbers: np.ndarray) -> None:
        header, fcs = frame.header, np.zeros(len(frames), np.bool_)
        if frames.shape[1] - template.end >= _FCS_BYTES:
            fcs[:] = [zlib.crc32(each.data) == _FCS_RESIDUE for each in frames]
        for k, asdu in enumerate(frame.asdus):
            key = (asdu.sv_id, header.source, header.appid, header.simulated, asdu.revision, len(asdu.values))
            stream = self.streams.setdefault(key, Stream(asdu, header.simulated, len(frame.asdus)))
            if len(self.streams) > MAX_STREAMS:
                raise Refusal(f"{self._path}: it has over {MAX_STREAMS:,} different streams, so is most likely damaged")
            heads = np.empty(len(frames), _HEAD)
            heads["order"], heads["time"], heads["fcs"] = numbers * ASDUS_PER_ORDER + k, times, fcs
            heads["count"] = template.field(frames, k, Field.COUNT, "u2")[:, 0]
            heads["synch"] = template.field(frames, k, Field.SYNCH, "u1")[:, 0]
            if not stream.heads or stream.heads[-1]["order"][0] // ASDUS_PER_ORDER != numbers[0]:
                stream.frames += len(frames)
            stream.heads.append(heads)
            stream.words.append(template.field(frames, k, Field.DATA, "i4").astype(np.int32))
