"""GOOSE frames whose data are booleans. Counters have a fixed width, so that the gateware can patch a template."""

from dataclasses import dataclass

from .frames import Header, Malformed, element, elements, pdu_content, required_fields, unwrap, wrap

ETHER_TYPE = 0x88B8
FIRST_REPEAT_MS = 2  # after a change; the gap then doubles
HEARTBEAT_MS = 1024
TIME_NOT_SYNCHRONISED = 0x3F  # the last byte of a time: the clock is not synchronised, and its accuracy unspecified

_PDU, _BOOLEAN = 0x61, 0x83
_CONTROL, _TIME_TO_LIVE, _DATA_SET, _GO_ID, _TIME, _STATE, _SEQUENCE, _SIMULATION, _REVISION = range(0x80, 0x89)
_NEEDS_COMMISSIONING, _ENTRIES, _DATA = 0x89, 0x8A, 0xAB


@dataclass(frozen=True)
class Frame:
    header: Header
    control_block: str  # gocbRef
    data_set: str
    go_id: str
    revision: int  # confRev
    flags: tuple[bool, ...]
    state: int = 1  # stNum
    sequence: int = 0  # sqNum
    time_to_live_ms: int = 2 * FIRST_REPEAT_MS
    time: bytes = bytes(8)  # of the last change: 4 bytes of seconds, 3 of fraction, 1 of quality


def encode(frame: Frame) -> bytes:
    fields = {
        _CONTROL: frame.control_block.encode("latin-1"),
        _TIME_TO_LIVE: frame.time_to_live_ms.to_bytes(5),
        _DATA_SET: frame.data_set.encode("latin-1"),
        _GO_ID: frame.go_id.encode("latin-1"),
        _TIME: frame.time,
        _STATE: frame.state.to_bytes(5),
        _SEQUENCE: frame.sequence.to_bytes(5),
        _SIMULATION: bytes([frame.header.simulated]),
        _REVISION: frame.revision.to_bytes(5),
        _NEEDS_COMMISSIONING: b"\0",
        _ENTRIES: len(frame.flags).to_bytes(5),
        _DATA: b"".join(element(_BOOLEAN, bytes([flag])) for flag in frame.flags),
    }
    return wrap(frame.header, ETHER_TYPE, element(_PDU, b"".join(element(*field) for field in fields.items())))


def decode(frame: bytes) -> Frame | None:
    """None if the frame is not GOOSE; `Malformed` if it is broken, or holds anything but booleans."""
    if (unwrapped := unwrap(frame, ETHER_TYPE)) is None:
        return None
    header, pdu = unwrapped
    any_size = dict.fromkeys((_CONTROL, _TIME_TO_LIVE, _DATA_SET, _STATE, _SEQUENCE, _REVISION, _ENTRIES, _DATA))
    fields = required_fields(pdu_content(pdu, _PDU), {**any_size, _TIME: 8})
    data = list(elements(fields[_DATA]))
    if len(data) != int.from_bytes(fields[_ENTRIES]) or any(tag != _BOOLEAN or len(flag) != 1 for tag, flag in data):
        raise Malformed("the data are not as many booleans as the frame says")
    return Frame(
        header,
        control_block=fields[_CONTROL].decode("latin-1"),
        data_set=fields[_DATA_SET].decode("latin-1"),
        go_id=fields.get(_GO_ID, b"").decode("latin-1"),
        revision=int.from_bytes(fields[_REVISION]),
        flags=tuple(flag != b"\0" for _, flag in data),
        state=int.from_bytes(fields[_STATE]),
        sequence=int.from_bytes(fields[_SEQUENCE]),
        time_to_live_ms=int.from_bytes(fields[_TIME_TO_LIVE]),
        time=fields[_TIME],
    )
