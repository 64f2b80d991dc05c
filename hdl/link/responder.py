"""Answers reads."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.link.packets import CRC_BYTES, MESSAGE_BYTES, SYNC, VERSION, Kind
from ...spec.link.registers import LONGEST_READ
from .receiver import MessageLayout
from .transmitter import PacketBeat

_BODY_BYTES = MESSAGE_BYTES - CRC_BYTES
_LOOKUP_CYCLES = 4


class Responder(wiring.Component):
    """Sends one reply for each word that a READ asks for. A READ that comes meanwhile is ignored.

    `word` must follow `address` within three cycles.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "request": In(MessageLayout),
                "read": In(1),
                "address": Out(16),
                "word": In(32),
                "replies": Out(stream.Signature(PacketBeat)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sequence, word = Signal(8), Signal(32)
        further = Signal(range(LONGEST_READ))
        step = Signal(range(_BODY_BYTES + 1))
        reply = Signal(MessageLayout)
        m.d.comb += [reply.sync.eq(SYNC), reply.kind.eq(Kind.REPLY.value), reply.version.eq(VERSION)]
        m.d.comb += [reply.sequence.eq(sequence), reply.address.eq(self.address), reply.data.eq(word)]

        with m.FSM():
            with m.State("idle"):
                m.d.sync += [sequence.eq(self.request.sequence), self.address.eq(self.request.address)]
                m.d.sync += [further.eq(self.request.data), step.eq(0)]
                with m.If(self.read):
                    m.next = "look up"
            with m.State("look up"):
                m.d.sync += [word.eq(self.word), step.eq(step + 1)]
                with m.If(step == _LOOKUP_CYCLES - 1):
                    m.d.sync += step.eq(0)
                    m.next = "pick"
            with m.State("pick"):
                m.d.sync += self.replies.payload.octet.eq(reply.as_value().word_select(step, 8))
                m.d.sync += [self.replies.payload.end.eq(step == _BODY_BYTES), step.eq(step + 1)]
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.replies.valid.eq(1)
                with m.If(self.replies.ready & ~self.replies.payload.end):
                    m.next = "pick"
                with m.Elif(self.replies.ready):
                    m.d.sync += [self.address.eq(self.address + 1), further.eq(further - 1), step.eq(0)]
                    m.next = "look up"
                    with m.If(further == 0):
                        m.next = "idle"
        return m
