"""Frames of sampled values and GOOSE, patched into the host's templates."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.layout import COUNT_AT, GOOSE_AT, PUBLISHER, RECORD_BYTES, RMII_HZ
from ...spec.ethernet.sampled_values import VALUE_BYTES
from ...spec.ethernet.settings import MAX_STREAMS
from ..pipeline import NEVER_READ_WHILE_WRITTEN
from .beats import LAST_POSITION, FlagsBeat, OctetBeat, ValueBeat, in_wire_order
from .goose import GooseState
from .table import Load, Table, Writes


class Publisher(wiring.Component):
    """Takes each stream's eight values in turn, and sends a frame when it has the samples for one.

    Once a frame has begun, `octets` has a byte in every cycle. GOOSE goes just after an instant's frames, so that it
    never delays them, or at any time if no values come. `built_in` is `spec.ethernet.tables.publisher_writes`.
    """

    load: In(Load)
    values: In(stream.Signature(ValueBeat))
    flags: In(stream.Signature(FlagsBeat, always_ready=True))
    octets: Out(stream.Signature(OctetBeat))

    def __init__(self, built_in: Writes = (), clock_hz: int = RMII_HZ, load_domain: str = "sync") -> None:
        super().__init__()
        self._table, self._clock_hz = Table(PUBLISHER, built_in, load_domain), clock_hz

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.table = table = self._table
        m.submodules.goose = goose = GooseState()
        m.submodules.records = records = memory.Memory(
            shape=8, depth=2 * MAX_STREAMS * RECORD_BYTES, init=[], attrs=NEVER_READ_WHILE_WRITTEN
        )
        wiring.connect(m, wiring.flipped(self.flags), goose.flags)
        settings, beat, write = table.settings, self.values.payload, records.write_port()
        m.d.comb += [table.load.eq(self.load), goose.stretch_ms.eq(settings.stretch_ms)]
        quiet = self._keep_time(m, goose)

        reading, last, stream_sent = Signal(), Signal.like(table.address), Signal()
        sending = self._patch(m, records.read_port(), goose, reading, last, stream_sent)

        def send(name: str) -> None:
            m.d.sync += [reading.eq(1), table.address.eq(settings[f"{name}_first"]), last.eq(settings[f"{name}_last"])]

        # Each value is stored with the count and smpSynch once more, which spares a state.
        octets = in_wire_order(beat.value, beat.quality, beat.count, beat.synch)
        step, opening = Signal(range(len(octets) // 8)), Signal()
        second = settings.pairs & beat.count[0]
        place = Mux(step < VALUE_BYTES, Cat(step[:3], beat.position), Cat(step[:3], Const(COUNT_AT >> 3, 4)))
        m.d.comb += [write.addr.eq(Cat(place, second, beat.stream)), write.data.eq(octets.word_select(step, 8))]
        # For each stream, the count that would complete a pair; 0 is never one.
        partners = Signal(len(beat.count) * MAX_STREAMS)
        partner = partners.word_select(beat.stream, len(beat.count))

        with m.FSM():
            with m.State("idle"), m.If(table.ready & ~sending):
                m.d.sync += [step.eq(0), opening.eq(0)]
                with m.If(settings.goose & goose.due & (opening | quiet)):
                    m.d.comb += goose.start.eq(1)
                    send("goose")
                with m.Elif(self.values.valid):
                    m.next = "store"
            with m.State("store"):
                m.d.comb += write.en.eq(1)
                m.d.sync += step.eq(step + 1)
                with m.If(step == len(octets) // 8 - 1):
                    m.d.comb += self.values.ready.eq(1)
                    m.next = "idle"

        with m.If(self.values.ready & (beat.position == LAST_POSITION)):
            m.d.sync += [partner.eq(Mux(second, 0, beat.count | 1)), stream_sent.eq(beat.stream)]
            m.d.sync += opening.eq(beat.stream == settings.last_stream)
            with m.If(~settings.pairs | second & (partner == beat.count)):
                with m.If(beat.stream == 0):
                    send("stream_0")
                with m.Elif(settings.last_stream):
                    send("stream_1")
        return m

    def _keep_time(self, m: Module, goose: GooseState) -> Any:
        """Give GOOSE its milliseconds. Returns whether a whole one has passed with no value."""
        cycles = round(self._clock_hz / 1000)
        timer, idle = Signal(range(cycles)), Signal(2)
        m.d.sync += [timer.eq(timer + 1), goose.millisecond.eq(0)]
        with m.If(timer == cycles - 1):
            m.d.sync += [timer.eq(0), goose.millisecond.eq(1), idle.eq(Cat(1, idle))]
        with m.If(self.values.valid):
            m.d.sync += idle.eq(0)
        return idle[1]

    def _patch(self, m: Module, read: Any, goose: GooseState, reading: Signal, last: Signal, stream: Signal) -> Any:
        """Template word, then the byte that it names, then the output. Returns whether any stage is in use."""
        table, out = self._table, self.octets
        advance = ~out.valid | out.ready
        valid, final, word = Signal(2), Signal(2), Signal.like(table.word)
        m.d.comb += [table.enable.eq(advance), read.en.eq(advance), read.addr.eq(Cat(table.word[:8], stream))]
        with m.If(advance):
            with m.If(reading):
                m.d.sync += [table.address.eq(table.address + 1), reading.eq(table.address != last)]
            m.d.sync += [valid.eq(Cat(reading, valid)), final.eq(Cat(table.address == last, final))]
            m.d.sync += word.eq(table.word)
            with m.If(table.word[8] & (table.word[:7] >= GOOSE_AT)):
                m.d.sync += word.eq(Cat(Const(0, 8 * (GOOSE_AT % 64)), goose.fields).word_select(table.word[:6], 8))
            m.d.sync += [out.valid.eq(valid[1]), out.payload.last.eq(final[1])]
            m.d.sync += out.payload.octet.eq(Mux(word[8], read.data, word[:8]))
        return reading | valid.any() | out.valid
