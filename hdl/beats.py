"""The payloads of the streams between cores."""

from typing import Any

from amaranth.hdl import signed
from amaranth.lib import data

from ..spec.formats import MAX_CHANNELS, RESULT_BITS, SAMPLE_BITS, Status

CHANNEL = range(MAX_CHANNELS)

SampleBeat = data.StructLayout({"channel": CHANNEL, "sample": signed(SAMPLE_BITS)})

DetectionBeat = data.StructLayout(
    {"channel": CHANNEL, "sample": signed(SAMPLE_BITS), "saturated": 1, "negative": 1, "clipped": 1, "overflow": 1}
)

ResultBeat = data.StructLayout(
    {
        "channel": CHANNEL,
        "measured": signed(SAMPLE_BITS),
        "compensated": signed(RESULT_BITS),
        "real": signed(RESULT_BITS),
        "imaginary": signed(RESULT_BITS),
        "status": 8,  # spec.formats.Status
    }
)

WriteBeat = data.StructLayout({"address": 16, "data": 32})


def set_status(result: Any, bit: Status, value: Any = 1) -> Any:
    return result.status[bit.bit_length() - 1].eq(value)


def uncompensated(result: Any, detection: Any) -> list[Any]:
    """The assignments that make a result of a detection alone."""
    return [
        result.channel.eq(detection.channel),
        result.measured.eq(detection.sample),
        result.compensated.eq(detection.sample),
        result.real.eq(0),
        result.imaginary.eq(0),
        result.status.eq(0),
        set_status(result, Status.SATURATED, detection.saturated),
        set_status(result, Status.CLIPPED, detection.clipped),
        set_status(result, Status.OVERFLOW, detection.overflow),
    ]
