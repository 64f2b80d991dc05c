"""Everything between a PHY's pins and the core, on the PHY's clock."""

from typing import Any

from amaranth.hdl import Cat, Module, ResetInserter
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.layout import EVENTS, Link
from ..beats import SampleBeat
from .beats import ValueBeat, VerdictBeat, events
from .mdio import PhyManager
from .merger import Merger
from .publisher import Publisher
from .rmii import RmiiReceiver, RmiiTransmitter
from .subscriber import Subscriber
from .table import Load, Writes

PHY_PINS = wiring.Signature(
    {
        "tx_en": Out(1),
        "txd": Out(2),
        "mdc": Out(1),
        "mdio_o": Out(1),
        "mdio_oe": Out(1),
        "crs_dv": In(1),
        "rxd": In(2),
        "mdio_i": In(1),
    }
)


class Station(wiring.Component):
    """A merging unit takes its inputs from `sampled`. A republisher takes them from the line, and gives `samples`.

    `restart` must follow each image that is applied. It leaves the link up.
    """

    pins: Out(PHY_PINS)
    load: In(Load)
    restart: In(1)
    sampled: In(stream.Signature(ValueBeat))
    samples: Out(stream.Signature(SampleBeat))
    verdicts: In(stream.Signature(VerdictBeat))
    link: Out(Link)
    events: Out(events(EVENTS))
    failed: Out(1)  # pulses for an instant whose currents are invalid

    def __init__(self, built_in: Writes = (), load_domain: str = "sync") -> None:
        super().__init__()
        self._built_in, self._load_domain = tuple(built_in), load_domain

    def elaborate(self, platform: Any) -> Module:
        m, pins, restarted = Module(), self.pins, ResetInserter(self.restart)
        m.submodules.manager = manager = PhyManager()
        m.submodules.transmitter = transmitter = RmiiTransmitter()
        m.submodules.receiver = receiver = restarted(RmiiReceiver())
        m.submodules.subscriber = subscriber = restarted(Subscriber(self._built_in, load_domain=self._load_domain))
        m.submodules.merger = merger = restarted(Merger(self._built_in, load_domain=self._load_domain))
        m.submodules.publisher = publisher = restarted(Publisher(self._built_in, load_domain=self._load_domain))

        wiring.connect(m, receiver.octets, subscriber.octets)
        wiring.connect(m, merger.samples, wiring.flipped(self.samples))
        wiring.connect(m, wiring.flipped(self.verdicts), merger.verdicts)
        wiring.connect(m, merger.outputs, publisher.values)
        wiring.connect(m, merger.flags, publisher.flags)
        wiring.connect(m, publisher.octets, transmitter.octets)
        with m.If(merger.republishes):
            wiring.connect(m, subscriber.values, merger.inputs)
        with m.Else():
            wiring.connect(m, wiring.flipped(self.sampled), merger.inputs)
        m.d.comb += [
            *(part.load.eq(self.load) for part in (subscriber, merger, publisher)),
            *(getattr(pins, name).eq(getattr(manager, name)) for name in ("mdc", "mdio_o", "mdio_oe")),
            *(getattr(pins, name).eq(getattr(transmitter, name)) for name in ("tx_en", "txd")),
            *(getattr(receiver, name).eq(getattr(pins, name)) for name in ("crs_dv", "rxd")),
            manager.mdio_i.eq(pins.mdio_i),
            self.link.eq(manager.link),
            self.events.eq(Cat(transmitter.sent, subscriber.events)),
            self.failed.eq(merger.flags.valid & merger.flags.payload.failed),
        ]
        return m
