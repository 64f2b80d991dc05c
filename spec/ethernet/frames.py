"""What sampled values and GOOSE share: the Ethernet header, and BER's tag, length and content.

A frame here runs from the destination address to the end of the data, with no preamble and no FCS.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

VLAN_TYPE = 0x8100
LONGEST_PAYLOAD = 1500
SIMULATE = 0x8000  # in the first reserved word
SHORTEST_FRAME = 60
BYTE_SECONDS = 80e-9  # at 100 Mbit/s
_AROUND_A_FRAME = 8 + 4 + 12  # bytes of preamble, FCS and gap
_APPLICATION = struct.Struct(">HHHH")  # APPID, length, and two reserved words


class Malformed(ValueError):
    """A frame of the right EtherType that breaks the encoding."""


@dataclass(frozen=True)
class Header:
    destination: bytes
    source: bytes
    appid: int
    vlan: int | None = 0  # None: no 802.1Q tag
    priority: int = 4
    simulated: bool = False


def mac_bytes(text: str) -> bytes:
    return bytes.fromhex(text.replace("-", "").replace(":", ""))


def mac_text(address: bytes) -> str:
    return address.hex("-").upper()


def wire_seconds(frame_bytes: int) -> float:
    """How long a frame keeps the line from the next."""
    return (max(frame_bytes, SHORTEST_FRAME) + _AROUND_A_FRAME) * BYTE_SECONDS


def wrap(header: Header, ether_type: int, pdu: bytes) -> bytes:
    tag = b"" if header.vlan is None else struct.pack(">HH", VLAN_TYPE, header.priority << 13 | header.vlan)
    application = _APPLICATION.pack(header.appid, _APPLICATION.size + len(pdu), SIMULATE * header.simulated, 0)
    return header.destination + header.source + tag + ether_type.to_bytes(2) + application + pdu


def unwrap(frame: bytes, ether_type: int) -> tuple[Header, bytes] | None:
    """The header and the PDU without any trailer, or None for a frame of another type."""
    tagged = frame[12:14] == VLAN_TYPE.to_bytes(2)
    start = 18 if tagged else 14
    if frame[start - 2 : start] != ether_type.to_bytes(2):
        return None
    if len(frame) < start + _APPLICATION.size:
        raise Malformed("the frame ends inside its header")
    appid, length, reserved, _ = _APPLICATION.unpack_from(frame, start)
    if not _APPLICATION.size < length <= min(len(frame) - start, LONGEST_PAYLOAD):
        raise Malformed(f"the header gives a length of {length} bytes, and the frame has {len(frame) - start}")
    control = int.from_bytes(frame[14:16])
    vlan, priority = (control & 0xFFF, control >> 13) if tagged else (None, Header.priority)
    header = Header(frame[:6], frame[6:12], appid, vlan, priority, bool(reserved & SIMULATE))
    return header, frame[start + _APPLICATION.size : start + length]


def element(tag: int, content: bytes) -> bytes:
    size = len(content)
    length = bytes([size]) if size < 0x80 else bytes([0x81, size]) if size < 0x100 else b"\x82" + size.to_bytes(2)
    return bytes([tag]) + length + content


def elements(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each (tag, content) in turn. Tags have one byte, and lengths at most three."""
    at = 0
    while at < len(content):
        if at + 2 > len(content):
            raise Malformed("a tag has no length")
        tag, size = content[at : at + 2]
        at += 2
        if tag & 0x1F == 0x1F or size == 0x80 or size > 0x82:
            raise Malformed(f"tag {tag:02X} or its length has a form that IEC 61850 does not use")
        if size > 0x80:
            size, at = int.from_bytes(content[at : at + size - 0x80]), at + size - 0x80
        if at + size > len(content):
            raise Malformed(f"tag {tag:02X} runs past the end of what holds it")
        yield tag, content[at : at + size]
        at += size


def pdu_content(pdu: bytes, tag: int) -> bytes:
    found, content = next(elements(pdu))
    if found != tag:
        raise Malformed(f"the PDU has tag {found:02X}, not {tag:02X}")
    return content


def required_fields(content: bytes, sizes: dict[int, int | None]) -> dict[int, bytes]:
    """Every field by its tag. Those in `sizes` must come once, with that size if one is given."""
    fields: dict[int, bytes] = {}
    for tag, field in elements(content):
        if tag in sizes and tag in fields:
            raise Malformed(f"tag {tag:02X} comes twice")
        fields[tag] = field
    for tag, size in sizes.items():
        if tag not in fields:
            raise Malformed(f"tag {tag:02X} is missing")
        if size not in (None, len(fields[tag])):
            raise Malformed(f"tag {tag:02X} has {len(fields[tag])} bytes, not {size}")
    return fields
