"""The payloads of the streams between the Ethernet parts."""

from collections.abc import Iterable
from typing import Any

from amaranth.hdl import Cat, Value, signed
from amaranth.lib import data

from ...spec.ethernet.sampled_values import QUANTITIES
from ...spec.formats import MAX_CHANNELS, RESULT_BITS

LAST_POSITION = len(QUANTITIES) - 1

# A frame from its destination address to the end of its data. `error` counts only with `last`.
OctetBeat = data.StructLayout({"octet": 8, "last": 1, "error": 1})

# One of a sample's eight values. They come in the order of `position`, all with the same last three fields.
ValueBeat = data.StructLayout(
    {"value": signed(32), "quality": 32, "position": range(len(QUANTITIES)), "count": 16, "synch": 8, "stream": 1}
)

# What is wanted of one of the core's results.
VerdictBeat = data.StructLayout({"compensated": signed(RESULT_BITS), "status": 8})

# Of one instant, with a bit for each channel.
FlagsBeat = data.StructLayout({"saturated": MAX_CHANNELS, "unsure": MAX_CHANNELS, "failed": 1})


def events(names: Iterable[str]) -> data.StructLayout:
    """A pulse for each."""
    return data.StructLayout(dict.fromkeys(names, 1))


def in_wire_order(*numbers: Any) -> Value:
    """Their bytes, the most significant first, for `word_select(k, 8)`."""
    return Cat(number[low : low + 8] for number in numbers for low in reversed(range(0, len(number), 8)))
