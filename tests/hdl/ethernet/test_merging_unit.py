"""From the ADC's samples and the core's results to the PHY's pins."""

import dataclasses
import itertools

import numpy as np
import open61850.goose
import pytest

from ctsat.golden.ethernet.subscriber import Instant
from ctsat.spec.errors import Refusal
from ctsat.spec.ethernet import tables
from ctsat.spec.ethernet.plan import plan
from ctsat.spec.ethernet.settings import Ethernet, Goose, Stream, Voltage
from ctsat.spec.formats import Status
from support.ethernet import bay_of, needs_tshark, tshark, write_pcap
from support.station import Bench, script

VOLTAGES = tuple(Voltage(f"U{k}", k, 1e5 * k, inverted=k == 6) for k in (5, 6, 7, 8))
LONG = "x" * 63
PLANS = {
    "four voltages": plan(
        Ethernet(voltage=VOLTAGES, stream=(Stream("S1", voltages=("U5", "U6", "U7", "U8")),)),
        bay_of("IA IB IC I0", [(0, 1, 2, 3, -1 / 3)]),
    ),
    "sums, marked": plan(
        Ethernet(
            voltage=VOLTAGES,
            stream=(Stream("S1", voltages=("U8", "U6", "U5")),),
            marking="questionable",
            invalid_code=2,
            tagged=False,
        ),
        bay_of("IA IB IC IN", [(2, 0, 1, 3, 1, True)], ratio=(4000, 1), rate=4800),
    ),
    "two sets in pairs, longest names": plan(
        Ethernet(
            "N" * 28,
            profile="F4800S2",
            stream=(Stream("S1", LONG + "1", neutral="N"), Stream("S2", LONG + "2", voltages=("", "U8"))),
            voltage=VOLTAGES[3:],
            goose=Goose(go_id=LONG),
        ),
        bay_of("A B C a b c N", [(0, 1, 2), (3, 4, 5)], rate=4800),
    ),
}
SIMPLE = plan(Ethernet(goose=Goose(stretch_ms=10)), bay_of(full_scale=131.072))


def instants(counts, failed=()):
    codes = np.random.default_rng(3).integers(-(1 << 17), 1 << 17, (len(counts), 8)).tolist()
    return [Instant(count, k % 3, tuple(codes[k]), (0x41 * (k in failed),) * 8) for k, count in enumerate(counts)]


@pytest.mark.parametrize(("name", "delay"), list(zip(PLANS, (0, 4, 3), strict=True)))
def test_frames_equal_the_model(name, delay):
    """Across a whole second, a skipped instant, a failed conversion and the recovery from them."""
    each, rate = PLANS[name], PLANS[name].profile.rate
    inputs = instants([*range(rate - 21, rate), *range(10), *range(11, 250)], failed={40})
    bench = Bench.running(each, delay, script(each, len(inputs)))
    bench.sample(inputs, 130e-6)
    assert bench.frames == bench.expected(inputs)
    assert len(bench.asdus) >= len(each.streams) * (len(inputs) - delay - 3)
    assert bench.events == {"sent": len(bench.departures)}
    assert [len(frame.flags) for _, frame in bench.messages[:1]] == [2 * len(each.bay.channels) + 1]


@needs_tshark
def test_tshark_reads_primary_values_and_their_qualities(tmp_path):
    results = script(SIMPLE, 3, rebuilt=0)
    results[1, 0] = (0, 200_000, 0, 0, Status.COMPENSATED)
    bench = Bench.running(SIMPLE, results=results)
    codes = (1000, -300, 5, 9, 9, 9, 9, 9)
    bench.sample([Instant(7, 2, codes), Instant(8, 2, codes), Instant(9, 0, codes, (0x41,) * 8)], 250e-6)
    path = write_pcap(tmp_path / "a.pcap", [each.frame for each in bench.departures])
    rows = tshark(path, "sv", "sv.smpCnt", "sv.smpSynch", "sv.meas_value", "sv.meas_quality")
    measured, rebuilt = (
        [400_000, -120_000, 2000, 282_000, 0, 0, 0, 0],
        [80_000_000, -120_000, 2000, 79_882_000, 0, 0, 0, 0],
    )
    good, failed = [0, 0, 0, 0x2000, 1, 1, 1, 1], [0x41, 0x41, 0x41, 0x2041, 1, 1, 1, 1]
    assert [[[int(text, 0) for text in field] for field in row] for row in rows] == [
        [[7], [2], measured, good],
        [[8], [2], rebuilt, good],
        [[9], [0], measured, failed],
    ]
    assert tshark(path, "goose", "goose.gocbRef")[0] == [["CTSATCT/LLN0$GO$gcbStatus"]]


def test_goose_stretches_each_flag_and_repeats():
    results = script(SIMPLE, 320, rebuilt=0)
    results["status"] = 0
    results["status"][[40, 60], 1] = Status.SATURATED  # at 10 and 15 ms
    results["status"][160, 2] = Status.UNSURE
    results["status"][240, 0] = Status.WATCHDOG
    bench = Bench.running(SIMPLE, results=results)
    began = bench.now
    bench.sample(instants(range(320)), 250e-6)
    bench.run(0.01)
    states = [list(group) for _, group in itertools.groupby(bench.messages, lambda each: each[1].state)]
    told = [("".join(str(int(flag)) for flag in group[0][1].flags), (group[0][0] - began) * 1e3) for group in states]
    flags = ["0000001", "0100001", "0000001", "0000011", "0000001", "0000000", "0000001", "0000000"]
    assert [text for text, _ in told] == flags
    starts, lateness = [0, 10, 25, 40, 50, 60, 70, 86.75], [0.05, 0.05, 1.3, 0.05, 1.3, 0.05, 1.3, 1.1]
    assert all(0 <= time - start <= most for (_, time), start, most in zip(told, starts, lateness, strict=True)), told
    for number, group in enumerate(states, 1):
        assert [(frame.state, frame.sequence, frame.time) for _, frame in group] == [
            (number, k, group[0][1].time) for k in range(len(group))
        ]
        assert int.from_bytes(group[0][1].time[:7]) / (1 << 24) == pytest.approx(group[0][0] - began, abs=1e-3)
    assert np.diff([time for time, _ in states[1]]) * 1e3 == pytest.approx([2, 4, 8], abs=1.01)
    for (time, frame), (following, _) in itertools.pairwise(bench.messages):
        assert following - time < frame.time_to_live_ms / 1e3
    assert all(open61850.goose.decode_goose_frame(each.frame, strict=True) for each in bench.departures[1:2])


@pytest.mark.slow
def test_goose_settles_to_its_heartbeat():
    bench = Bench.running(SIMPLE)
    bench.run(3.2)
    assert np.diff([time for time, _ in bench.messages]) * 1e3 == pytest.approx([*2 ** np.arange(1, 11), 1024], abs=1)


def test_an_image_takes_effect_whole_and_one_without_tables_silences_it():
    other = dataclasses.replace(PLANS["sums, marked"], goose=None)
    bench, inputs = Bench.running(SIMPLE), instants(range(3))
    bench.load(tables.writes(other, 0, 0, 50_000_000), apply=False)
    bench.sample(inputs, 100e-6)
    assert bench.frames == bench.expected(inputs)

    bench.departures.clear()
    bench.configure(other)
    bench.sample(inputs, 100e-6)
    assert [each.frame for each in bench.departures] == bench.expected(inputs)

    bench.departures.clear()
    bench.load([])
    bench.sample(inputs, 1e-3)
    assert bench.departures == []


def test_a_method_that_would_be_late_is_refused():
    assert tables.writes(SIMPLE, 7, 5000, 120_000_000)
    with pytest.raises(Refusal, match=r"looks 8 samples ahead.* 2\.1\d ms late; protection allows 2 ms"):
        tables.writes(SIMPLE, 8, 5000, 120_000_000)
