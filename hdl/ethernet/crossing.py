"""Whole instants between the core's clock, `sync`, and the PHY's, `rmii`.

Each way is a small memory and a flag that toggles once the memory is full. Unlike a queue, this cannot fall out of
step if the PHY's clock is late or absent, and it never holds the core up.
"""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import cdc, data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.layout import RATE_BITS
from ...spec.ethernet.sampled_values import Quality
from ...spec.formats import MAX_CHANNELS, SAMPLE_BITS
from ..beats import CHANNEL, ResultBeat, SampleBeat
from ..pipeline import registered
from .beats import LAST_POSITION, ValueBeat, VerdictBeat

Stamp = data.StructLayout({"count": RATE_BITS, "synch": 2, "failed": 1})


class FromCore(wiring.Component):
    """Collects a frame's `results` and, if `sampling`, eight `inputs`. Then gives `sampled` and `verdicts`."""

    sampling: In(1)
    last_channel: In(CHANNEL)
    stamp: In(Stamp)  # of the frame in hand
    inputs: In(stream.Signature(SampleBeat, always_ready=True))
    results: In(stream.Signature(ResultBeat, always_ready=True))
    restart: In(1)
    # In `rmii`:
    rmii_restart: In(1)
    sampled: Out(stream.Signature(ValueBeat))
    verdicts: Out(stream.Signature(VerdictBeat))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.codes = codes = memory.Memory(shape=signed(SAMPLE_BITS), depth=2 * MAX_CHANNELS, init=[])
        m.submodules.words = words = memory.Memory(shape=VerdictBeat.size + 1, depth=2 * MAX_CHANNELS, init=[])
        half, stamp, sampling = Signal(), Signal(Stamp), Signal()

        code, word, given, result = codes.write_port(), words.write_port(), self.inputs.payload, self.results.payload
        m.d.sync += [code.en.eq(self.inputs.valid), code.addr.eq(Cat(given.channel, half)), code.data.eq(given.sample)]
        m.d.sync += [word.en.eq(self.results.valid), word.addr.eq(Cat(result.channel, half))]
        m.d.sync += word.data.eq(Cat(result.compensated, result.status, result.channel == self.last_channel))
        has_inputs, has_results = Signal(), Signal()
        with m.If(code.en & (code.addr[:-1] == LAST_POSITION)):
            m.d.sync += has_inputs.eq(1)
        with m.If(word.en & word.data[-1]):
            m.d.sync += has_results.eq(1)
        whole = has_results & (has_inputs | ~self.sampling)
        with m.If(whole):
            m.d.sync += [half.eq(~half), stamp.eq(self.stamp), sampling.eq(self.sampling)]
        with m.If(whole | self.restart):
            m.d.sync += [has_inputs.eq(0), has_results.eq(0)]

        offered, seen, at = Signal(), Signal(), Signal(CHANNEL)
        m.submodules.synchroniser = cdc.FFSynchronizer(half, offered, o_domain="rmii")
        code, word, value = codes.read_port(domain="comb"), words.read_port(domain="comb"), self.sampled.payload
        m.d.comb += [
            *(port.addr.eq(Cat(at, ~seen)) for port in (code, word)),
            value.position.eq(at),
            value.value.eq(code.data),
            self.verdicts.payload.eq(word.data),
        ]
        with m.If(self.sampled.valid):
            with m.If(self.sampled.ready):
                m.d.rmii += [at.eq(at + 1), self.sampled.valid.eq(at != LAST_POSITION)]
                m.d.rmii += self.verdicts.valid.eq(at == LAST_POSITION)
        with m.Elif(self.verdicts.valid):
            with m.If(self.verdicts.ready):
                m.d.rmii += [at.eq(at + 1), self.verdicts.valid.eq(~word.data[-1])]
        with m.Elif(offered != seen):
            m.d.rmii += [seen.eq(offered), at.eq(0), self.sampled.valid.eq(sampling), self.verdicts.valid.eq(~sampling)]
            m.d.rmii += [value.count.eq(stamp.count), value.synch.eq(stamp.synch)]
            m.d.rmii += value.quality.eq(Mux(stamp.failed, (Quality.INVALID | Quality.FAILURE).value, 0))
        with m.If(self.rmii_restart):
            m.d.rmii += [seen.eq(offered), self.sampled.valid.eq(0), self.verdicts.valid.eq(0)]
        return m


class ToCore(wiring.Component):
    """Takes an instant's `fed` samples until `awaiting`. Then is `offering` a frame, and once `taken` gives them."""

    last_channel: In(CHANNEL)
    offering: Out(1)
    taken: In(1)
    samples: Out(stream.Signature(SampleBeat))
    restart: In(1)  # must last until the other side's has taken effect
    # In `rmii`:
    rmii_restart: In(1)
    fed: In(stream.Signature(SampleBeat))
    awaiting: In(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.codes = codes = memory.Memory(shape=signed(SAMPLE_BITS), depth=MAX_CHANNELS, init=[])
        write, fed = codes.write_port(domain="rmii"), self.fed
        filled, toggle = Signal(), Signal()
        m.d.comb += [fed.ready.eq(1), write.en.eq(fed.valid)]
        m.d.comb += [write.addr.eq(fed.payload.channel), write.data.eq(fed.payload.sample)]
        m.d.rmii += filled.eq((fed.valid | filled & ~self.awaiting) & ~self.rmii_restart)
        m.d.rmii += toggle.eq(toggle ^ (filled & self.awaiting))

        offered, read, out, fetching = Signal(), codes.read_port(domain="comb"), self.samples, Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(toggle, offered)
        m.d.comb += read.addr.eq(out.payload.channel)
        m.d.sync += [out.payload.sample.eq(read.data), fetching.eq(self.taken)]
        m.d.sync += self.offering.eq((offered != registered(m, offered, "seen")) | self.offering & ~self.taken)
        with m.If(self.taken):
            m.d.sync += out.payload.channel.eq(0)
        with m.If(fetching):
            m.d.sync += out.valid.eq(1)
        with m.If(out.valid & out.ready):
            m.d.sync += [out.valid.eq(0), out.payload.channel.eq(out.payload.channel + 1)]
            m.d.sync += fetching.eq(out.payload.channel != self.last_channel)
        with m.If(self.restart):
            m.d.sync += [self.offering.eq(0), out.valid.eq(0), fetching.eq(0)]
        return m
