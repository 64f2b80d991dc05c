"""An AXI4-Lite port, as plain word reads and writes."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.axi import ADDRESS_BITS
from ..beats import WriteBeat

_OKAY, _SLVERR = 0, 2

# As the subordinate sees it.
AXI_LITE = wiring.Signature(
    {
        "awaddr": In(ADDRESS_BITS),
        "awvalid": In(1),
        "awready": Out(1),
        "wdata": In(32),
        "wstrb": In(4),
        "wvalid": In(1),
        "wready": Out(1),
        "bresp": Out(2),
        "bvalid": Out(1),
        "bready": In(1),
        "araddr": In(ADDRESS_BITS),
        "arvalid": In(1),
        "arready": Out(1),
        "rdata": Out(32),
        "rresp": Out(2),
        "rvalid": Out(1),
        "rready": In(1),
    }
)


class AxiLite(wiring.Component):
    """A write of part of a word, or while `busy`, is answered SLVERR and goes no further; so the bus never hangs.

    `word` and `readable` must follow `address` within the cycle. No input reaches an output without a register.
    """

    bus: Out(AXI_LITE)
    writes: Out(stream.Signature(WriteBeat))
    busy: In(1)
    address: Out(ADDRESS_BITS - 2)
    word: In(32)
    readable: In(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, write = self.bus, self.writes.payload
        whole_word = Signal()

        with m.FSM(name="write"):
            with m.State("wait"):
                m.d.sync += [write.address.eq(bus.awaddr[2:]), write.data.eq(bus.wdata), whole_word.eq(bus.wstrb.all())]
                with m.If(bus.awvalid & bus.wvalid):
                    m.next = "take"
            with m.State("take"):
                m.d.comb += [bus.awready.eq(1), bus.wready.eq(1)]
                with m.If(whole_word & ~self.busy):
                    m.d.sync += bus.bresp.eq(_OKAY)
                    m.next = "hand on"
                with m.Else():
                    m.d.sync += bus.bresp.eq(_SLVERR)
                    m.next = "answer"
            with m.State("hand on"):
                m.d.comb += self.writes.valid.eq(1)
                with m.If(self.writes.ready):
                    m.next = "answer"
            with m.State("answer"):
                m.d.comb += bus.bvalid.eq(1)
                with m.If(bus.bready):
                    m.next = "wait"

        with m.FSM(name="read"):
            with m.State("wait"):
                m.d.sync += self.address.eq(bus.araddr[2:])
                with m.If(bus.arvalid):
                    m.next = "take"
            with m.State("take"):
                m.d.comb += bus.arready.eq(1)
                m.d.sync += [bus.rdata.eq(self.word), bus.rresp.eq(Mux(self.readable, _OKAY, _SLVERR))]
                m.next = "answer"
            with m.State("answer"):
                m.d.comb += bus.rvalid.eq(1)
                with m.If(bus.rready):
                    m.next = "wait"
        return m
