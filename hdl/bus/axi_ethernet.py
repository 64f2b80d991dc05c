"""The publisher and the subscriber of sampled values with flat AXI4-Stream ports, for somebody else's MAC."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.layout import FRAME_EVENTS, SAMPLE_EVENTS
from ...spec.formats import MAX_CHANNELS
from ..ethernet.beats import LAST_POSITION
from ..ethernet.publisher import Publisher
from ..ethernet.subscriber import Subscriber
from .ports import FlatComponent, Port

_EVENTS = {**FRAME_EVENTS, **SAMPLE_EVENTS}


def _stream(prefix: str, **signals: tuple[int, str]) -> dict[str, Port]:
    along, against = (In, Out) if prefix == "s_axis" else (Out, In)
    ports = {f"{prefix}_{name}": Port(along(width), meaning) for name, (width, meaning) in signals.items()}
    return {**ports, f"{prefix}_tvalid": Port(along(1), ""), f"{prefix}_tready": Port(against(1), "")}


_OCTETS = {
    "tdata": (8, "a frame from its destination address to the end of its data, with no preamble or FCS"),
    "tlast": (1, "high with its last byte"),
    "tuser": (1, "with `tlast`: the frame is damaged"),
}
_VALUES = {
    "tdata": (64, "from bit 0: a signed 32-bit value, in mA or 10 mV, and its 32-bit quality"),
    "tid": (3, "its place in the sample: 0 to 7 in turn, for IA, IB, IC, IN, UA, UB, UC and UN"),
    "tuser": (24, "from bit 0: the sample's smpCnt (16 bits) and smpSynch (8)"),
}


def _values(component: Any, prefix: str, beat: Any) -> list[tuple[Any, Any]]:
    fields = {"tdata": Cat(beat.value, beat.quality), "tid": beat.position, "tuser": Cat(beat.count, beat.synch)}
    return [(getattr(component, f"{prefix}_{name}"), field) for name, field in fields.items()]


def _octets(component: Any, prefix: str, beat: Any) -> list[tuple[Any, Any]]:
    fields = {"tdata": beat.octet, "tlast": beat.last, "tuser": beat.error}
    return [(getattr(component, f"{prefix}_{name}"), field) for name, field in fields.items()]


def _handshakes(component: Any, inward: Any, outward: Any) -> list[Any]:
    return [
        inward.valid.eq(component.s_axis_tvalid),
        component.s_axis_tready.eq(inward.ready),
        component.m_axis_tvalid.eq(outward.valid),
        outward.ready.eq(component.m_axis_tready),
    ]


class AxiPublisher(FlatComponent):
    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher
        flags = {
            "flags_saturated": Port(In(MAX_CHANNELS), "for GOOSE: a bit for each channel"),
            "flags_unsure": Port(In(MAX_CHANNELS), "the same"),
            "flags_failed": Port(In(1), "the source of the samples has failed"),
            "flags_valid": Port(In(1), "a pulse at each sampling instant, with which the flags count"),
        }
        values = _stream("s_axis", **_VALUES, tdest=(1, "the stream: 0 for the bay's first set, 1 for its second"))
        super().__init__("starts afresh", {**values, **flags, **_stream("m_axis", **_OCTETS)})

    def elaborate(self, platform: Any) -> Module:
        m = self.clocked_module()
        m.submodules.publisher = publisher = self._publisher
        values, flags = publisher.values.payload, publisher.flags
        m.d.comb += [field.eq(port) for port, field in _values(self, "s_axis", values)]
        m.d.comb += [port.eq(field) for port, field in _octets(self, "m_axis", publisher.octets.payload)]
        m.d.comb += [values.stream.eq(self.s_axis_tdest), *_handshakes(self, publisher.values, publisher.octets)]
        m.d.comb += [flags.payload[name].eq(getattr(self, f"flags_{name}")) for name, _ in flags.payload.shape()]
        m.d.comb += flags.valid.eq(self.flags_valid)
        return m


class AxiSubscriber(FlatComponent):
    def __init__(self, subscriber: Subscriber) -> None:
        self._subscriber = subscriber
        values = _stream("m_axis", **_VALUES, tlast=(1, "high with a sample's last value"))
        events = {f"event_{name}": Port(Out(1), f"a pulse to count {meaning}") for name, meaning in _EVENTS.items()}
        super().__init__("starts afresh", {**_stream("s_axis", **_OCTETS), **values, **events})

    def elaborate(self, platform: Any) -> Module:
        m = self.clocked_module()
        m.submodules.subscriber = subscriber = self._subscriber
        values = subscriber.values.payload
        m.d.comb += [field.eq(port) for port, field in _octets(self, "s_axis", subscriber.octets.payload)]
        m.d.comb += [port.eq(field) for port, field in _values(self, "m_axis", values)]
        m.d.comb += self.m_axis_tlast.eq(values.position == LAST_POSITION)
        m.d.comb += _handshakes(self, subscriber.octets, subscriber.values)
        m.d.comb += [getattr(self, f"event_{name}").eq(subscriber.events[name]) for name in _EVENTS]
        return m
