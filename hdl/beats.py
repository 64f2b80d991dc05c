"""The payloads of the streams between cores."""

from amaranth.hdl import signed
from amaranth.lib import data

from ..spec.formats import MAX_CHANNELS, RESULT_BITS, SAMPLE_BITS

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
