"""The tables that the Ethernet gateware works from, and what it counts. `tables.py` fills them."""

import enum
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..formats import MAX_CHANNELS
from .sampled_values import QUANTITIES, VALUE_BYTES

RMII_HZ = 50_000_000
RATE_BITS = 13
GAIN_BITS, GAIN_FRACTION_BITS = 48, 32
MOST_DELAY = 15  # samples
TIMEOUT_SECONDS = 0.005  # a subscribed stream that gives no new sample for this long has failed
HOLDOVER_SECONDS = 5

# One sample of a stream, as the publisher and the subscriber keep it: its data, then these.
DATA_BYTES = len(QUANTITIES) * VALUE_BYTES
COUNT_AT, SYNCH_AT, RECORD_BYTES = DATA_BYTES, DATA_BYTES + 2, 128


def packed(widths: Mapping[str, int], values: Mapping[str, int]) -> int:
    """The first field is the lowest."""
    number = 0
    for name, width in reversed(list(widths.items())):
        assert -(1 << width - 1) <= values[name] < 1 << width, name
        number = number << width | values[name] % (1 << width)
    return number


@dataclass(frozen=True)
class TableLayout:
    """A memory among an image's outer writes, one word to an address. Its first words hold `settings`."""

    first: int
    depth: int
    width: int
    settings: Mapping[str, int]

    @property
    def settings_words(self) -> int:
        return -(-sum(self.settings.values()) // self.width)

    def words(self, number: int, count: int) -> list[int]:
        return [number >> self.width * k & (1 << self.width) - 1 for k in range(count)]

    def writes(self, settings: Mapping[str, int], body: Iterable[int] = (), at: int = 0) -> list[tuple[int, int]]:
        head = self.words(packed(self.settings, settings), self.settings_words)
        writes = [*enumerate(head, self.first), *enumerate(body, self.first + (at or self.settings_words))]
        assert writes[-1][0] < self.first + self.depth
        return writes


# The body is a template for each stream and one for GOOSE. A word is a byte to send or, with PATCH, says where to
# find one: in the first record, in the second, or from GOOSE_AT in the first one's place.
TEMPLATES = ("stream_0", "stream_1", "goose")
PUBLISHER = TableLayout(
    0xF400,
    depth=1024,
    width=9,
    settings={"pairs": 1, "last_stream": 1, "goose": 1, "stretch_ms": 8}
    | {f"{name}_{end}": 10 for name in TEMPLATES for end in ("first", "last")},
)
PATCH = 0x100
GOOSE_AT = 80
GOOSE_BYTES = {"time": 7, "state": 4, "sequence": 4, "time_to_live_ms": 2, "flags": 2 * MAX_CHANNELS + 1}

# From MATCH_AT the body holds the bytes that a frame must have; one without CARE may be anything.
SUBSCRIBER = TableLayout(
    0xF800,
    depth=128,
    width=9,
    settings={"rate": RATE_BITS, "sv_id_bytes": 7, "invalid": 2, "period_cycles": 18},
)
CARE = 0x100
MATCH_AT = {"destination": 16, "appid": 24, "revision": 28, "sv_id": 64}

# The body has a step of two words for each channel that the core is fed, then one for each published value.
MERGER = TableLayout(
    0xF880,
    depth=64,
    width=32,
    settings={
        "republishes": 1,
        "last_channel": 3,
        "last_stream": 1,
        "delay": 4,
        "watched": 8,  # a bit for each input that the core takes
        "hold_off": 8,
        "rate": RATE_BITS,
        "marking": 11,
        "invalid": 2,
    },
)
STEP = {"gain": GAIN_BITS, "origin": 3, "input": 3, "channel": 3}
FEEDS_AT, OUTPUTS_AT = 16, 32

CLOCK = TableLayout(0xF8C0, depth=2, width=32, settings={"rate": RATE_BITS, "synch": 2, "offset_cycles": 18})


class Link(enum.IntEnum):
    NO_PHY = 0
    DOWN = 1
    WRONG_MODE = 2  # up, but not at 100 Mbit/s in full duplex
    UP = 3


FRAME_EVENTS = {
    "damaged": "frames with a wrong FCS, or too short",
    "foreign": "frames of other protocols or streams, and simulated ones",
    "malformed": "frames that break the encoding, or lack eight values",
    "overflowed": "frames for which there was no room",
}
SAMPLE_EVENTS = {
    "received": "samples taken from the stream",
    "invalid": "samples taken in which a current's validity was not good",
    "lost": "samples that the count skipped",
    "doubled": "samples that repeated the one before",
    "late": "samples older than that",
    "miscounted": "samples whose count was not below the rate",
    "outages": "times that the stream stopped",
}
EVENTS = {"sent": "frames sent", **FRAME_EVENTS, **SAMPLE_EVENTS}
