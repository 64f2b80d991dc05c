"""The core with flat AXI ports: AXI4-Stream for samples and results, AXI4-Lite for settings."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec import registers
from ...spec.axi import READABLE
from ...spec.formats import SAMPLE_BITS
from ..core import Core
from ..fixed.arithmetic import saturate
from .axi_lite import AXI_LITE, AxiLite
from .ports import FlatComponent, Port


def ports(compensating: bool) -> dict[str, Port]:
    fields = "from bit 0, four signed 32-bit fields: measured, compensated, and the phasor's real and imaginary parts"
    return {
        "s_axis_tdata": Port(In(32), f"a signed sample; it is limited to {SAMPLE_BITS} bits"),
        "s_axis_tid": Port(In(3), "its channel: 0, 1 and so on at each sampling instant"),
        "s_axis_tvalid": Port(In(1), ""),
        "s_axis_tready": Port(Out(1), ""),
        "m_axis_tdata": Port(Out(128), fields) if compensating else Port(Out(32), "the signed sample that is judged"),
        "m_axis_tuser": Port(Out(8), "its status bits"),
        "m_axis_tid": Port(Out(3), "its channel"),
        "m_axis_tlast": Port(Out(1), "high for the last channel in use"),
        "m_axis_tvalid": Port(Out(1), ""),
        "m_axis_tready": Port(In(1), ""),
        **{f"s_axil_{name}": Port(member, "") for name, member in AXI_LITE.members.items()},
    }


class AxiCore(FlatComponent):
    """One result for each sample. Word address n of the core is byte address 4n."""

    def __init__(self, core: Core) -> None:
        self._core = core
        super().__init__("restarts every channel and keeps the settings", ports(core.processor is not None))

    def elaborate(self, platform: Any) -> Module:
        m = self.clocked_module()
        m.submodules.core = self._core
        self._samples(m)
        self._results(m)
        self._settings(m)
        return m

    def _samples(self, m: Module) -> None:
        samples = self._core.samples
        sample, _ = saturate(self.s_axis_tdata.as_signed(), SAMPLE_BITS)
        m.d.comb += self.s_axis_tready.eq(~samples.valid)
        with m.If(~samples.valid):
            m.d.sync += [samples.valid.eq(self.s_axis_tvalid), samples.payload.channel.eq(self.s_axis_tid)]
            m.d.sync += samples.payload.sample.eq(sample)
        with m.Elif(samples.ready):
            m.d.sync += samples.valid.eq(0)

    def _results(self, m: Module) -> None:
        results = self._core.results
        beat = results.payload
        fields = (beat.measured, beat.compensated, beat.real, beat.imaginary)[: len(self.m_axis_tdata) // 32]
        m.d.comb += [
            *(self.m_axis_tdata.word_select(k, 32).eq(field) for k, field in enumerate(fields)),
            self.m_axis_tuser.eq(beat.status),
            self.m_axis_tid.eq(beat.channel),
            self.m_axis_tlast.eq(beat.channel + 1 == self._core.active_channels),
            self.m_axis_tvalid.eq(results.valid),
            results.ready.eq(self.m_axis_tready),
        ]

    def _settings(self, m: Module) -> None:
        core = self._core
        m.submodules.lite = lite = AxiLite()
        for name, member in AXI_LITE.members.items():
            outer, inner = getattr(self, f"s_axil_{name}"), getattr(lite.bus, name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        wiring.connect(m, lite.writes, core.writes)

        rejected = Signal()
        with m.If(core.writes.valid & core.writes.ready & (core.writes.payload.address == registers.APPLY)):
            m.d.sync += lite.busy.eq(1)
        with m.If(core.applied | core.rejected):
            m.d.sync += [lite.busy.eq(0), rejected.eq(core.rejected)]

        words = {
            "version": registers.VERSION,
            "checksum": core.checksum,
            "channels": core.active_channels,
            "switch": Cat(lite.busy, rejected),
        }
        with m.Switch(lite.address):
            for address, name in enumerate(READABLE):
                with m.Case(address):
                    m.d.comb += [lite.word.eq(words[name]), lite.readable.eq(1)]
