"""Loads saved settings from the flash, and takes a host's steps to save them."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.link.flash import AREA, BUILD_AT, ERASED, RETIRED, SLOT_BYTES, SLOTS, Slot, Step
from ..adc.controller import cycles
from ..link.receiver import MessageLayout
from .spi import PINS, Spi

_OPCODES = {
    Step.ENABLE: 0x06,
    Step.ERASE: 0xD8,
    Step.PROGRAM: 0x02,
    Step.READ: 0x03,
    Step.STATUS: 0x05,
    Step.IDENTIFY: 0x9F,
}
_WAKE = 0xAB  # an iCE40 leaves its flash powered down
_WAKE_SECONDS = 40e-6
_OFFSET_BITS = (SLOTS * SLOT_BYTES - 1).bit_length()

# While `active`, the link's receiver hears `octets` and not the host. It answers with one of the last three pulses.
PLAYBACK = wiring.Signature(
    {
        "active": Out(1),
        "octets": Out(stream.Signature(8, always_ready=True)),
        "flush": Out(1),  # pulses before the first and after the last
        "stray": In(1),
        "applied": In(1),
        "rejected": In(1),
        "pause": In(1),  # an APPLY waits for the frame in hand
    }
)


class Store(wiring.Component):
    """At power-up tries each slot in turn, with `starting` high, until one is applied.

    A slot is played into the link's receiver, so every write is checked by its CRC and the image by its checksum.
    The opcode and the top of the address are made here: no message, and no loss of one, can reach the bitstream.
    """

    pins: Out(PINS)
    request: In(MessageLayout)
    step: In(1)  # pulses: `request` is a FLASH message
    playback: Out(PLAYBACK)
    starting: Out(1, init=1)
    slots: Out(data.ArrayLayout(2, SLOTS))  # a `Slot` for each
    word: Out(32)

    def __init__(self, clock_hz: float, build: int) -> None:
        self._clock_hz, self._build = clock_hz, build
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m, playback = Module(), self.playback
        m.submodules.spi = spi = Spi(self._clock_hz)
        wiring.connect(m, spi.pins, wiring.flipped(self.pins))
        step, offset = self.request.address[:3], self.request.data[:_OFFSET_BITS]
        slot, verdict = Signal(), Signal(2)
        timer = Signal(cycles(_WAKE_SECONDS, self._clock_hz).bit_length() + 1)
        ours, blank, finished = Signal(), Signal(), Signal()

        def command(opcode: Any, at: Any) -> Any:
            return Cat(at, Const(AREA >> _OFFSET_BITS, 24 - _OFFSET_BITS), opcode)

        opcode = Signal(8)  # `request` is still for some cycles before `step`
        with m.Switch(step):
            for each, code in _OPCODES.items():
                with m.Case(each.value):
                    m.d.sync += opcode.eq(code)
        more = Signal()
        m.d.sync += [more.eq(step == Step.MORE.value), playback.octets.valid.eq(0), playback.flush.eq(0)]
        m.d.sync += [ours.eq(spi.word == self._build), blank.eq(spi.word.matches(ERASED, RETIRED))]
        m.d.comb += [self.word.eq(spi.word), playback.octets.payload.eq(spi.word)]
        header = Cat(Const(BUILD_AT, _OFFSET_BITS - 1), slot)
        m.d.comb += spi.send.eq(command(Mux(timer[-1], _OPCODES[Step.READ], _WAKE), header))
        m.d.comb += spi.whole_word.eq(1)

        # The first outcome counts. Bytes after the APPLY are stray, so none is played while that waits.
        with m.If(~finished & (playback.stray | playback.applied | playback.rejected)):
            m.d.sync += [finished.eq(1), verdict.eq(Mux(playback.applied, Slot.LOADED.value, Slot.DAMAGED.value))]

        with m.FSM():
            with m.State("wake"):
                m.d.comb += [spi.start.eq(1), spi.command.eq(1)]
                m.next = "waking"
            with m.State("waking"), m.If(spi.idle):
                m.d.comb += spi.release.eq(1)
                m.d.sync += timer.eq(timer + 1)
                with m.If(timer[-1]):
                    m.next = "seek"
            with m.State("seek"):
                m.d.comb += [spi.start.eq(1), spi.command.eq(1)]
                m.d.sync += playback.active.eq(1)
                m.next = "ask"
            with m.State("ask"), m.If(spi.idle):
                m.d.comb += spi.start.eq(1)
                m.next = "header"
            with m.State("header"), m.If(spi.idle):
                m.d.sync += playback.flush.eq(1)
                m.next = "judge"
            with m.State("judge"):
                m.d.sync += [finished.eq(~ours), verdict.eq(Mux(blank, Slot.EMPTY.value, Slot.FOREIGN.value))]
                m.next = "fetch"
            with m.State("fetch"):
                m.d.comb += spi.whole_word.eq(0)
                with m.If(finished):
                    m.next = "report"
                with m.Elif(~playback.pause):
                    m.d.comb += spi.start.eq(1)
                    m.next = "play"
            with m.State("play"), m.If(spi.idle):
                m.d.sync += playback.octets.valid.eq(1)
                m.next = "fetch"
            with m.State("report"):
                m.d.comb += spi.release.eq(1)
                m.d.sync += playback.flush.eq(1)
                loaded = verdict == Slot.LOADED.value
                for number, state in enumerate(self.slots):
                    with m.If(slot == number):
                        m.d.sync += state.eq(verdict)
                    with m.Elif(loaded & ~self.starting):  # the host retires it next
                        m.d.sync += state.eq(Slot.EMPTY.value)
                with m.If(self.starting & ~loaded & ~slot):
                    m.d.sync += slot.eq(1)
                    m.next = "seek"
                with m.Else():
                    m.d.sync += [self.starting.eq(0), playback.active.eq(0)]
                    m.next = "serve"
            with m.State("serve"):
                m.d.comb += [
                    spi.send.eq(Mux(more, self.request.data, command(opcode, offset))),
                    spi.command.eq(~more),
                    spi.whole_word.eq(step != Step.ENABLE.value),
                    spi.start.eq(self.step & (step != Step.LOAD.value)),
                ]
                with m.If(self.step & (step == Step.LOAD.value) & spi.idle):
                    m.d.sync += slot.eq(offset[-1])
                    m.next = "seek"
        return m
