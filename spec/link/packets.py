"""The packets of the serial link.

Every packet is SYNC, a byte of version and kind, a body, and the CRC-32 of all that. Fields are packed from the
least significant bit of the first byte on. The gateware builds its layouts from the tables here.
"""

import enum
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..formats import MAX_CHANNELS, RESULT, RESULT_BITS, SAMPLE_BITS

SYNC = 0xC5
VERSION = 1
BAUD = 3_000_000
CRC_BYTES = 4
BITS_PER_BYTE_ON_LINE = 10
FASTEST_DIVISOR = 4  # clock cycles to a bit
QUEUE_BYTES = 1024  # of frames, in a board


class Kind(enum.IntEnum):
    READ = 1
    WRITE = 2
    SAMPLE = 3
    FLASH = 4
    REPLY = 8
    CURRENTS = 9
    PHASORS = 10


class Health(enum.IntFlag):
    """What went wrong when one frame was sampled. After any of the first three, the last good samples stand in."""

    STUCK = 1  # BUSY did not fall in time
    WRONG_TAG = 2  # the converter named another channel than the one due
    DEAD = 4  # the converter did not answer
    OVERRUN = 8  # the instant before this one was skipped, because the core was still busy


ADC_FAULTS = Health.STUCK | Health.WRONG_TAG | Health.DEAD

_START = {"sync": 8, "kind": 4, "version": 4}
MESSAGE = {**_START, "sequence": 8, "address": 16, "data": 32}
FRAME_HEADER = {**_START, "channels": MAX_CHANNELS, "health": 4, "generation": 4, "sequence": 24}
_CURRENTS = {"measured": SAMPLE_BITS, "compensated": RESULT_BITS, "status": 8}
CHANNEL_FIELDS = {Kind.CURRENTS: _CURRENTS, Kind.PHASORS: {**_CURRENTS, "real": RESULT_BITS, "imaginary": RESULT_BITS}}

MESSAGE_BYTES = sum(MESSAGE.values()) // 8 + CRC_BYTES
FRAME_HEADER_BYTES = sum(FRAME_HEADER.values()) // 8


def frame_bytes(kind: Kind, channel_count: int) -> int:
    return FRAME_HEADER_BYTES + (channel_count * sum(CHANNEL_FIELDS[kind].values()) + 7) // 8 + CRC_BYTES


def _unpack(fields: Mapping[str, int], packet: bytes) -> dict[str, int]:
    bits, values = int.from_bytes(packet, "little"), {}
    for name, width in fields.items():
        values[name] = bits & ((1 << width) - 1)
        bits >>= width
    return values


@dataclass(frozen=True)
class Message:
    """A request, or the reply to a read."""

    kind: int
    sequence: int
    address: int
    data: int
    version: int = VERSION
    sync: int = SYNC

    def encode(self) -> bytes:
        bits = 0
        for name, width in reversed(MESSAGE.items()):
            bits = bits << width | getattr(self, name) & ((1 << width) - 1)
        body = bits.to_bytes(MESSAGE_BYTES - CRC_BYTES, "little")
        return body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")


@dataclass(frozen=True)
class Frame:
    """The results of one sampling instant, still packed."""

    kind: Kind
    channels: int  # a bit for each channel in the payload
    health: int
    generation: int  # counts changes of the settings
    sequence: int  # counts sampling instants since the last change
    payload: bytes


def unpack_results(frames: Sequence[Frame]) -> NDArray[np.void]:
    """RESULT[frame, channel] of frames that are all of one kind and hold the same channels."""
    fields, count = CHANNEL_FIELDS[frames[0].kind], frames[0].channels.bit_count()
    octets = np.frombuffer(b"".join(frame.payload for frame in frames), np.uint8).reshape(len(frames), -1)
    octets = np.pad(octets, ((0, 0), (0, 4)))
    results, position = np.zeros((len(frames), count), RESULT), 0
    for channel in range(count):
        for name, width in fields.items():
            first, skip = divmod(position, 8)
            word = np.ascontiguousarray(octets[:, first : first + 4]).view("<u4")[:, 0] << (32 - skip - width)
            results[name][:, channel] = (word if name == "status" else word.view(np.int32)) >> (32 - width)
            position += width
    return results


class Decoder:
    """Finds a board's packets in a stream of bytes that may start anywhere and have holes."""

    def __init__(self) -> None:
        self.skipped = 0  # bytes that were part of no good packet
        self._pending = b""

    def feed(self, received: bytes) -> list[Message | Frame]:
        self._pending += received
        return list(self._packets())

    def _packets(self) -> Iterator[Message | Frame]:
        line, at = self._pending, 0
        while at + MESSAGE_BYTES <= len(line):  # no packet is shorter than a message
            size = _size(line[at : at + 3])
            if at + size > len(line):
                break
            body, crc = line[at : at + size - CRC_BYTES], line[at + size - CRC_BYTES : at + size]
            if size and zlib.crc32(body) == int.from_bytes(crc, "little"):
                yield _parse(body)
                at += size
            else:
                following = line.find(SYNC, at + 1)
                following = len(line) if following < 0 else following
                self.skipped += following - at
                at = following
        self._pending = line[at:]


def _size(start: bytes) -> int:
    """The length of the packet that would begin with these three bytes, or 0 if none would."""
    sync, (version, kind), channels = start[0], divmod(start[1], 16), start[2]
    if sync == SYNC and kind == Kind.REPLY:  # the same in every version, so that a mismatch can be named
        return MESSAGE_BYTES
    if sync == SYNC and version == VERSION and kind in CHANNEL_FIELDS and channels:
        return frame_bytes(Kind(kind), channels.bit_count())
    return 0


def _parse(body: bytes) -> Message | Frame:
    if body[1] % 16 == Kind.REPLY:
        return Message(**_unpack(MESSAGE, body))
    header = _unpack(FRAME_HEADER, body[:FRAME_HEADER_BYTES])
    del header["sync"], header["version"]
    return Frame(Kind(header.pop("kind")), **header, payload=body[FRAME_HEADER_BYTES:])
