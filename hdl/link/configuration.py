"""The board's own settings, staged and switched together with the core's image."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.image import Image
from ...spec.link.registers import ADDRESS, FIRST_SETTING, REQUIRED_WORDS, SETTING_WORDS, SETTINGS
from ...spec.registers import APPLY, BEGIN
from ..beats import WriteBeat
from ..pipeline import NEVER_READ_WHILE_WRITTEN
from .receiver import MessageLayout

_LIVE = ("rate", "source", "stream_channels", "stream_phasors")
LiveSettings = data.StructLayout({register.name: register.width for register in SETTINGS if register.name in _LIVE})
_OFFSET_BITS = (SETTING_WORDS - 1).bit_length()


class Configuration(wiring.Component):
    """Hands writes on to the core, and keeps those that are the board's in the spare half of its memory.

    APPLY is held back, with `pause` high, until `between_frames`. It is not handed on at all unless every required
    setting has been written since BEGIN. When the core says `applied` the halves change places and `switched`
    pulses, all before `pause` falls. A write that cannot be taken is dropped whole, so the checksum fails.
    """

    def __init__(self, built_in: Image) -> None:
        self._built_in = [word for address, word in built_in.outer_writes if address < FIRST_SETTING + SETTING_WORDS]
        super().__init__(
            {
                "request": In(MessageLayout),
                "write": In(1),
                "writes": Out(stream.Signature(WriteBeat)),
                "applied": In(1),
                "rejected": In(1),
                "between_frames": In(1),
                "pause": Out(1),
                "switched": Out(1),
                "refused": Out(1),
                "live": Out(LiveSettings, init={name: self._built_in[ADDRESS[name] - FIRST_SETTING] for name in _LIVE}),
                "offset": In(_OFFSET_BITS),
                "word": Out(32),  # at `offset`, two cycles later
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = memory.Memory(
            shape=32, depth=2 * SETTING_WORDS, init=self._built_in, attrs=NEVER_READ_WHILE_WRITTEN
        )
        store_word, read_word = words.write_port(), words.read_port()
        write = self.writes.payload
        offset = write.address[:_OFFSET_BITS]
        half = Signal()
        staged = Signal(LiveSettings)
        written = Signal(range(REQUIRED_WORDS + 1))
        begin, apply, ours, next_in_order = Signal(), Signal(), Signal(), Signal()

        m.d.comb += [
            read_word.addr.eq(Cat(self.offset, half)),
            store_word.addr.eq(Cat(offset, ~half)),
            store_word.data.eq(write.data),
        ]
        m.d.sync += [self.word.eq(read_word.data), store_word.en.eq(0)]
        m.d.sync += [self.switched.eq(self.applied), self.refused.eq(self.rejected)]

        with m.FSM():
            with m.State("idle"):
                m.d.sync += [write.address.eq(self.request.address), write.data.eq(self.request.data)]
                with m.If(self.write & ~self.pause):
                    m.next = "decode"
            with m.State("decode"):
                m.d.sync += [
                    begin.eq(write.address == BEGIN),
                    apply.eq(write.address == APPLY),
                    ours.eq(write.address[_OFFSET_BITS:] == FIRST_SETTING >> _OFFSET_BITS),
                    next_in_order.eq((offset == written) & (written != REQUIRED_WORDS)),
                ]
                m.next = "stage"
            with m.State("stage"):
                m.next = "hand on"
                with m.If(ours):
                    m.d.sync += [store_word.en.eq(1), written.eq(written + next_in_order)]
                with m.If(begin | apply):
                    m.d.sync += written.eq(0)
                with m.If(apply & (written == REQUIRED_WORDS)):
                    m.d.sync += self.pause.eq(1)
                    m.next = "drain"
                with m.Elif(apply):
                    m.d.sync += self.refused.eq(1)
                    m.next = "idle"
            with m.State("drain"), m.If(self.between_frames):
                m.next = "hand on"
            with m.State("hand on"):
                m.d.comb += self.writes.valid.eq(1)
                with m.If(self.writes.ready):
                    m.next = "idle"

        for name in _LIVE:
            with m.If(store_word.en & (offset == ADDRESS[name] - FIRST_SETTING)):
                m.d.sync += staged[name].eq(write.data)
        with m.If(self.applied):
            m.d.sync += [self.live.eq(staged), half.eq(~half)]
        with m.If(self.switched | self.refused):
            m.d.sync += self.pause.eq(0)
        return m
