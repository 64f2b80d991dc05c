"""A merging unit or republisher, with a LAN8720 module on the ULX3S's header J1."""

from typing import Any

from amaranth.build import Attrs, Clock, Pins, Resource, Subsignal
from amaranth.hdl import Cat, ClockDomain, Const, DomainRenamer, Instance, Module, Mux, ResetInserter, Signal
from amaranth.lib import cdc, io, wiring
from amaranth.lib.wiring import In

from ...hdl.ethernet.crossing import FromCore, Stamp, ToCore
from ...hdl.ethernet.station import PHY_PINS, Station
from ...hdl.ethernet.table import Load, Table
from ...hdl.pipeline import registered
from ...hdl.time.pulse_clock import PulseClock
from ...spec.ethernet.layout import CLOCK, EVENTS, RMII_HZ, Link
from ...spec.image import Image
from ...spec.link.capabilities import Capabilities
from ...spec.link.ethernet import STATUS
from ...spec.link.packets import ADC_FAULTS
from ...spec.link.registers import SOURCES
from ..part import Part

_SETTLING_BITS = 6  # a restart lasts 64 cycles, so that nothing from before it is still crossing at its end
# 25 ps each. The clock's pad has no direct way to the clock tree, so the data must be late too, or it is not held.
_RX_DELAY_STEPS = 127


class Ethernet(Part):
    """Its domain `rmii` is the PHY's clock, which whatever holds the top level must define, with no reset."""

    sources = ("ethernet",)

    def __init__(self, board: Capabilities, built_in: Image) -> None:
        super().__init__("source", "pacing", pins={"phy": PHY_PINS, "time": wiring.Signature({"pulse": In(1)})})
        self._clock_hz, self._built_in = board.clock_hz, built_in.outer_writes
        self.counted = {f"sv_{name}": Signal(name=name) for name in EVENTS}
        self.status = {
            each.name: Signal(each.width, name=each.name) for each in STATUS if each.name not in self.counted
        }

    def elaborate(self, platform: Any) -> Module:
        m, taps = Module(), self.taps
        station = Station(self._built_in, load_domain="load")
        awake, settling, restart = Signal(), Signal(_SETTLING_BITS + 1), Signal(init=1)
        m.submodules.station = DomainRenamer({"sync": "rmii", "load": "sync"})(ResetInserter(~awake)(station))
        m.submodules.waking = cdc.FFSynchronizer(Const(1), awake, o_domain="rmii", stages=4)
        m.d.sync += [settling.eq(Mux(taps.restart, 0, settling + ~settling[-1])), restart.eq(~settling[-1])]
        m.submodules.restarting = cdc.AsyncFFSynchronizer(restart, station.restart, o_domain="rmii", stages=4)
        wiring.connect(m, wiring.flipped(self.phy), station.pins)
        load = Signal(Load)
        m.d.comb += [station.load.eq(load), load.applied.eq(taps.applied)]
        m.d.sync += [load.write.eq(taps.writes.payload), load.valid.eq(taps.writes.valid)]

        m.submodules.from_core = from_core = FromCore()
        m.submodules.to_core = to_core = ToCore()
        wiring.connect(m, wiring.flipped(taps.inputs), from_core.inputs)
        wiring.connect(m, wiring.flipped(taps.results), from_core.results)
        wiring.connect(m, from_core.sampled, station.sampled)
        wiring.connect(m, from_core.verdicts, station.verdicts)
        wiring.connect(m, station.samples, to_core.fed)
        wiring.connect(m, to_core.samples, wiring.flipped(self.source.samples))
        for each in (from_core, to_core):
            m.d.comb += [each.restart.eq(restart), each.rmii_restart.eq(station.restart)]
            m.d.comb += each.last_channel.eq(taps.last_channel)
        frames = self.source.frames
        m.d.comb += [
            to_core.awaiting.eq(station.verdicts.ready),
            to_core.taken.eq(frames.valid & frames.ready),
            frames.valid.eq(to_core.offering),
            from_core.sampling.eq(self.pacing.paces),
        ]
        m.d.sync += frames.payload.sequence.eq(Mux(restart, 0, frames.payload.sequence + to_core.taken))

        self._pace(m, load, restart, from_core.stamp)
        self._report(m, station)
        return m

    def _pace(self, m: Module, load: Any, restart: Signal, stamp: Any) -> None:
        """Only a merging unit's image has a table for the clock. Without one the ADC keeps its own."""
        m.submodules.table = table = ResetInserter(restart)(Table(CLOCK, self._built_in))
        stopped = Signal(init=1)
        m.submodules.clock = clock = ResetInserter(stopped)(PulseClock(self._clock_hz))
        synch, frames = self.status["synchronised"], self.taps.frames
        m.d.sync += [stopped.eq(~table.ready), self.pacing.paces.eq(table.ready), self.pacing.tick.eq(clock.tick)]
        m.d.comb += [
            table.load.eq(load),
            clock.pulse.eq(self.time.pulse),
            clock.rate.eq(table.settings.rate),
            clock.offset_cycles.eq(table.settings.offset_cycles),
            synch.eq(Mux(clock.locked, table.settings.synch, 0)),
            self.pacing.all_inputs.eq(self.pacing.paces),
        ]

        # A frame can start after the next tick, so two stamps are kept, by the parity of their sequence numbers.
        stamps, odd = [Signal(Stamp, name=f"stamp_{k}") for k in range(2)], Signal()
        m.d.sync += odd.eq((odd ^ clock.tick) & ~stopped)
        for parity, each in enumerate(stamps):
            with m.If(clock.tick & (odd == parity)):
                m.d.sync += [each.count.eq(clock.count), each.synch.eq(synch)]
        started, frame = registered(m, frames.valid, "started"), Signal.like(frames.payload)
        with m.If(frames.valid):
            m.d.sync += frame.eq(frames.payload)
        with m.If(started):
            m.d.sync += stamp.eq(Mux(frame.sequence[0], stamps[1], stamps[0]))
            m.d.sync += stamp.failed.eq((frame.health & ADC_FAULTS.value).any())
        with m.If(registered(m, started, "stamped") & (stamp.count == 0) & self.pacing.paces):
            m.d.sync += self.status["second_sequence"].eq(frame.sequence)

    def _report(self, m: Module, station: Any) -> None:
        failed, link = Signal(), self.status["link"]
        pulses = zip(Cat(station.events, station.failed), [*self.counted.values(), failed], strict=True)
        for source, target in pulses:
            m.submodules += (crossing := cdc.PulseSynchronizer("rmii", "sync"))
            m.d.comb += crossing.i.eq(source)
            m.d.sync += target.eq(crossing.o)
        # The two bits may arrive a cycle apart, which matters to no reader.
        m.submodules.link = cdc.FFSynchronizer(station.link, link)
        publishing = self.pacing.paces | (self.taps.live.source == SOURCES.index("ethernet"))
        m.d.sync += self.source.trouble.eq(failed | publishing & (link != Link.UP))

    def pads(self, m: Module, platform: Any, top: Any) -> None:
        def pins(name: str, header: str, direction: str, *more: Any, pull: str = "NONE") -> Subsignal:
            return Subsignal(name, Pins(header, dir=direction, conn=("gpio", 0)), Attrs(PULLMODE=pull), *more)

        subsignals = [
            pins("clock", "12-", "i", Clock(RMII_HZ), pull="DOWN"),
            pins("tx", "10- 10+ 9-", "o", Attrs(SLEWRATE="FAST")),  # TX_EN, TXD0, TXD1
            pins("rx", "12+ 11- 11+", "i", pull="UP"),  # CRS_DV, RXD0, RXD1; as straps, all high mean "negotiate"
            pins("mdc", "13+", "o"),
            pins("mdio", "13-", "io", pull="UP"),
            pins("pulse", "8-", "i", pull="DOWN"),
        ]
        platform.add_resources([Resource("ethernet", 0, *subsignals, Attrs(IO_TYPE="LVCMOS33"))])
        port, phy = platform.request("ethernet", 0, dir="-"), top.phy
        m.domains.rmii = domain = ClockDomain(reset_less=True)
        pad = {
            name: io.Buffer(getattr(port, name).direction, getattr(port, name)) for name in (s.name for s in subsignals)
        }
        m.submodules += pad.values()
        m.d.comb += [domain.clk.eq(pad["clock"].i), top.time.pulse.eq(pad["pulse"].i), pad["mdc"].o.eq(phy.mdc)]
        m.d.comb += [pad["mdio"].o.eq(phy.mdio_o), pad["mdio"].oe.eq(phy.mdio_oe), phy.mdio_i.eq(pad["mdio"].i)]

        # Registers in the pads themselves, so that the pins' timing does not depend on placement.
        controls = {"i_SCLK": domain.clk, "i_SP": 1, "i_CD": 0}
        for inside, outside in zip(Cat(phy.tx_en, phy.txd), pad["tx"].o, strict=True):
            m.submodules += Instance("OFS1P3DX", i_D=inside, o_Q=outside, **controls)
        for inside, outside in zip(Cat(phy.crs_dv, phy.rxd), pad["rx"].i, strict=True):
            late = Signal()
            m.submodules += Instance("DELAYG", p_DEL_VALUE=_RX_DELAY_STEPS, i_A=outside, o_Z=late)
            m.submodules += Instance("IFS1P3DX", i_D=late, o_Q=inside, **controls)


PART = Ethernet
