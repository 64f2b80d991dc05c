"""A board's top level with the ports that harness.cpp drives."""

from typing import Any

from amaranth.back import verilog
from amaranth.hdl import Cat, ClockDomain, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...boards.top import Top
from ...spec.formats import MAX_CHANNELS
from ...spec.link.capabilities import Capabilities
from ...spec.link.setup import Setup


class PackedTop(wiring.Component):
    """`to_parts` and `from_parts` have a byte for each converter, then the flash; `probes` is as `Probe` says."""

    def __init__(self, top: Top) -> None:
        ports = {"rx": In(1), "tx": Out(1), "to_parts": Out(32), "from_parts": In(32), "probes": Out(16)}
        super().__init__(ports | {"phy_clk": In(1), "to_phy": Out(8), "from_phy": In(8), "pulse": In(1)})
        self._top = top

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ctsat = top = self._top
        m.d.comb += [top.rx.eq(self.rx), self.tx.eq(top.tx), self.probes[:MAX_CHANNELS].eq(top.flags)]
        lamps = Cat(top.healthy, top.saturation, top.heartbeat)
        m.d.comb += self.probes[MAX_CHANNELS:].eq(Cat(lamps, top.finished, top.restarted, top.alive))
        for slot, name in enumerate([*top.converters, *["flash"] * ("flash" in top.parts)]):
            _pack(m, getattr(top, name), self.to_parts.word_select(slot, 8), self.from_parts.word_select(slot, 8))
        if "ethernet" in top.parts:
            m.domains.rmii = rmii = ClockDomain(reset_less=True)
            m.d.comb += [rmii.clk.eq(self.phy_clk), top.time.pulse.eq(self.pulse)]
            _pack(m, top.phy, self.to_phy, self.from_phy)
        return m


def _pack(m: Module, pins: Any, driven: Any, sensed: Any) -> None:
    members = pins.signature.members.items()
    outputs, inputs = (Cat(getattr(pins, pin) for pin, kind in members if kind.flow == to) for to in (Out, In))
    m.d.comb += [driven.eq(outputs), inputs.eq(sensed)]


def top_verilog(capabilities: Capabilities, built_in: Setup) -> str:
    return str(verilog.convert(PackedTop(Top(capabilities, built_in)), name="top", emit_src=False))
