import struct
import zlib

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ctsat.spec.link.packets import Decoder, Frame, Kind, Message, frame_bytes, unpack_results


def sealed(body):
    return body + struct.pack("<I", zlib.crc32(body))


def frame(sequence, results, kind=Kind.PHASORS, channels=0b101):
    """Packed as docs/link.md says, with none of the product's tables."""
    widths = (18, 24, 8, 24, 24)[: 5 if kind == Kind.PHASORS else 3]
    text = "".join(
        f"{value % (1 << w):0{w}b}"[::-1] for each in results for value, w in zip(each, widths, strict=False)
    )
    payload = int(text[::-1], 2).to_bytes((len(text) + 7) // 8, "little")
    return sealed(bytes([0xC5, 0x10 | kind, channels, 0x32]) + sequence.to_bytes(3, "little") + payload)


EXTREMES = [(-131072, 8388607, 255, -8388608, 1), (131071, -1, 128, 5, -7)]


def test_a_request_is_the_bytes_that_the_manual_shows():
    assert Message(Kind.WRITE, 7, 0xF000, 4_800_000).encode() == sealed(
        struct.pack("<BBBHI", 0xC5, 0x12, 7, 0xF000, 4_800_000)
    )


def test_frames_unpack_at_the_extremes_of_every_field():
    for kind, fields in ((Kind.PHASORS, 5), (Kind.CURRENTS, 3)):
        (packet,) = Decoder().feed(frame(0xABCDEF, EXTREMES, kind))
        assert (packet.sequence, packet.health, packet.generation, packet.channels) == (0xABCDEF, 2, 3, 0b101)
        results = unpack_results([packet])[0][["measured", "compensated", "status", "real", "imaginary"][:fields]]
        assert results.tolist() == [each[:fields] for each in EXTREMES]
        assert len(frame(0, EXTREMES, kind)) == frame_bytes(kind, 2)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.binary(max_size=30) | st.integers(0, 35), min_size=6, max_size=6), st.integers(1, 50))
def test_every_whole_packet_is_found_among_junk_and_torn_ones_in_any_chunks(junk, chunk):
    torn = frame(99, EXTREMES)
    junk = [torn[: min(each, len(torn) - 2)] if isinstance(each, int) else each for each in junk]
    line = b"".join(each + frame(k, EXTREMES) for k, each in enumerate(junk)) + bytes(120)
    decoder = Decoder()
    packets = [packet for at in range(0, len(line), chunk) for packet in decoder.feed(line[at : at + chunk])]
    assert [packet.sequence for packet in packets if isinstance(packet, Frame)] == list(range(6))


def test_random_bytes_give_no_packet_and_are_not_hoarded():
    decoder = Decoder()
    assert decoder.feed(np.random.default_rng(0).bytes(300_000)) == []
    assert decoder.skipped > 299_880
