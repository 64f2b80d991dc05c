"""A board's top level with the ports that harness.cpp drives."""

from typing import Any

from amaranth.back import verilog
from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...boards.top import Top
from ...spec.formats import MAX_CHANNELS
from ...spec.link.capabilities import Capabilities
from ...spec.link.setup import Setup


class PackedTop(wiring.Component):
    """`to_parts` and `from_parts` have a byte for each converter, then the flash; `probes` is as `Probe` says."""

    def __init__(self, top: Top) -> None:
        super().__init__({"rx": In(1), "tx": Out(1), "to_parts": Out(32), "from_parts": In(32), "probes": Out(16)})
        self._top = top

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ctsat = top = self._top
        m.d.comb += [top.rx.eq(self.rx), self.tx.eq(top.tx), self.probes[:MAX_CHANNELS].eq(top.flags)]
        lamps = Cat(top.healthy, top.saturation, top.heartbeat)
        m.d.comb += self.probes[MAX_CHANNELS:].eq(Cat(lamps, top.finished, top.restarted, top.alive))
        for slot, name in enumerate([*top.converters, *["flash"] * ("flash" in top.parts)]):
            pins = getattr(top, name)
            members = pins.signature.members.items()
            outputs, inputs = (Cat(getattr(pins, pin) for pin, kind in members if kind.flow == to) for to in (Out, In))
            m.d.comb += [
                self.to_parts.word_select(slot, 8).eq(outputs),
                inputs.eq(self.from_parts.word_select(slot, 8)),
            ]
        return m


def top_verilog(capabilities: Capabilities, built_in: Setup) -> str:
    return str(verilog.convert(PackedTop(Top(capabilities, built_in)), name="top", emit_src=False))
