"""The whole ULX3S from power-up, with no host: from the ADC's pins, or the PHY's, to the PHY's pins."""

import dataclasses
import os
from datetime import datetime
from pathlib import Path

import numpy as np
import open61850.goose
import open61850.pcap
import open61850.sv
import pytest

from ctsat.golden import core
from ctsat.golden.ethernet.merger import merge
from ctsat.golden.ethernet.publisher import publish
from ctsat.golden.ethernet.subscriber import Instant, Subscriber
from ctsat.host.bay.ethernet import ethernet_of
from ctsat.host.bay.read import read_bay
from ctsat.host.bay.wiring import wired
from ctsat.host.bench.ethernet import CASES, saturated_currents, setup_of
from ctsat.host.board import capture, device
from ctsat.host.board.link import Link
from ctsat.host.records.capture.packets import read_packets
from ctsat.host.records.read import read_recording
from ctsat.host.records.recording import Channel
from ctsat.host.records.write import write_recording
from ctsat.sim.adc.part import Fault
from ctsat.sim.board.simulated import SimulatedBoard
from ctsat.sim.ethernet.phy import Partner
from ctsat.sim.ethernet.traffic import Traffic
from ctsat.spec.ethernet import goose, layout
from ctsat.spec.ethernet.plan import plan
from ctsat.spec.ethernet.sampled_values import decode
from ctsat.spec.ethernet.settings import Ethernet, Subscription
from ctsat.spec.link.converters import CONVERTERS, Calibration
from ctsat.spec.link.setup import usual_setup
from support.boards import ULX3S, Cable
from support.ethernet import bay_of, needs_tshark, tshark, write_pcap
from support.records import ctsat
from support.station import Bench

BOARD = ULX3S.with_ethernet()
EXAMPLES = Path(__file__).parents[2] / "examples"
MERGING_UNIT, REPUBLISHER = EXAMPLES / "merging-unit.toml", EXAMPLES / "republisher.toml"
REAL_CAPTURE = os.environ.get("CTSAT_REAL_CAPTURE")  # of the stream A1MU0101, from GitHub's KaeroDot/EPMDigitalITsw
FAULT = ("--three-phase", "--current", 90, "--saturation-voltage", 200, "--inception", 0.045, "--duration", 0.07)
needs_real_capture = pytest.mark.skipif(not REAL_CAPTURE, reason="CTSAT_REAL_CAPTURE names no file")
ONLY_DETECTS = {"method": "none", "detector": "moment"}  # a short program is soon loaded


def setup_from(path):
    file = read_bay(path)
    bay = wired(file, usual_setup(BOARD).settings)
    return setup_with(bay, ethernet_of(file, bay), file.name)


def setup_with(bay, ethernet, name="", board=BOARD):
    setup = usual_setup(board).with_bay(bay, name, ethernet)
    return dataclasses.replace(setup, source="ethernet") if ethernet.subscribe else setup


def modelled(setup, inputs):
    planned, image = plan(setup.ethernet, setup.wired), setup.image(BOARD)
    return publish(planned, merge(planned, image.delay, inputs, lambda codes: core.run(image, codes)))


def merged_by_the_model(setup, signal):
    held = np.pad(signal, ((0, setup.image(BOARD).delay), (0, 8 - signal.shape[1])), "edge")
    held[:, signal.shape[1] :] = 0
    codes = CONVERTERS[setup.source].quantise(held)
    samples = np.stack([setup.calibration_of(k).apply(codes[:, k]) for k in range(8)], axis=1)
    return modelled(setup, [Instant(k, 0, tuple(row)) for k, row in enumerate(samples.tolist())])


def republished_by_the_model(setup, frames):
    subscriber = Subscriber(plan(setup.ethernet, setup.wired))
    inputs = [instant for frame in frames for instant in subscriber.feed(frame)]
    return modelled(setup, inputs + [subscriber.fill() for _ in range(setup.image(BOARD).delay)])


def sampled_values_in(path):
    return [frame for _, frame in read_packets(path, []) if decode(frame)]


def contents(frames):
    return [(a.count, a.synch, a.values, a.qualities) for frame in frames for a in decode(frame).asdus]


def by_tshark(path):
    rows = tshark(path, "sv", "sv.smpCnt", "sv.smpSynch", "sv.meas_value", "sv.meas_quality")
    numbers = ([tuple(int(text, 0) for text in field) for field in row] for row in rows)
    return [(count, synch, values, qualities) for (count,), (synch,), values, qualities in numbers]


def by_open61850(path):
    found = (open61850.sv.decode_sv_frame(each.data) for each in open61850.pcap.read_pcap(path))
    asdus = (asdu for each in found if each for asdu in each[1].asdus)
    return [(a.smp_cnt, a.smp_synch, *zip(*open61850.sv.decode_int32_samples(a.sample), strict=True)) for a in asdus]


def state_of(board):
    cable = Cable(board)
    return device.read_state(Link(cable, cable.clock))


@pytest.fixture
def fault(tmp_path, capsys):
    """A recording with voltages, and its true phase currents in primary amperes."""
    ctsat(capsys, "simulate", tmp_path / "currents.cfg", *FAULT)
    recording = read_recording(tmp_path / "currents.cfg")
    angles = 100 * np.pi * recording.time - 2 * np.pi / 3 * np.arange(3)[:, None]
    volts = [Channel(f"U{name}", 90 * np.sin(angle), "kV") for name, angle in zip("ABC", angles, strict=True)]
    write_recording(tmp_path / "fault.cfg", dataclasses.replace(recording, channels=(*recording.channels, *volts)))
    truth = np.genfromtxt(tmp_path / "currents.truth.csv", delimiter=",", names=True)
    return tmp_path / "fault.cfg", 200 * np.stack([truth[f"I{name}true_primary"] for name in "ABC"], axis=1)


def error_of(sent, truth):
    return np.sqrt(np.mean((np.array([values[:3] for _, _, values, _ in sent]) / 1000 - truth) ** 2))


@pytest.mark.slow
@needs_tshark
def test_a_recording_at_the_adc_leaves_as_the_models_frames(fault, tmp_path, capsys):
    (record, truth), out = fault, tmp_path / "out.pcap"
    said = ctsat(capsys, "board", "simulate", "ulx3s", record, "--bay", MERGING_UNIT, "--pcap", out)
    assert "280 frames of sampled values" in said.out
    assert "0 timing violations" in said.err

    recorded = np.stack([channel.values for channel in read_recording(record).channels], axis=1)
    expected = merged_by_the_model(setup_from(MERGING_UNIT), recorded / ([500] * 4 + [200] * 3))
    assert sampled_values_in(out) == expected
    sent = by_tshark(out)
    assert sent == by_open61850(out) == contents(expected)

    # Without the model: the voltages are the recording's, and the currents are nearer the truth than it is.
    assert np.array([values[4:7] for _, _, values, _ in sent]) / 1e5 == pytest.approx(recorded[:, 4:], abs=0.01)
    assert {qualities for *_, qualities in sent} == {(0,) * 8}
    assert error_of(sent, truth) < 0.5 * np.sqrt(np.mean((200 * recorded[:, :3] - truth) ** 2))
    stamps = [stamp / 1e9 for stamp, frame in read_packets(out, []) if decode(frame)]
    late = stamps - (np.arange(280) + setup_from(MERGING_UNIT).image(BOARD).delay) / 4000
    assert 0 < late.min() < late.max() < 250e-6

    told = [[flag == "1" for flag in flags] for (flags,) in tshark(out, "goose", "goose.boolean")]
    assert (any(told[0][:3]), any(told[-1][:3]), {flags[-1] for flags in told}) == (False, True, {True})
    messages = [frame for _, frame in read_packets(out, []) if goose.decode(frame)]
    assert all(open61850.goose.decode_goose_frame(frame, strict=True) for frame in messages)


@pytest.mark.slow
@needs_tshark
def test_a_stream_leaves_as_the_models_frames(fault, tmp_path, capsys):
    (record, truth), given, out = fault, tmp_path / "in.pcapng", tmp_path / "out.pcapng"
    ctsat(capsys, "convert", record, given, "--bay", MERGING_UNIT)
    (bay := tmp_path / "bay.toml").write_text(REPUBLISHER.read_text().replace("A1MU0101", "F1_0MU0101"))
    ctsat(capsys, "board", "simulate", "ulx3s", given, "--bay", bay, "--pcap", out)
    expected = republished_by_the_model(setup_from(bay), sampled_values_in(given))
    assert sampled_values_in(out) == expected
    theirs, sent = by_tshark(given), by_tshark(out)
    assert sent == by_open61850(out) == contents(expected)
    assert sent[:170] == theirs[:170]  # before the fault
    assert [(*each[:2], each[2][4:], each[3]) for each in sent] == [(*e[:2], e[2][4:], e[3]) for e in theirs]
    assert error_of(sent, truth) < 0.5 * error_of(theirs, truth)


@pytest.mark.slow
def test_two_sets_in_pairs_from_the_other_adc():
    setup = setup_of(CASES["Merging unit, two sets in pairs"])
    setup = dataclasses.replace(setup, source="max11125", calibration=(Calibration(-1.01, 0.002),))
    signal = saturated_currents(setup) / setup.settings.full_scale
    traffic = Traffic(BOARD, setup)
    assert [each.frame for each in traffic.merged(signal) if decode(each.frame)] == merged_by_the_model(setup, signal)
    assert traffic.board.violations == []


@pytest.mark.slow
@needs_tshark
@needs_real_capture
def test_a_real_merging_units_stream_is_republished_bit_for_bit(tmp_path, capsys):
    out = tmp_path / "out.pcap"
    ctsat(capsys, "board", "simulate", "ulx3s", REAL_CAPTURE, "--bay", REPUBLISHER, "--pcap", out, "--seconds", 0.06)
    sent = by_tshark(out)
    assert len(sent) == pytest.approx(240, abs=4)
    assert sent == by_open61850(out) == by_open61850(REAL_CAPTURE)[: len(sent)]


@pytest.mark.slow
@needs_real_capture
def test_so_is_all_of_it_with_the_model_in_the_compensators_place():
    """The whole board would take ten minutes over its two seconds."""
    setup, frames = setup_from(REPUBLISHER), [frame for _, frame in read_packets(Path(REAL_CAPTURE), [])]
    planned, image, results = plan(setup.ethernet, setup.wired), setup.image(BOARD), []
    subscriber = Subscriber(planned)
    inputs = [instant for frame in frames for instant in subscriber.feed(frame)]
    merge(planned, image.delay, inputs, lambda codes: results.append(core.run(image, codes)) or results[0])
    bench = Bench.running(planned, image.delay, results[0])
    bench.play(frames, 40e-6)
    bench.run(layout.TIMEOUT_SECONDS + image.delay / 4000)
    assert bench.events["received"] == 8400
    assert contents(bench.frames)[:8400] == by_open61850(REAL_CAPTURE)


@pytest.mark.slow
def test_a_dead_adc_goes_out_as_invalid_and_a_pulled_cable_lowers_health():
    traffic = Traffic(BOARD, setup_with(bay_of(**ONLY_DETECTS), Ethernet()))
    board, departures = traffic.board, []
    board.play(np.full((1, 3), 0.01), 4000)
    for until, then in ((1.1e-3, Fault.DEAD), (2.1e-3, Fault.NONE), (4.2e-3, Fault.NONE)):
        departures += traffic.until(until)
        board.parts["ad7606"].fail(then)
    sent = contents(each.frame for each in departures if decode(each.frame))
    assert [count for count, *_ in sent] == list(range(17 - traffic.delay))
    bad = [count for count, _, _, qualities in sent if qualities[:3] != (0, 0, 0)]
    assert bad[:4] == [5, 6, 7, 8]
    assert bad[-1] <= 10  # the part is reset
    assert {sent[count][3][:4] for count in bad} == {(0x41, 0x41, 0x41, 0x2041)}
    assert [frame.flags[-1] for each in departures if (frame := goose.decode(each.frame))][:2] == [True, False]

    traffic.phy.plug(board.seconds, Partner.UNPLUGGED)
    board.run(200e-6)
    status = state_of(board).status
    assert (status["link"], status["healthy"], status["synchronised"]) == (layout.Link.DOWN, 0, 0)
    assert status["sv_sent"] >= len(departures)


@pytest.mark.slow
def test_a_host_turns_a_merging_unit_into_a_republisher_and_reads_its_counters():
    bay = bay_of(**ONLY_DETECTS)
    traffic = Traffic(BOARD, setup_with(bay, Ethernet("A")))
    own = [each.frame for each in traffic.merged(np.linspace(-0.1, 0.1, 24).reshape(8, 3))]
    frames = [frame for frame in own if decode(frame)]
    cable, setup = Cable(traffic.board), setup_with(bay, Ethernet("B", subscribe=Subscription("AMU0101")))
    device.apply(Link(cable, cable.clock), setup.image(BOARD))
    traffic.phy.receive()

    foreign = next(frame for frame in own if goose.decode(frame))
    given = [*frames[:3], frames[2], frames[0], frames[4][:-1], foreign, *frames[5:]]
    departures = traffic.republished((traffic.now + 250e-6, frame) for frame in given)
    sent = contents(each.frame for each in departures if decode(each.frame))
    assert [each for each in sent if not each[3][0]] == contents(frames[:3] + frames[5:])
    status = state_of(traffic.board).status
    counted = {"received": 6, "doubled": 1, "late": 1, "malformed": 1, "foreign": 1, "lost": 2, "damaged": 0}
    assert {name: status[f"sv_{name}"] for name in counted} == counted
    assert traffic.board.violations == []


@pytest.mark.slow
def test_the_pulse_sets_the_instant_at_the_adcs_pins_and_a_captures_time():
    """Locking takes two seconds, so the board has a slow clock and the PHY's starts late. The input is a ramp, whose
    published value tells when the ADC took it. These settings are built in."""
    board = dataclasses.replace(BOARD, clock_hz=6_000_000, baud=1_000_000)
    setup = setup_with(bay_of(**ONLY_DETECTS), Ethernet(clock="global", input_delay_us=20), board=board)
    simulated, first, fast = SimulatedBoard(board, setup), 0.00213, 1 + 50e-6
    simulated.clock_phy(False)
    traffic = Traffic(board, setup, simulated)
    started = simulated.seconds - traffic.now - 1 / 4000
    simulated.play(np.arange(30_000)[:, None] / 32768, 1e8)  # a step every 10 ns of the board's, for 300 µs
    for second in range(3):
        simulated.run(first + second * fast - simulated.seconds)
        top = simulated.seconds
        simulated.pulse(True)
        simulated.run(1e-4)
        simulated.pulse(False)
    simulated.events()
    simulated.clock_phy(True)
    sent = contents(each.frame for each in traffic.until(traffic.now + 5e-3) if decode(each.frame))
    assert len(sent) > 10
    assert {synch for _, synch, *_ in sent} == {2}
    for count, _, values, _ in sent:
        taken = started + (values[0] / 1000 / 400 / 500 * 32768 + 1) * 1e-8
        late = (taken - top - count / 4000 * fast - 20e-6 + 150e-6) % 300e-6 - 150e-6
        assert 0 < late * board.clock_hz < 17  # 0.14 µs at the real clock

    cable = Cable(simulated)
    link = Link(cable, cable.clock)
    newest, now = link.frames()[-1], simulated.seconds - top  # before any reply, behind which frames would queue
    time = capture.time_of(newest.sequence, device.read_state(link), datetime(2026, 1, 1, 12, 0, 0, 300_000))
    assert time.microsecond % 250 == 0
    assert time.microsecond / 1e6 == pytest.approx(now, abs=1.5e-3)
    assert simulated.violations == []


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--pcap", "a.pcap"], "needs --bay"),
        (["--bay", REPUBLISHER], "a republisher needs --pcap"),
        (["--bay", MERGING_UNIT, "--seconds", 1], "--seconds needs --pcap"),
        (["--bay", MERGING_UNIT, "--pcap", "a.csv"], "must name a .pcap"),
        (["--bay", MERGING_UNIT, "--pcap", "a.pcap", "--seconds", "nan"], "positive number"),
        (["--bay", MERGING_UNIT, "--pcap", "a.pcap", "--channel", "IA"], "--channel has no use"),
        (["--bay", MERGING_UNIT, "--pcap", "in.pcap"], "overwrite an input"),
        (["--bay", REPUBLISHER, "--pcap", "a.pcap"], "no frame in it is of the stream"),
    ],
)
def test_what_cannot_be_simulated_is_refused_and_nothing_is_written(words, cause, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planned = plan(Ethernet(), bay_of())
    write_pcap(Path("in.pcap"), publish(planned, [[Instant(k, 0, (0,) * 8) for k in range(9)]]))
    assert cause in ctsat(capsys, "board", "simulate", "ulx3s", "in.pcap", *words, status=2).err
    assert [path.name for path in tmp_path.iterdir()] == ["in.pcap"]
