"""The samples of one stream, in order, from whatever frames arrive."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.layout import (
    COUNT_AT,
    FRAME_EVENTS,
    RATE_BITS,
    RECORD_BYTES,
    RMII_HZ,
    SAMPLE_EVENTS,
    SUBSCRIBER,
    TIMEOUT_SECONDS,
)
from ...spec.ethernet.sampled_values import VALUE_BYTES, Quality, Synch
from ..pipeline import NEVER_READ_WHILE_WRITTEN
from .beats import LAST_POSITION, OctetBeat, ValueBeat, events
from .parser import RECORDS, Parser
from .table import Load, Table, Writes


class Subscriber(wiring.Component):
    """Gives each new sample once, and nothing for one that is lost. It holds 16, and `values` never stalls `octets`.

    When no new sample has come for `TIMEOUT_SECONDS`, it gives invalid zeros at the stream's rate until one does.
    `events` pulse at most once in four cycles. `built_in` is `spec.ethernet.tables.subscriber_writes`.
    """

    load: In(Load)
    octets: In(stream.Signature(OctetBeat))
    values: Out(stream.Signature(ValueBeat))
    events: Out(events([*FRAME_EVENTS, *SAMPLE_EVENTS]))

    def __init__(self, built_in: Writes = (), clock_hz: int = RMII_HZ, load_domain: str = "sync") -> None:
        super().__init__()
        self._table, self._timeout = Table(SUBSCRIBER, built_in, load_domain), round(TIMEOUT_SECONDS * clock_hz)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.table = table = self._table
        m.submodules.parser = parser = Parser()
        m.submodules.records = records = memory.Memory(
            shape=8, depth=RECORDS * RECORD_BYTES, init=[], attrs=NEVER_READ_WHILE_WRITTEN
        )
        write = records.write_port()
        m.d.comb += [
            table.load.eq(self.load),
            table.address.eq(parser.match_address),
            parser.match.eq(table.word),
            parser.sv_id_bytes.eq(table.settings.sv_id_bytes),
            parser.octets.payload.eq(self.octets.payload),
            parser.octets.valid.eq(self.octets.valid & table.ready),
            self.octets.ready.eq(parser.octets.ready & table.ready),
            write.addr.eq(Cat(parser.write.offset, parser.write.record)),
            write.data.eq(parser.write.octet),
            write.en.eq(parser.write.enable),
        ]
        m.d.sync += self.events.eq(parser.events)
        self._put_in_order(m, records.read_port(), parser.head, parser.tail)
        return m

    def _put_in_order(self, m: Module, read: Any, head: Signal, tail: Signal) -> None:
        settings, beat, events = self._table.settings, self.values.payload, self.events
        expected, skipped, following, invalid = Signal(RATE_BITS), Signal(RATE_BITS), Signal(), Signal()
        step, offset = Signal(range(VALUE_BYTES + 1)), Signal(range(RECORD_BYTES))
        timer = Signal(range(self._timeout + 1), init=self._timeout)
        m.d.comb += read.addr.eq(Cat(offset | step, tail))
        m.d.sync += [step.eq(0), timer.eq(timer - (timer != 0))]

        owed, pace = Signal(16), Signal(2)  # lost samples yet to be told
        m.d.sync += pace.eq(pace + 1)
        with m.If((owed != 0) & (pace == 0)):
            m.d.sync += [owed.eq(owed - 1), events.lost.eq(1)]

        def fetch(target: Any, then: str) -> None:
            """Shift in as many bytes as the target has, and one before them that falls out again."""
            m.d.sync += target.eq(Cat(read.data, target))
            with m.If(step == len(target) // 8):
                m.next = then
            with m.Else():
                m.d.sync += step.eq(step + 1)

        def drop(event: Any) -> None:
            m.d.sync += [event.eq(1), tail.eq(tail + 1)]
            m.next = "idle"

        with m.FSM():
            with m.State("idle"), m.If(self._table.ready):
                m.d.sync += [offset.eq(COUNT_AT), beat.position.eq(0), invalid.eq(0)]
                with m.If((timer == 0) & (following | (head == tail))):
                    m.d.sync += [events.outages.eq(following), following.eq(0), timer.eq(settings.period_cycles - 1)]
                    m.d.sync += [beat.count.eq(expected), beat.synch.eq(Synch.NONE), beat.value.eq(0)]
                    m.d.sync += beat.quality.eq(settings.invalid | Quality.FAILURE.value)
                    m.next = "give"
                with m.Elif(head != tail):
                    m.next = "stamp"
            with m.State("stamp"):
                fetch(Cat(beat.synch, beat.count), "subtract")
            with m.State("subtract"):
                ahead = beat.count - expected
                m.d.sync += [skipped.eq(Mux(following, Mux(ahead < 0, ahead + settings.rate, ahead), 0)), offset.eq(0)]
                m.next = "decide"
            with m.State("decide"):
                with m.If(beat.count >= settings.rate):
                    drop(events.miscounted)
                with m.Elif(skipped == settings.rate - 1):
                    drop(events.doubled)
                with m.Elif(skipped >= settings.rate >> 1):
                    drop(events.late)
                with m.Else():
                    m.d.sync += [following.eq(1), events.received.eq(1), events.lost.eq(0), owed.eq(owed + skipped)]
                    m.next = "value"
            with m.State("value"):
                fetch(Cat(beat.quality, beat.value), "give")
            with m.State("give"):
                m.d.comb += self.values.valid.eq(1)
                with m.If(following):
                    m.d.sync += timer.eq(self._timeout)
                with m.If(self.values.ready):
                    m.d.sync += [beat.position.eq(beat.position + 1), offset.eq(offset + VALUE_BYTES)]
                    m.d.sync += invalid.eq(invalid | ~beat.position[2] & beat.quality[:2].any())
                    with m.If(beat.position == LAST_POSITION):
                        m.d.sync += expected.eq(Mux(beat.count == settings.rate - 1, 0, beat.count + 1))
                        m.d.sync += [tail.eq(tail + following), events.invalid.eq(invalid & following)]
                        m.next = "idle"
                    with m.Elif(following):
                        m.next = "value"
