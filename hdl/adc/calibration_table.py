"""Each input's offset and gain, staged and switched with the image that holds them."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import MAX_CHANNELS
from ...spec.image import Image
from ...spec.link.registers import ADDRESS
from ..beats import CHANNEL, WriteBeat
from ..pipeline import NEVER_READ_WHILE_WRITTEN
from .calibrator import CalibrationWord

_FIRST = ADDRESS["calibration"]


class CalibrationTable(wiring.Component):
    """Writes go to the spare half of a memory, and `applied` makes the halves change places.

    A write must be on `writes` from one cycle before it is valid.
    """

    writes: In(stream.Signature(WriteBeat, always_ready=True))
    applied: In(1)
    channel: In(CHANNEL)
    calibration: Out(CalibrationWord)  # of `channel`, one cycle later

    def __init__(self, built_in: Image) -> None:
        words = dict(built_in.outer_writes)
        self._built_in = [words[_FIRST + channel] for channel in range(MAX_CHANNELS)]
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = memory.Memory(
            shape=32, depth=2 * MAX_CHANNELS, init=self._built_in, attrs=NEVER_READ_WHILE_WRITTEN
        )
        store, read, write = words.write_port(), words.read_port(), self.writes.payload
        half, ours = Signal(), Signal()
        bits = len(self.channel)
        m.d.sync += [ours.eq(write.address[bits:] == _FIRST >> bits), half.eq(half ^ self.applied)]
        m.d.comb += [
            store.addr.eq(Cat(write.address[:bits], ~half)),
            store.data.eq(write.data),
            store.en.eq(self.writes.valid & ours),
            read.addr.eq(Cat(self.channel, half)),
            self.calibration.eq(read.data),
        ]
        return m
