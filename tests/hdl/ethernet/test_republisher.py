"""From the PHY's pins, through the subscriber, back to the pins."""

import dataclasses
import random
import zlib

import open61850.sv
import pytest

from ctsat.golden.ethernet.subscriber import Subscriber
from ctsat.sim.ethernet.phy import with_fcs
from ctsat.spec.ethernet.frames import Header, element, wrap
from ctsat.spec.ethernet.plan import plan
from ctsat.spec.ethernet.sampled_values import ETHER_TYPE, Asdu, Frame, Quality, decode, encode
from ctsat.spec.ethernet.settings import Ethernet, Subscription
from support.ethernet import bay_of
from support.station import Bench, script

HEADER = Header(bytes.fromhex("010ccd040005"), bytes.fromhex("020000000009"), 0x4005)
EXACT = Subscription("THEIRS", "01-0C-CD-04-00-05", 0x4005, 3)
PLAN = plan(Ethernet(subscribe=EXACT), bay_of())


def asdu(count, **changes):
    """Its values follow from its count, so that any sample that goes out can be checked."""
    draw = random.Random(count)
    values = (
        *(draw.randrange(-(10**8), 10**8) for _ in range(4)),
        *(draw.randrange(-(2**31), 2**31) for _ in range(4)),
    )
    qualities = (0, 0x800, 0, Quality.DERIVED.value * (count % 2), *(draw.getrandbits(32) for _ in range(4)))
    return dataclasses.replace(Asdu("THEIRS", count, 3, count % 256, values, qualities), **changes)


def frame(*counts, header=HEADER, **changes):
    return encode(Frame(header, tuple(asdu(count, **changes) for count in counts)))


def republished(each, frames, delay=0, rebuilt=0.5, period=60e-6):
    bench, model = Bench.running(each, delay, script(each, 8 * len(frames), rebuilt=rebuilt)), Subscriber(each)
    bench.play(frames, period)
    assert bench.frames == bench.expected([instant for octets in frames for instant in model.feed(octets)])
    events = bench.events
    del events["sent"]
    return bench, events, +model.events


def untouched(asdus):
    return all((a.values, a.qualities, a.synch) == ((b := asdu(a.count)).values, b.qualities, b.synch) for a in asdus)


@pytest.mark.parametrize(
    ("settings", "bay", "delay"),
    [
        ({}, bay_of(), 0),
        ({"marking": "substituted"}, bay_of("IC IB IA IN", [(2, 1, 0, 3, 1, True)]), 2),
        ({"profile": "F4800S2"}, bay_of("IA IB IC IN", [(0, 1, 2, 3)], rate=4800), 5),
    ],
)
def test_frames_equal_the_model(settings, bay, delay):
    """With a gap, an invalid current and one beyond full scale, and the recovery from them."""
    each = plan(Ethernet(subscribe=EXACT, **settings), bay)
    rate = each.profile.rate
    frames = [frame(count) for count in (*range(rate - 30, rate), *range(20), *range(22, 30))]
    frames += [frame(30, qualities=(0, 2, *[0] * 6)), frame(31), frame(32, values=(-(2**31), *[0] * 7))]
    frames += [frame(count, count + 1) for count in range(33, 260, 2)]
    bench, events, expected = republished(each, frames, delay)
    assert events == expected == {"received": 289, "lost": 2, "invalid": 1}
    assert {a.sv_id for a in bench.asdus} == {"CTSATMU0101"}
    assert untouched(a for a in bench.asdus if 33 <= a.count < 190)
    assert not untouched(a for a in bench.asdus if a.count > 230)


def test_a_derived_neutral_gains_the_corrections_and_a_measured_one_does_not():
    bench, _, _ = republished(PLAN, [frame(count) for count in range(20)], rebuilt=1)
    for sent in bench.asdus:
        given = asdu(sent.count)
        gained = max(-(2**31), min(given.values[3] + sum(sent.values[:3]) - sum(given.values[:3]), 2**31 - 1))
        assert sent.values[3] == (gained if sent.count % 2 else given.values[3])
        assert (sent.values[4:], sent.qualities) == (given.values[4:], given.qualities)


@pytest.mark.parametrize("sv_id", ["4", "x" * 64])
def test_other_makers_layouts(sv_id):
    """By another encoder: optional fields, security, tags, several ASDUs, lengths of each form, and a PRP trailer."""
    frames, count = [], 0
    for asdus, vlan, trailer in ((1, None, b""), (2, 7, b"\0\1\xa0\x6c\x88\xfb"), (8, 0, bytes(40))):
        given = [asdu(count + k) for k in range(asdus)]
        data = [open61850.sv.encode_int32_samples(list(zip(a.values, a.qualities, strict=True))) for a in given]
        optional = {"dat_set": "", "smp_rate": 80, "smp_mod": 0, "gm_identity": bytes(8)}
        theirs = [
            open61850.sv.SvAsdu(sv_id, a.count, count, a.synch, d, **optional) for a, d in zip(given, data, strict=True)
        ]
        addresses = {"dst_mac": f"02:00:00:00:00:0{asdus}", "src_mac": "02:00:00:00:00:01", "app_id": asdus}
        pdu = open61850.sv.SvPDU(theirs, security=bytes(130))
        frames.append(open61850.sv.encode_sv_frame(pdu, **addresses, vlan_id=vlan, vlan_priority=vlan) + trailer)
        count += asdus
    bench, events, _ = republished(plan(Ethernet(subscribe=Subscription(sv_id)), bay_of()), frames, rebuilt=0)
    assert events == {"received": 11}
    assert untouched(bench.asdus)


def built(fields, count=b"\1", after=b""):
    asdus = element(0xA2, element(0x30, b"".join(element(*field) for field in fields)))
    return wrap(HEADER, ETHER_TYPE, element(0x60, element(0x80, count) + asdus + after))


FIELDS = [(0x80, b"THEIRS"), (0x82, b"\0\2"), (0x83, b"\0\0\0\3"), (0x85, b"\1"), (0x87, bytes(64))]
REFUSED = {
    "foreign": [
        frame(2, sv_id="THEIRs"),
        frame(2, sv_id="THEIR"),
        frame(2, sv_id="THEIRS2"),
        frame(2, revision=0x0100_0003),
        frame(2, header=dataclasses.replace(HEADER, appid=0x4105)),
        frame(2, header=dataclasses.replace(HEADER, destination=bytes.fromhex("010ccd040004"))),
        frame(2, header=dataclasses.replace(HEADER, simulated=True)),
        encode(Frame(HEADER, (asdu(2), asdu(3, sv_id="OTHERS")))),
        wrap(HEADER, 0x88B8, bytes(50)),
        bytes(9000),
    ],
    "malformed": [
        *(built(FIELDS[:k] + FIELDS[k + 1 :]) for k in range(5)),
        *(built([*FIELDS, field]) for field in FIELDS),
        built([*FIELDS, (0x9F, b"")]),
        built([*FIELDS[:4], (0x87, bytes(72))]),
        built([FIELDS[0], (0x82, b"\2"), *FIELDS[2:]]),
        built(FIELDS, count=b"\2"),
        built(FIELDS, after=b"\x81"),
        built(FIELDS, after=b"\x81\x80"),
        built(FIELDS, after=b"\x81\x01"),
        built(FIELDS, after=b"\xa2\x00"),
        wrap(HEADER, ETHER_TYPE, element(0x60, element(0x80, b"\0") + element(0xA2, b""))),
        frame(2)[:-1],
        wrap(HEADER, ETHER_TYPE, built(FIELDS)[26:] + b"xy")[:-1],
    ],
    "doubled": [frame(1)],
    "late": [frame(0), frame(2002)],
    "miscounted": [frame(4000), frame(0x2002)],
}


@pytest.mark.parametrize("event", REFUSED)
def test_what_is_refused_is_counted_and_leaves_no_trace(event):
    assert len(decode(built(FIELDS)).asdus) == 1
    bench, events, expected = republished(PLAN, [frame(0), frame(1), *REFUSED[event], frame(2), frame(3)], rebuilt=0)
    assert events == expected == {"received": 4, event: len(REFUSED[event])}
    assert untouched(bench.asdus)


@pytest.mark.parametrize(("size", "event"), [(59, "damaged"), (60, "foreign")])
def test_a_runt_is_damaged_although_its_fcs_is_right(size, event):
    bench = Bench.running(PLAN)
    bench.play([bytes(size) + zlib.crc32(bytes(size)).to_bytes(4, "little")], raw=True)
    assert {name: count for name, count in bench.events.items() if name != "sent"} == {event: 1}


def test_a_frame_with_any_wrong_bit_or_cut_short_is_counted_as_damaged():
    whole, bench = with_fcs(frame(5)), Bench.running(PLAN)
    flipped = [whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :] for at in range(len(whole))]
    cut = [whole[:end] for end in range(1, len(whole))]
    bench.play([*flipped, *cut, whole], raw=True)
    assert (bench.events["damaged"], bench.events["received"]) == (len(flipped) + len(cut), 1)
    assert [a.count for a in bench.asdus] == [5]


def mutated(draw, octets):
    octets = bytearray(octets)
    for _ in range(draw.choice([1, 1, 2, 4])):
        at = draw.randrange(12, min(len(octets), draw.choice([60, 60, 300])))
        byte = draw.choice([0, 1, 0x30, 0x80, 0x81, 0x82, 0x87, 0xA2, octets[at] ^ 1, draw.randrange(256)])
        octets[at : at + draw.choice([0, 1, 1, 1, 1, 2])] = bytes([byte] * draw.choice([0, 1, 1, 1, 1]))
    return bytes(octets)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))])
def test_seeded_damage_under_a_right_fcs_is_taken_as_the_model_takes_it(seed):
    draw, frames = random.Random(seed), []
    for count in range(0, 1200, 3):
        frames += [frame(count), mutated(draw, frame(count + 1)), mutated(draw, frame(count + 1, count + 2))]
    bench, model = Bench.running(PLAN), Subscriber(PLAN)
    inputs, dropped = [], 0
    for octets in frames:  # a damaged count can make the stream seem to stop, which is another test's business
        trial = Subscriber(PLAN)
        if any(abs(instant.count - inputs[-1].count) > 6 for instant in trial.feed(octets) if inputs):
            dropped += 1
            continue
        inputs += model.feed(octets)
        bench.phy.send(bench.now + 40e-6 * (bench.phy.backlog + 1), with_fcs(octets))
    bench.play([])
    events = bench.events
    assert bench.frames == bench.expected(inputs)
    assert dropped < 100 < min(events["foreign"], events["malformed"])
    assert events["foreign"] + events["malformed"] == model.events["foreign"] + model.events["malformed"]
    assert all(events[name] == model.events[name] for name in ("received", "lost", "doubled", "late", "damaged"))


def test_foreign_traffic_at_line_rate_delays_nothing():
    draw, frames = random.Random(1), []
    empty_fields = built([*[(0x81, b"")] * 300, (0x80, b"OTHERS")])  # the parser's hardest work
    for count in range(60):
        frames += [frame(count), empty_fields, *(draw.randbytes(60) for _ in range(20)), frame(9, sv_id="OTHERS")]
    bench, events, _ = republished(PLAN, frames, rebuilt=0, period=0)
    assert events["received"] == 60 == len(bench.asdus)
    assert events["foreign"] == 60 * 22
    departures = [each.end for each in bench.departures if decode(each.frame)]
    assert max(end - arrival for end, arrival in zip(departures, bench.phy.arrivals()[::23], strict=True)) < 25e-6


def test_a_burst_that_outruns_the_core_loses_whole_frames():
    bench = Bench.running(PLAN, core_seconds=40e-6)
    bench.play([frame(count, count + 1) for count in range(0, 200, 2)])
    bench.run(2e-3)
    events = bench.events
    assert events["overflowed"] > 50
    assert events["received"] == 200 - 2 * events["overflowed"] == len(bench.asdus)
    assert untouched(bench.asdus)


def test_a_stream_that_stops_goes_out_as_invalid_and_may_return_with_any_count():
    each = plan(Ethernet(subscribe=EXACT, invalid_code=2), bay_of())
    bench, model = Bench.running(each, delay=2, results=script(each, 100)), Subscriber(each)
    before, after = [frame(count) for count in range(3990, 3996)], [frame(count) for count in range(3000, 3006)]
    bench.play(before, 250e-6)
    bench.run(8e-3)
    bench.play(after, 250e-6)
    fillers = [(d.start, a) for d in bench.departures if (f := decode(d.frame)) and (a := f.asdus[0]).qualities[0]]
    inputs = [instant for octets in before for instant in model.feed(octets)] + [model.fill() for _ in fillers]
    assert bench.frames == bench.expected(inputs + [instant for octets in after for instant in model.feed(octets)])
    assert [(a.count, a.synch, a.qualities) for _, a in fillers[3:5]] == [(3999, 0, (0x42,) * 8), (0, 0, (0x42,) * 8)]
    assert fillers[10][0] - fillers[0][0] == pytest.approx(2.5e-3, abs=1e-7)
    assert (bench.events["outages"], bench.events["late"], bench.messages[-1][1].flags[-1]) == (1, 0, False)


def test_a_derived_neutral_that_is_invalid_gains_no_correction():
    invalid = (0, 0, 0, Quality.DERIVED.value | 1, 0, 0, 0, 0)
    bench, _, _ = republished(PLAN, [frame(count, qualities=invalid) for count in range(4)], rebuilt=1)
    assert [sent.values[:3] != asdu(sent.count).values[:3] for sent in bench.asdus] == [True] * 4
    assert [sent.values[3] for sent in bench.asdus] == [asdu(count).values[3] for count in range(4)]
