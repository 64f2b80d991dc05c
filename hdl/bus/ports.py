"""What every exported module shares: flat ports that each say what they mean, one clock and its reset."""

from dataclasses import dataclass

from amaranth.hdl import ClockDomain, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In


@dataclass(frozen=True)
class Port:
    member: wiring.Member
    meaning: str


class FlatComponent(wiring.Component):
    def __init__(self, what_reset_does: str, ports: dict[str, Port]) -> None:
        reset = Port(In(1), f"synchronous, active low; {what_reset_does}")
        self.ports = {"aclk": Port(In(1), "the one clock"), "aresetn": reset, **ports}
        super().__init__({name: port.member for name, port in self.ports.items()})

    def clocked_module(self) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.d.comb += [domain.clk.eq(self.aclk), domain.rst.eq(~self.aresetn)]
        return m
