"""The files of an exported publisher or subscriber, whose settings are built in."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace

from amaranth.lib.wiring import In

from ...golden.ethernet import subscriber as model
from ...golden.ethernet.publisher import publish
from ...hdl.bus.axi_ethernet import AxiPublisher, AxiSubscriber
from ...hdl.bus.ports import FlatComponent
from ...hdl.ethernet.publisher import Publisher
from ...hdl.ethernet.subscriber import Subscriber
from ...spec.ethernet import sampled_values, tables
from ...spec.ethernet.frames import Header, mac_bytes, mac_text
from ...spec.ethernet.plan import Plan
from ...spec.ethernet.sampled_values import QUANTITIES, Asdu, Quality, Synch
from . import sheet
from .module import module_files
from .notice import header
from .template import filled

Beat = dict[str, int]  # by the names of a stream's signals, from bit 0 of a vector up
_INSTANTS = 6
_WORD = 0xFFFF_FFFF


def files(kind: str, name: str, plan: Plan, clock_mhz: float) -> dict[str, str]:
    clock_hz, instants = round(clock_mhz * 1e6), _instants(plan)
    top: FlatComponent
    if kind == "publisher":
        top = AxiPublisher(Publisher(tables.publisher_writes(plan), clock_hz))
        streams = range(len(plan.streams))
        given = [{**beat, "tdest": stream} for each in instants for stream in streams for beat in _values(each)]
        expected = [beat for frame in publish(plan, [instants for _ in streams]) for beat in _octets(frame)]
        rows = [(each.sv_id, mac_text(each.header.destination), f"{each.header.appid:04X}") for each in plan.streams]
    else:
        top = AxiSubscriber(Subscriber(tables.subscriber_writes(plan, clock_hz), clock_hz))
        frames, receiver = _frames(plan, instants), model.Subscriber(plan)
        given = [*_octets(frames[-1], damaged=True), *(beat for frame in frames for beat in _octets(frame))]
        values = (beat for frame in frames for each in receiver.feed(frame) for beat in _values(each))
        expected = [{**beat, "tlast": int(beat["tid"] == len(QUANTITIES) - 1)} for beat in values]
        wanted = plan.ethernet.subscribe
        assert wanted
        rows = [(wanted.sv_id, wanted.destination or "any", "any" if wanted.appid is None else f"{wanted.appid:04X}")]
    sections = [
        sheet.title(name),
        f"Built in: {plan.profile.rate} samples/s and a clock of {clock_mhz:g} MHz, by which it times its repeats and "
        "timeouts. To change a setting, export again.",
        sheet.table("svID | Destination | APPID", ((sheet.as_text(sv_id), *rest) for sv_id, *rest in rows)),
        "## Ports",
        sheet.port_table(top.ports),
        *sheet.closing_sections(name, clock_mhz),
    ]
    return {
        **module_files(top, name, f"IEC 61850-9-2 {kind} with AXI4-Stream ports", software=False),
        f"{name}.md": "\n\n".join(sections) + "\n",
        **_bench(name, top, given, expected),
    }


def _instants(plan: Plan) -> list[model.Instant]:
    """Any values, across the end of a second."""
    chance, rate, qualities = random.Random(0), plan.profile.rate, [0, *(flag.value for flag in Quality)]
    return [
        model.Instant(
            (k - 2) % rate,
            Synch.GLOBAL,
            tuple(chance.getrandbits(32) - (1 << 31) for _ in QUANTITIES),
            tuple(chance.choice(qualities) for _ in QUANTITIES),
        )
        for k in range(_INSTANTS)
    ]


def _frames(plan: Plan, instants: Sequence[model.Instant]) -> list[bytes]:
    """The wanted stream, with another stream's frame and a doubled one among its own."""
    wanted = plan.ethernet.subscribe
    assert wanted
    destination = mac_bytes(wanted.destination or "01-0C-CD-04-00-00")
    start = Header(destination, bytes([2, 0, 0, 0, 0, 1]), 0x4000 if wanted.appid is None else wanted.appid)
    revision = 1 if wanted.revision is None else wanted.revision
    asdus = [Asdu(wanted.sv_id, each.count, revision, each.synch, each.values, each.qualities) for each in instants]
    asdus[2:2] = [asdus[1], replace(asdus[-1], sv_id=wanted.sv_id[:-1] + "ab"[wanted.sv_id.endswith("a")])]
    return [sampled_values.encode(sampled_values.Frame(start, (asdu,))) for asdu in asdus]


def _values(instant: model.Instant) -> list[Beat]:
    return [
        {"tdata": quality << 32 | value & _WORD, "tuser": instant.synch << 16 | instant.count, "tid": place}
        for place, (value, quality) in enumerate(zip(instant.values, instant.qualities, strict=True))
    ]


def _octets(frame: bytes, damaged: bool = False) -> list[Beat]:
    lasts = [int(place == len(frame) - 1) for place in range(len(frame))]
    return [{"tdata": octet, "tuser": damaged & last, "tlast": last} for octet, last in zip(frame, lasts, strict=True)]


def _bench(name: str, top: FlatComponent, given: Sequence[Beat], expected: Sequence[Beat]) -> dict[str, str]:
    connections, lines, bits = {}, [], []
    for prefix, vector, beats in (("s_axis", "in", given), ("m_axis", "out", expected)):
        lows: dict[str, int] = {}
        low = 0
        for signal in beats[0]:
            lows[signal], width = low, top.ports[f"{prefix}_{signal}"].member.shape
            connections[f"{prefix}_{signal}"] = f"{vector}[{low}+:{width}]"
            low += width
        bits.append(low)
        lines += [f"// {prefix}, from bit 0: {', '.join(lows)}", *(f"{_packed(beat, lows):x}" for beat in beats)]
    for port, each in top.ports.items():
        if port.startswith(("flags_", "event_")):
            connections[port] = f"{each.member.shape}'d0" if each.member.flow == In else ""
    bench = filled(
        "frames_bench.v",
        name=name,
        given=len(given),
        expected=len(expected),
        bits=max(bits),
        out_bits=bits[1],
        octets_out=int(isinstance(top, AxiPublisher)),
        connections=",\n      ".join(f".{port}({signal})" for port, signal in connections.items()),
    )
    return {
        f"{name}_tb.v": header(f"The test bench of {name}.") + bench,
        f"{name}_vectors.hex": header(f"For {name}_tb, a line to a beat.") + "\n".join(lines) + "\n",
    }


def _packed(beat: Beat, lows: Mapping[str, int]) -> int:
    return sum(beat[signal] << low for signal, low in lows.items())
