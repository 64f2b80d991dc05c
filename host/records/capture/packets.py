"""The two capture formats, as Ethernet frames with their times in nanoseconds since 1970."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ....spec.errors import Refusal
from ..limits import checked_size

Packet = tuple[int, bytes]
SUFFIXES = (".pcap", ".pcapng")
NANOSECONDS = 10**9
_PCAP_MICRO, _PCAP_NANO = 0xA1B2C3D4, 0xA1B23C4D
_PCAP_FORMS = {
    struct.pack(f"{order}I", magic): (order, tick)
    for order in "<>"
    for magic, tick in ((_PCAP_MICRO, 1000), (_PCAP_NANO, 1))
}
_SECTION, _INTERFACE, _ENHANCED_PACKET = 0x0A0D0D0A, 1, 6
_UNTIMED_OR_OBSOLETE_PACKETS = (2, 3)
_BYTE_ORDER = 0x1A2B3C4D
_ORDERS = {struct.pack(f"{order}I", _BYTE_ORDER): order for order in "<>"}
_TIME_RESOLUTION, _TIME_OFFSET = 9, 14
_ETHERNET, _LINUX_COOKED, _LINUX_COOKED_2 = 1, 113, 276
_LINKS = (_ETHERNET, _LINUX_COOKED, _LINUX_COOKED_2)
_LONGEST_PACKET, _LONGEST_BLOCK = 1 << 18, 16 << 20


class _Ended(Exception):
    """The file cannot be followed further."""


def is_capture(path: Path, opening: bytes) -> bool:
    return opening[:4] in _PCAP_FORMS or opening[:4] == _SECTION.to_bytes(4) or path.suffix.lower() in SUFFIXES


def read_packets(path: Path, warnings: list[str]) -> Iterator[Packet]:
    """Every frame up to any cut or damage, of which `warnings` is then told."""
    checked_size(path)
    with path.open("rb", buffering=1 << 20) as file:
        magic = file.read(4)
        file.seek(0)
        if magic not in _PCAP_FORMS and magic != _SECTION.to_bytes(4):
            raise Refusal(f"{path}: this is no pcap or pcapng capture; Wireshark saves others as one")
        count = 0
        try:
            for packet in _pcap(file, path) if magic in _PCAP_FORMS else _pcapng(file, warnings):
                count += 1
                yield packet
        except _Ended as cause:
            if not count:
                raise Refusal(f"{path}: the capture is {cause} before its first frame") from None
            warnings.append(f"the capture is {cause} after frame {count:,}, and was read up to there")


def _take(file: BinaryIO, size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise _Ended("cut off")
    return data


def _as_ethernet(frame: bytes, link: int) -> bytes:
    """A capture on Linux's "any" device has a header of its own, with the source but no destination."""
    if link == _LINUX_COOKED:
        return bytes(6) + frame[6:12] + frame[14:]
    return bytes(6) + frame[12:18] + frame[:2] + frame[20:]


def _pcap(file: BinaryIO, path: Path) -> Iterator[Packet]:
    opening = _take(file, 24)
    order, tick = _PCAP_FORMS[opening[:4]]
    link = struct.unpack_from(f"{order}I", opening, 20)[0] & 0xFFFF
    if link not in _LINKS:
        raise Refusal(f"{path}: the capture is of link type {link}, not of Ethernet")
    unpack = struct.Struct(f"{order}IIII").unpack
    # Nothing marks a frame's end, so each is held back until a sound header shows that no bytes were lost or gained.
    held: Packet | None = None
    header = bytes(16)
    while following := file.read(16):
        header = following + header[len(following) :]
        seconds, fraction, size, original = unpack(header)
        cut = len(following) < 16
        if cut and held and abs(seconds - held[0] // NANOSECONDS) > 1 << 16:
            raise _Ended("cut off")
        if not cut and not (fraction * tick <= NANOSECONDS and 0 < size <= original <= _LONGEST_PACKET):
            raise _Ended("damaged")
        if held:
            yield held
        if cut:
            raise _Ended("cut off")
        frame = _take(file, size)
        held = seconds * NANOSECONDS + fraction * tick, frame if link == _ETHERNET else _as_ethernet(frame, link)
    if held:
        yield held


@dataclass
class _Interface:
    link: int
    ticks_per_second: int = 10**6
    offset: int = 0  # nanoseconds


def _pcapng(file: BinaryIO, warnings: list[str]) -> Iterator[Packet]:
    interfaces: list[_Interface] = []
    unread = 0
    for order, kind, body in _blocks(file):
        if kind == _ENHANCED_PACKET and len(body) >= 24:
            number, high, low, size = struct.unpack_from(order + "IIII", body)
            if number >= len(interfaces) or size > len(body) - 24:
                raise _Ended("damaged")
            interface, frame = interfaces[number], body[20 : 20 + size]
            time = (high << 32 | low) * NANOSECONDS // interface.ticks_per_second + interface.offset
            if interface.link in _LINKS:
                yield time, frame if interface.link == _ETHERNET else _as_ethernet(frame, interface.link)
            else:
                unread += 1
        elif kind == _SECTION:
            interfaces = []
        elif kind == _INTERFACE:
            interfaces.append(_interface(order, body))
        unread += kind in _UNTIMED_OR_OBSOLETE_PACKETS
    if unread:
        warnings.append(f"packets that are not Ethernet, or are in blocks of a rare kind, were left out: {unread:,}")


def _blocks(file: BinaryIO) -> Iterator[tuple[str, int, bytes]]:
    """Byte order, type, and the body with the closing copy of its length."""
    order, section = "<", _SECTION.to_bytes(4)
    while header := file.read(8):
        if len(header) < 8:
            raise _Ended("cut off")
        start = b""
        if header[:4] == section:
            if (start := _take(file, 4)) not in _ORDERS:
                raise _Ended("damaged")
            order = _ORDERS[start]
        kind, size = struct.unpack(order + "II", header)
        if size % 4 or not 12 + len(start) <= size <= _LONGEST_BLOCK:
            raise _Ended("damaged")
        body = _take(file, size - 8 - len(start))
        if body[-4:] != header[4:]:
            raise _Ended("damaged")
        yield order, kind, body


def _interface(order: str, body: bytes) -> _Interface:
    interface, at = _Interface(struct.unpack_from(order + "H", body)[0]), 8
    while at + 8 <= len(body):
        code, size = struct.unpack_from(order + "HH", body, at)
        value = body[at + 4 : at + 4 + size]
        if code == _TIME_RESOLUTION and len(value) == 1:
            interface.ticks_per_second = (2 if value[0] & 0x80 else 10) ** (value[0] & 0x7F)
        elif code == _TIME_OFFSET and len(value) == 8:
            interface.offset = struct.unpack(order + "q", value)[0] * NANOSECONDS
        at += 4 + size + -size % 4
    return interface


def write_packets(path: Path, packets: Iterable[Packet]) -> None:
    """As pcapng if the name ends so, and else as pcap; both with stamps in nanoseconds."""
    with path.open("wb") as file:
        if path.suffix.lower() == ".pcapng":
            file.write(_block(_SECTION, struct.pack("<IHHq", _BYTE_ORDER, 1, 0, -1)))
            options = struct.pack("<HHB3xI", _TIME_RESOLUTION, 1, 9, 0)
            file.write(_block(_INTERFACE, struct.pack("<HHI", _ETHERNET, 0, _LONGEST_PACKET) + options))
            for time, frame in packets:
                header = struct.pack("<5I", 0, *divmod(time, 1 << 32), len(frame), len(frame))
                file.write(_block(_ENHANCED_PACKET, header + frame + bytes(-len(frame) % 4)))
        else:
            file.write(struct.pack("<IHHiIII", _PCAP_NANO, 2, 4, 0, 0, _LONGEST_PACKET, _ETHERNET))
            for time, frame in packets:
                file.write(struct.pack("<4I", *divmod(time, NANOSECONDS), len(frame), len(frame)) + frame)


def _block(kind: int, body: bytes) -> bytes:
    size = (len(body) + 12).to_bytes(4, "little")
    return kind.to_bytes(4, "little") + size + body + size
