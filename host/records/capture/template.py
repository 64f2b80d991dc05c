"""Frames of one shape, read and written many at a time: a sender changes only a few fields, and none moves."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ....spec.ethernet.frames import elements
from ....spec.ethernet.sampled_values import Field, Frame, Tag

Bytes = NDArray[np.uint8]  # [frame, byte]
_CHANGING = (Field.COUNT, Field.SYNCH, Field.DATA, Field.REFRESH_TIME)
_PDU_START, _TAG_BYTES, _LENGTH_BEFORE_PDU = 22, 4, 6


class Template:
    """Where those fields are in `sample`, which decodes to `frame`."""

    def __init__(self, sample: bytes, frame: Frame) -> None:
        start = _PDU_START + _TAG_BYTES * (frame.header.vlan is not None)
        self.end = start - 8 + int.from_bytes(sample[start - _LENGTH_BEFORE_PDU :][:2])  # a trailer may follow
        _, pdu = next(_spans(sample, slice(start, self.end)))
        self._asdus = [dict(_spans(sample, span)) for _, span in _spans(sample, dict(_spans(sample, pdu))[Tag.ASDUS])]
        self._sample = np.frombuffer(sample, np.uint8)
        fixed = np.arange(len(sample)) < self.end
        for fields in self._asdus:
            for tag in fields.keys() & _CHANGING:
                fixed[fields[tag]] = False
        self._fixed = np.flatnonzero(fixed)

    def fits(self, frames: Bytes) -> NDArray[np.bool_]:
        return np.asarray((frames[:, self._fixed] == self._sample[self._fixed]).all(axis=1))

    def field(self, frames: Bytes, asdu: int, tag: Field, kind: str) -> np.ndarray:
        """[frame, item], as big-endian numbers of that kind."""
        return np.ascontiguousarray(frames[:, self._asdus[asdu][tag]]).view(f">{kind}")

    def filled(self, counts: np.ndarray, synch: np.ndarray, words: np.ndarray) -> Bytes:
        """Frames for smpCnt and smpSynch[frame, asdu], and values and qualities in turn as words[frame, asdu, word]."""
        frames = np.tile(self._sample, (len(counts), 1))
        for k, fields in enumerate(self._asdus):
            frames[:, fields[Field.COUNT]] = counts[:, k, None].astype(">u2", order="C").view(np.uint8)
            frames[:, fields[Field.SYNCH]] = synch[:, k, None]
            frames[:, fields[Field.DATA]] = words[:, k].astype(">i4", order="C").view(np.uint8)
        return frames


def _spans(frame: bytes, within: slice) -> Iterator[tuple[int, slice]]:
    """Each element's tag, and where its content lies."""
    at = within.start
    for tag, content in elements(frame[within]):
        at += 2 + max(frame[at + 1] - 0x80, 0)
        yield tag, slice(at, at + len(content))
        at += len(content)
