"""IEC 61850-9-2 frames whose data are 32-bit values, each with its quality, as in 9-2LE and IEC 61869-9."""

import enum
import struct
from dataclasses import dataclass

from .frames import Header, Malformed, element, elements, pdu_content, required_fields, unwrap, wrap

ETHER_TYPE = 0x88BA
QUANTITIES = ("IA", "IB", "IC", "IN", "UA", "UB", "UC", "UN")  # 9-2LE's data set
AMPERES_PER_COUNT = 0.001  # primary
VOLTS_PER_COUNT = 0.01
VALUE_BYTES = 8  # with its quality


class Tag(enum.IntEnum):
    PDU = 0x60
    ASDU_COUNT = 0x80
    ASDUS = 0xA2
    ASDU = 0x30


class Field(enum.IntEnum):
    """The tags inside an ASDU."""

    SV_ID = 0x80
    COUNT = 0x82
    REVISION = 0x83
    REFRESH_TIME = 0x84
    SYNCH = 0x85
    RATE = 0x86
    DATA = 0x87
    RATE_MODE = 0x88


FIELD_BYTES: dict[int, int | None] = {
    Field.SV_ID: None,
    Field.COUNT: 2,
    Field.REVISION: 4,
    Field.SYNCH: 1,
    Field.DATA: None,
}


class Quality(enum.IntFlag):
    """Validity is the low two bits: 0 is good, 3 questionable, and makers differ on whether 1 or 2 is invalid."""

    INVALID = 0x0001
    QUESTIONABLE = 0x0003
    OVERFLOW = 0x0004
    OUT_OF_RANGE = 0x0008
    BAD_REFERENCE = 0x0010
    OSCILLATORY = 0x0020
    FAILURE = 0x0040
    OLD_DATA = 0x0080
    INCONSISTENT = 0x0100
    INACCURATE = 0x0200
    SUBSTITUTED = 0x0400
    TEST = 0x0800
    OPERATOR_BLOCKED = 0x1000
    DERIVED = 0x2000


VALIDITY = 0x0003
INVALID_CODES = (1, 2)


class Synch(enum.IntEnum):
    NONE = 0
    LOCAL = 1
    GLOBAL = 2


@dataclass(frozen=True)
class Profile:
    rate: int  # samples a second
    asdus: int  # samples a frame


PROFILES = {"F4000S1": Profile(4000, 1), "F4800S1": Profile(4800, 1), "F4800S2": Profile(4800, 2)}


@dataclass(frozen=True)
class Asdu:
    """One sampling instant."""

    sv_id: str
    count: int  # smpCnt: 0 at each whole second
    revision: int  # confRev
    synch: int  # smpSynch
    values: tuple[int, ...]
    qualities: tuple[int, ...]
    rate: int | None = None  # smpRate
    rate_mode: int | None = None  # smpMod: 0 or None per cycle, 1 per second
    refresh_time: bytes | None = None  # refrTm: 4 bytes of seconds since 1970, 3 of fraction, 1 of quality


@dataclass(frozen=True)
class Frame:
    header: Header
    asdus: tuple[Asdu, ...]  # the oldest first


def encode(frame: Frame) -> bytes:
    asdus = b"".join(element(Tag.ASDU, _encode_asdu(asdu)) for asdu in frame.asdus)
    content = element(Tag.ASDU_COUNT, bytes([len(frame.asdus)])) + element(Tag.ASDUS, asdus)
    return wrap(frame.header, ETHER_TYPE, element(Tag.PDU, content))


def _encode_asdu(asdu: Asdu) -> bytes:
    fields = {
        Field.SV_ID: asdu.sv_id.encode("latin-1"),
        Field.COUNT: asdu.count.to_bytes(2),
        Field.REVISION: asdu.revision.to_bytes(4),
        Field.REFRESH_TIME: asdu.refresh_time,
        Field.SYNCH: bytes([asdu.synch]),
        Field.RATE: None if asdu.rate is None else asdu.rate.to_bytes(2),
        Field.DATA: b"".join(struct.pack(">iI", *pair) for pair in zip(asdu.values, asdu.qualities, strict=True)),
        Field.RATE_MODE: None if asdu.rate_mode is None else asdu.rate_mode.to_bytes(2),
    }
    return b"".join(element(tag, content) for tag, content in fields.items() if content is not None)


def decode(frame: bytes) -> Frame | None:
    """None if the frame is not sampled values; `Malformed` if it is, and is broken. Unknown fields are passed over."""
    if (unwrapped := unwrap(frame, ETHER_TYPE)) is None:
        return None
    header, pdu = unwrapped
    fields = required_fields(pdu_content(pdu, Tag.PDU), {Tag.ASDU_COUNT: 1, Tag.ASDUS: None})
    asdus = tuple(_decode_asdu(tag, content) for tag, content in elements(fields[Tag.ASDUS]))
    if not asdus or len(asdus) != fields[Tag.ASDU_COUNT][0]:
        raise Malformed(f"noASDU is {fields[Tag.ASDU_COUNT][0]}, and the frame holds {len(asdus)}")
    return Frame(header, asdus)


def _decode_asdu(tag: int, content: bytes) -> Asdu:
    if tag != Tag.ASDU:
        raise Malformed(f"an ASDU has tag {tag:02X}")
    fields = required_fields(content, FIELD_BYTES)
    pairs, rest = divmod(len(fields[Field.DATA]), VALUE_BYTES)
    if rest or not pairs:
        raise Malformed(f"{len(fields[Field.DATA])} bytes of data are not values with their qualities")
    words = struct.unpack(">" + "iI" * pairs, fields[Field.DATA])
    rate, mode = (int.from_bytes(fields[tag]) if tag in fields else None for tag in (Field.RATE, Field.RATE_MODE))
    return Asdu(
        sv_id=fields[Field.SV_ID].decode("latin-1"),
        count=int.from_bytes(fields[Field.COUNT]),
        revision=int.from_bytes(fields[Field.REVISION]),
        synch=fields[Field.SYNCH][0],
        values=words[::2],
        qualities=words[1::2],
        rate=rate,
        rate_mode=mode,
        refresh_time=fields.get(Field.REFRESH_TIME),
    )
