"""Captures of sampled values, written without the product."""

import struct

import numpy as np

SECOND = 1_700_000_000


def ber(tag, content):
    size = len(content)
    return bytes([tag, *([size] if size < 128 else [0x82, *size.to_bytes(2)])]) + content


def values_at(place, width=8):
    """Counts from which a sample's place and channel can be told."""
    return [(-1) ** k * (1000 * place + k) for k in range(width)]


def frame(places, name="MU01", period=4000, qualities=None, width=8, synch=2, vlan=False, extra=b"", source=1):
    asdus = b""
    for place in places:
        marks = (qualities or {}).get(place, [0] * width)
        data = b"".join(struct.pack(">iI", *pair) for pair in zip(values_at(place, width), marks, strict=True))
        fields = [
            (0x80, name.encode()),
            (0x82, (place % period).to_bytes(2)),
            (0x83, (1).to_bytes(4)),
            (0x85, bytes([synch])),
        ]
        asdus += ber(0x30, b"".join(ber(*each) for each in fields) + extra + ber(0x87, data))
    pdu = ber(0x60, ber(0x80, bytes([len(places)])) + ber(0xA2, asdus))
    addresses = bytes.fromhex("010ccd040000") + source.to_bytes(6)
    return addresses + b"\x81\0\x80\5" * vlan + struct.pack(">5H", 0x88BA, 0x4000, len(pdu) + 8, 0, 0) + pdu


def packets(places, rate=4000, asdus=1, pace=None, **shape):
    """(nanoseconds, frame) for samples that are counted from a whole second, each frame a millisecond late."""
    groups = np.reshape(list(places), (-1, asdus)).tolist()
    shape.setdefault("period", rate)
    return [
        (SECOND * 10**9 + round(1e9 * (group[-1] / (pace or rate) + 1e-3)), frame(group, **shape)) for group in groups
    ]


def pcap(packets, order="<", link=1):
    records = (
        struct.pack(order + "4I", *divmod(time // 1000, 10**6), len(each), len(each)) + each for time, each in packets
    )
    return struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link) + b"".join(records)


def pcapng(packets, order="<"):
    """The frames come by a second interface, whose clock ticks 2**20 times a second."""

    def block(kind, layout, *fields, rest=b""):
        body = struct.pack(order + layout, *fields) + rest + bytes(-len(rest) % 4)
        return struct.pack(order + "II", kind, len(body) + 12) + body + struct.pack(order + "I", len(body) + 12)

    head = block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1) + block(1, "HHI", 105, 0, 0)
    head += block(1, "HHIHHB3xHHqI", 1, 0, 0, 9, 1, 0x80 | 20, 14, 8, SECOND, 0)
    ticks = [((time - SECOND * 10**9 << 20) // 10**9, each) for time, each in packets]
    return head + b"".join(
        block(6, "5I", 1, *divmod(time, 1 << 32), len(each), len(each), rest=each) for time, each in ticks
    )
