"""Holds each instant's inputs until the core has spoken on them, and makes the values to publish."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.layout import FEEDS_AT, MERGER, MOST_DELAY, OUTPUTS_AT, RATE_BITS, STEP
from ...spec.ethernet.plan import Origin
from ...spec.ethernet.sampled_values import Quality
from ...spec.formats import MAX_CHANNELS, RESULT_BITS, SAMPLE_BITS, Status
from ..beats import SampleBeat
from ..fixed.arithmetic import saturate
from ..pipeline import NEVER_READ_WHILE_WRITTEN
from .beats import LAST_POSITION, FlagsBeat, ValueBeat, VerdictBeat
from .scaler import Scaler
from .table import Load, Table, Writes

_STAMP = Const(16, 5)  # in an instant's words, after each input's value and quality


class Merger(wiring.Component):
    """For each instant: eight `inputs`; in a republisher, `samples` for the core; its `verdicts`; then `outputs`.

    A core that was fed a gap, an invalid value or one beyond its range may take that for saturation, so for the next
    `hold_off` instants the inputs go out as they came, and every channel is unsure.
    """

    load: In(Load)
    republishes: Out(1)
    inputs: In(stream.Signature(ValueBeat))
    samples: Out(stream.Signature(SampleBeat))
    verdicts: In(stream.Signature(VerdictBeat))
    outputs: Out(stream.Signature(ValueBeat))
    flags: Out(stream.Signature(FlagsBeat, always_ready=True))

    def __init__(self, built_in: Writes = (), load_domain: str = "sync") -> None:
        super().__init__()
        self._table, self._scaler = Table(MERGER, built_in, load_domain), Scaler()
        self._ring = memory.Memory(shape=32, depth=(MOST_DELAY + 1) * 32, init=[], attrs=NEVER_READ_WHILE_WRITTEN)
        self._estimates = memory.Memory(shape=signed(RESULT_BITS), depth=MAX_CHANNELS, init=[])
        self._newest = Signal(range(MOST_DELAY + 1), name="newest")
        self._number = Signal(4, name="number")  # of the channel, or of the output
        self._step = Signal(data.StructLayout(STEP), name="step")
        self._value, self._quality = Signal(signed(32), name="value"), Signal(32, name="quality")
        self._rebuilt = Signal(MAX_CHANNELS, name="rebuilt")
        self._publishing, self._disturbed = Signal(name="publishing"), Signal(name="disturbed")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.table, m.submodules.scaler = self._table, self._scaler
        m.submodules.ring, m.submodules.estimates = self._ring, self._estimates
        m.d.comb += [self._table.load.eq(self.load), self._scaler.gain.eq(self._step.gain)]
        m.d.comb += self.republishes.eq(self._table.settings.republishes)
        m.d.sync += self.flags.valid.eq(0)
        with m.FSM():
            self._take(m)
            self._fetch(m)
            self._feed(m)
            self._hear(m)
            self._give(m)
        return m

    def _take(self, m: Module) -> None:
        settings, beat, write = self._table.settings, self.inputs.payload, self._ring.write_port()
        expected, begun = Signal(RATE_BITS), Signal()

        def store(word: Any, content: Any) -> None:
            m.d.comb += [write.en.eq(1), write.addr.eq(Cat(word, self._newest)), write.data.eq(content)]

        with m.State("take"), m.If(self._table.ready & self.inputs.valid):
            store(Cat(Const(0, 1), beat.position, Const(0, 1)), beat.value)
            with m.If(beat.position == 0):
                m.d.sync += [self._disturbed.eq(begun & (beat.count != expected)), self.flags.payload.eq(0)]
            m.next = "take quality"
        with m.State("take quality"):
            store(Cat(Const(1, 1), beat.position, Const(0, 1)), beat.quality)
            with m.If(settings.watched.bit_select(beat.position, 1) & beat.quality[:2].any()):
                m.d.sync += [self._disturbed.eq(1), self.flags.payload.failed.eq(1)]
            m.next = "take stamp"
        with m.State("take stamp"):
            store(_STAMP, Cat(beat.count, beat.synch))
            m.d.comb += self.inputs.ready.eq(1)
            m.d.sync += [expected.eq(Mux(beat.count == settings.rate - 1, 0, beat.count + 1)), begun.eq(1)]
            m.d.sync += [self._number.eq(0), self._publishing.eq(0)]
            with m.If(beat.position != LAST_POSITION):
                m.next = "take"
            with m.Elif(settings.republishes):
                m.next = "fetch 0"
            with m.Else():
                m.next = "hold"

    def _fetch(self, m: Module) -> None:
        """A step from the table, and the input that it names: the newest for the core, the delayed one to publish."""
        table, read, out, step = self._table, self._ring.read_port(), self.outputs.payload, self._step.as_value()
        first = Mux(self._publishing, OUTPUTS_AT, FEEDS_AT) | self._number << 1
        instant = self._newest - Mux(self._publishing, table.settings.delay, 0)
        cycles = [
            ([table.address.eq(first)], []),
            ([table.address.eq(first | 1)], [step[:32].eq(table.word)]),
            ([read.addr.eq(Cat(_STAMP, instant))], [step[32:].eq(table.word)]),
            ([read.addr.eq(Cat(0, self._step.input, 0, instant))], [Cat(out.count, out.synch).eq(read.data)]),
            ([read.addr.eq(Cat(1, self._step.input, 0, instant))], [self._value.eq(read.data)]),
        ]
        for k, (addresses, captures) in enumerate(cycles):
            with m.State(f"fetch {k}"):
                m.d.comb += addresses
                m.d.sync += captures
                m.next = f"fetch {k + 1}"
        with m.State(f"fetch {len(cycles)}"):
            m.d.sync += self._quality.eq(read.data)
            with m.If(self._publishing):
                m.next = "choose"
            with m.Else():
                m.d.comb += [self._scaler.start.eq(1), self._scaler.value.eq(self._value)]
                m.next = "feed"

    def _feed(self, m: Module) -> None:
        code, beyond = saturate(self._scaler.product, SAMPLE_BITS)
        m.d.comb += [self.samples.payload.channel.eq(self._number), self.samples.payload.sample.eq(code)]
        with m.State("feed"), m.If(~self._scaler.busy):
            m.d.comb += self.samples.valid.eq(1)
            with m.If(self.samples.ready):
                m.d.sync += [self._disturbed.eq(self._disturbed | beyond), self._number.eq(self._number + 1)]
                m.next = "fetch 0"
                with m.If(self._number == self._table.settings.last_channel):
                    m.next = "hold"

    def _hear(self, m: Module) -> None:
        settings, verdict, flags = self._table.settings, self.verdicts.payload, self.flags.payload
        write, channel = self._estimates.write_port(), self._number[:3]
        hold, primed = Signal.like(settings.hold_off), Signal.like(settings.delay)
        trusted = hold == 0

        def says(status: Status) -> Any:
            return (verdict.status & status.value).any()

        m.d.comb += [write.addr.eq(channel), write.data.eq(verdict.compensated)]
        with m.State("hold"):
            m.d.sync += [hold.eq(Mux(self._disturbed, settings.hold_off, hold - ~trusted)), self._number.eq(0)]
            m.next = "hear"
        with m.State("hear"):
            m.d.comb += [self.verdicts.ready.eq(1), write.en.eq(1)]
            with m.If(self.verdicts.valid):
                m.d.sync += [
                    self._rebuilt.bit_select(channel, 1).eq(trusted & says(Status.COMPENSATED)),
                    flags.saturated.bit_select(channel, 1).eq(trusted & says(Status.SATURATED | Status.COMPENSATED)),
                    flags.unsure.bit_select(channel, 1).eq(~trusted | says(Status.UNSURE)),
                    flags.failed.eq(flags.failed | says(Status.WATCHDOG)),
                    self._number.eq(self._number + 1),
                ]
                with m.If(channel == settings.last_channel):
                    m.next = "heard"
        with m.State("heard"):
            m.d.sync += [self.flags.valid.eq(1), self._number.eq(0), self._publishing.eq(1)]
            m.next = "fetch 0"
            with m.If(primed != settings.delay):  # the results are of instants before the first
                m.d.sync += [primed.eq(primed + 1), self._newest.eq(self._newest + 1)]
                m.next = "take"

    def _give(self, m: Module) -> None:
        settings, step, scaler, out = self._table.settings, self._step, self._scaler, self.outputs.payload
        estimate, value, quality = self._estimates.read_port(domain="comb"), self._value, self._quality
        rebuilt = (step.origin == Origin.CHANNEL) & self._rebuilt.bit_select(step.channel, 1)
        # Over the values before this one in its group of four: their sum (in a republisher, of their corrections),
        # and their qualities (in a republisher, only the marks that were added here).
        total, marks = Signal(signed(35)), Signal(len(settings.marking))
        m.d.comb += [estimate.addr.eq(step.channel), out.position.eq(self._number), out.stream.eq(self._number[3])]

        with m.State("choose"):
            m.d.comb += [scaler.value.eq(Mux(rebuilt, estimate.data, value))]
            with m.If(~settings.republishes):
                m.d.sync += quality.eq(Mux(quality[:2].any(), settings.invalid | Quality.FAILURE.value, 0))
            with m.If(self._number[:2] == 0):
                m.d.sync += [total.eq(0), marks.eq(0)]
            m.next = "form"
            with m.If(step.origin == Origin.NEUTRAL):
                m.d.sync += total.eq(total + value)
            with m.Elif(step.origin.matches(Origin.INPUT, Origin.CHANNEL)):
                m.d.comb += scaler.start.eq(rebuilt | ~settings.republishes)
        with m.State("form"), m.If(~scaler.busy):
            m.d.sync += [out.value.eq(value), out.quality.eq(quality)]
            with m.If(step.origin == Origin.ABSENT):
                m.d.sync += [out.value.eq(0), out.quality.eq(settings.invalid)]
            with m.Elif(step.origin == Origin.SUM):
                m.d.sync += [out.value.eq(saturate(total, 32)[0]), out.quality.eq(marks | Quality.DERIVED.value)]
            with m.Elif(step.origin == Origin.NEUTRAL):
                with m.If((quality & Quality.DERIVED.value).any() & ~quality[:2].any()):
                    m.d.sync += [out.value.eq(saturate(total, 32)[0]), out.quality.eq(quality | marks)]
            with m.Elif(rebuilt | ~settings.republishes):
                marking = Mux(rebuilt, settings.marking, 0)
                m.d.sync += [out.value.eq(scaler.product), out.quality.eq(quality | marking)]
                m.d.sync += total.eq(total + scaler.product - Mux(settings.republishes, value, 0))
                m.d.sync += marks.eq(marks | marking | Mux(settings.republishes, 0, quality))
            m.next = "give"
        with m.State("give"):
            m.d.comb += self.outputs.valid.eq(1)
            with m.If(self.outputs.ready):
                m.d.sync += self._number.eq(self._number + 1)
                m.next = "fetch 0"
                with m.If(self._number == Cat(Const(LAST_POSITION, 3), settings.last_stream)):
                    m.d.sync += self._newest.eq(self._newest + 1)
                    m.next = "take"
