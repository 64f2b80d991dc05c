"""When a GOOSE message is due, and what it says."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.goose import FIRST_REPEAT_MS, HEARTBEAT_MS
from ...spec.ethernet.layout import GOOSE_BYTES
from .beats import FlagsBeat, in_wire_order

_SILENT_MS = 8  # with no instant for this long, the unit is not healthy


class GooseState(wiring.Component):
    """`fields`, laid out as `GOOSE_BYTES`, change in the cycle after `start` and then hold. Time runs from reset."""

    flags: In(stream.Signature(FlagsBeat, always_ready=True))
    stretch_ms: In(8)
    millisecond: In(1)
    due: Out(1)
    start: In(1)
    fields: Out(8 * sum(GOOSE_BYTES.values()))

    def elaborate(self, platform: Any) -> Module:
        m, flags = Module(), self.flags
        stretched = Signal(FlagsBeat)
        for k, cause in enumerate(flags.payload.as_value()):
            left, flag = Signal.like(self.stretch_ms, name=f"left_{k}"), stretched.as_value()[k]
            with m.If(flags.valid & cause):
                m.d.sync += [left.eq(self.stretch_ms), flag.eq(1)]
            with m.Elif(self.millisecond & flag):
                m.d.sync += [left.eq(left - 1), flag.eq(left != 0)]
        heard = Signal(range(_SILENT_MS + 1))
        with m.If(flags.valid):
            m.d.sync += heard.eq(_SILENT_MS)
        with m.Elif(self.millisecond & (heard != 0)):
            m.d.sync += heard.eq(heard - 1)
        current = Cat(stretched.saturated, stretched.unsure, ~stretched.failed & (heard != 0))

        now = Signal(64)  # seconds, with 32 bits of fraction
        time, state, sequence, told = Signal(56), Signal(32), Signal(32), Signal(len(current))
        gap, wait, begun = Signal(range(HEARTBEAT_MS + 1)), Signal(range(HEARTBEAT_MS + 1)), Signal()
        changed = (current != told) | ~begun
        next_gap = Mux(changed, FIRST_REPEAT_MS, Mux(gap == HEARTBEAT_MS, gap, gap << 1))
        with m.If(self.millisecond):
            m.d.sync += [now.eq(now + round((1 << 32) / 1000)), wait.eq(wait - (wait != 0))]
        with m.If(self.start):
            m.d.sync += [gap.eq(next_gap), wait.eq(next_gap), sequence.eq(sequence + 1)]
            with m.If(changed):
                m.d.sync += [told.eq(current), time.eq(now[8:]), state.eq(state + 1), sequence.eq(0), begun.eq(1)]
        m.d.sync += self.due.eq(changed | (wait == 0))

        time_to_live = Cat(Const(0, 1), gap, Const(0, 15 - len(gap)))  # twice the gap
        booleans = (Cat(flag, Const(0, 7)) for flag in told)
        m.d.comb += self.fields.eq(in_wire_order(time, state, sequence, time_to_live, *booleans))
        return m
