"""Captures that ctsat writes, as tshark reads them."""

from datetime import datetime

import numpy as np
import pytest

from ctsat.host import api
from support.captures import packets, pcap
from support.ethernet import needs_tshark, tshark
from support.records import ctsat, save_csv

pytestmark = needs_tshark
INVALID, DERIVED = 1, 0x2000
START = datetime(2024, 3, 1, 12, 0, 0, 950000)


def waves(time, peak, frequency=50):
    return [peak * np.cos(2 * np.pi * (frequency * time - k / 3)) for k in range(3)]


def phases(time, names="I{}", peak=4.0, unit="A", ratio=(1200, 5), side="secondary", frequency=50, **more):
    values = waves(time, peak, frequency)
    return [
        api.Channel(names.format(k), each, unit, *ratio, side, **more) for k, each in zip("ABC", values, strict=True)
    ]


def save(path, time, channels, frequency=50):
    api.write(path, api.Recording(time, tuple(channels), frequency=frequency, start=START))
    return path


def heard(path, name="CTSATMU0101"):
    """smpCnt, values and qualities of one stream, a row for each sample."""
    rows = [
        row
        for row in tshark(path, "sv", "sv.svID", "sv.smpCnt", "sv.meas_value", "sv.meas_quality")
        if row[0][0] == name
    ]
    counts, values, qualities = ([int(cell, 0) for row in rows for cell in row[k]] for k in (1, 2, 3))
    return np.array(counts), np.reshape(values, (-1, 8)), np.reshape(qualities, (-1, 8))


@pytest.mark.parametrize("suffix", ["pcap", "pcapng"])
def test_a_record_becomes_a_stream_of_primary_values(tmp_path, capsys, suffix):
    time = np.arange(400) / 4000
    record = save(tmp_path / "x.cfg", time, phases(time) + phases(time, "V{}", 89.0, "V", (110_000, 110)))
    ran = ctsat(capsys, "convert", record, tmp_path / f"x.{suffix}")
    assert (ran.out, ran.err) == (
        "CTSATMU0101, APPID 0x4000, 4000 samples/s: IA=IA, IB=IB, IC=IC, IN=their sum, "
        "UA=VA, UB=VB, UC=VC, UN=their sum\n",
        "",
    )
    counts, values, qualities = heard(tmp_path / f"x.{suffix}")
    assert counts.tolist() == [*range(3800, 4000), *range(200)]
    expected = [*waves(time, 4 * 240 * 1000), 0 * time, *waves(time, 89 * 1000 * 100), 0 * time]
    assert np.abs(values - np.transpose(expected)).max() <= 0.6
    assert (qualities == [0, 0, 0, DERIVED] * 2).all()
    stamps = [float(row[0][0]) for row in tshark(tmp_path / f"x.{suffix}", "sv", "frame.time_epoch")]
    assert np.allclose(np.array(stamps) - 1709294400.95, time, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("rate", "frequency", "sent"), [(1920, 60, 4800), (1000, 50, 4000), (50_000, 50, 4000)])
def test_other_rates_are_resampled_with_their_skew(tmp_path, capsys, rate, frequency, sent):
    time = np.arange(rate // 10) / rate
    channels = phases(time + 100e-6, peak=2.0, unit="kA", side="primary", frequency=frequency, skew=100)
    if rate > 2 * sent:  # it would alias to 100 Hz
        channels[0].values[:] += 0.2 * np.sin(2 * np.pi * 3900 * time)
    ctsat(capsys, "convert", save(tmp_path / "x.cfg", time, channels, frequency), tmp_path / "x.pcap")
    counts, values, qualities = heard(tmp_path / "x.pcap")
    assert counts.max() == sent - 1
    errors = values[:, :3] / 2e6 - np.transpose(waves(np.arange(len(counts)) / sent, 1, frequency))
    assert np.abs(errors[5:-5]).max() < 0.005
    assert (qualities[:, 4:] == INVALID).all()


def test_what_is_missing_or_too_large_goes_out_as_invalid(tmp_path, capsys):
    time = np.r_[np.arange(200), np.arange(600, 800)] / 4000
    currents = dict(zip(("IA", "IB", "IC"), waves(time, 4.0), strict=True))
    currents["IA"][50], currents["IB"][60] = np.nan, 1e4
    record = save_csv(tmp_path / "x.csv", time, **currents)
    assert (
        "no ratio is known for IA, IB, IC"
        in ctsat(
            capsys,
            "convert",
            save_csv(tmp_path / "y.csv", time, IA=currents["IA"], IB=currents["IC"], IC=currents["IC"]),
            tmp_path / "y.pcap",
        ).err
    )
    ctsat(capsys, "convert", record, tmp_path / "x.pcap", "--ct-ratio", "2000:5")
    counts, values, qualities = heard(tmp_path / "x.pcap")
    assert counts.tolist() == [*range(200), *range(600, 800)]
    assert values[0, 0] == 1_600_000
    assert {tuple(place): qualities[tuple(place)] for place in np.argwhere(qualities[:, :3]).tolist()} == {
        (50, 0): 1,
        (60, 1): 9,
    }
    assert np.flatnonzero(qualities[:, 3] & 3).tolist() == [50, 60]


def test_a_lead_in_repeats_the_first_cycle_in_frames_of_two(tmp_path, capsys):
    time = np.arange(241) / 4800
    record = save(tmp_path / "x.cfg", time, phases(time, frequency=60), 60)
    ctsat(capsys, "convert", record, tmp_path / "x.pcap", "--profile", "F4800S2", "--lead-in", 0.09)
    counts, values, _ = heard(tmp_path / "x.pcap")
    assert counts.tolist() == list(range(4560 - 480, 4800))
    assert np.abs(values[:, 0] - waves(np.arange(720) / 4800, 960_000, 60)[0]).max() <= 0.6
    assert {row[0][0] for row in tshark(tmp_path / "x.pcap", "sv", "sv.noASDU")} == {"2"}


def test_each_set_takes_its_own_voltages(tmp_path, capsys):
    time = np.arange(240) / 4000
    currents = [each for bay in ("North", "South") for each in phases(time, bay + " I{}")]
    voltages = [each for bay in ("South", "North") for each in phases(time, bay + " U{}", 89.0, "kV", side="primary")]
    ran = ctsat(capsys, "convert", save(tmp_path / "x.cfg", time, currents + voltages), tmp_path / "x.pcap")
    assert [(line.count("North"), line.count("South")) for line in ran.out.splitlines()] == [(6, 0), (0, 6)]


def test_a_recorded_sum_takes_its_phases_ratio(tmp_path, capsys):
    time = np.arange(400) / 4000
    channels = phases(time)
    channels[0].values[200:] *= 5
    residual = api.Channel("I0", sum(each.values for each in channels) / 3, "A")
    assert not ctsat(capsys, "convert", save(tmp_path / "x.cfg", time, [*channels, residual]), tmp_path / "x.pcap").err
    _, values, qualities = heard(tmp_path / "x.pcap")
    assert np.abs(values[:, :3].sum(axis=1) - values[:, 3]).max() <= 2
    assert not qualities[:, :4].any()


BAY = """format_version = 1
ratio = "600:1"
side = "secondary"
[[set]]
name = "line"
phases = ["I1A", "I1B", "I1C"]
residual = "I0"
residual_scale = 0.3333333333333333
[[set]]
name = "bus"
phases = ["I2A", "I2B", "I2C"]
inverted = true
[ethernet]
vlan = 7
clock = "global"
invalid_code = 2
[[ethernet.stream]]
set = "bus"
sv_id = "BUS1"
appid = 0x4321
"""


def test_a_bay_file_gives_sets_ratios_polarity_and_names(tmp_path, capsys):
    time = np.arange(240) / 4000
    channels = [each for names in ("I1{}", "I2{}") for each in phases(time, names, ratio=(None, None))]
    channels[0].values[:] *= 2
    record = save(tmp_path / "x.cfg", time, [*channels, api.Channel("I0", waves(time, 4 / 3)[0], "A")])
    (tmp_path / "bay.toml").write_text(BAY)
    ctsat(capsys, "convert", record, tmp_path / "x.pcap", "--bay", tmp_path / "bay.toml")
    (_, line, qualities), (_, bus, _) = heard(tmp_path / "x.pcap"), heard(tmp_path / "x.pcap", "BUS1")
    assert (line[0, :4].tolist(), bus[0, :4].tolist()) == (
        [4_800_000, -1_200_000, -1_200_000, 2_400_000],
        [-2_400_000, 1_200_000, 1_200_000, 0],
    )
    assert qualities[0].tolist() == [0] * 4 + [2] * 4
    headers = tshark(tmp_path / "x.pcap", "sv", "vlan.id", "sv.appid", "sv.smpSynch")
    assert headers[:2] == [[["7"], ["0x4000"], ["2"]], [["7"], ["0x4321"], ["2"]]]
    assert len(api.read(tmp_path / "x.pcap").channels) == 8


def test_a_capture_keeps_its_name_counts_gaps_and_quality(tmp_path):
    places = [*range(3901, 3950), *range(3953, 4100), *range(9000, 9100)]
    marks = {3910: (3, 0x800, 0, DERIVED, 0, 0, 0, 0x41)}
    (tmp_path / "x.pcap").write_bytes(pcap(packets(places, qualities=marks, synch=0)))
    api.write(tmp_path / "y.pcapng", api.read(tmp_path / "x.pcap"))
    before, after = heard(tmp_path / "x.pcap", "MU01"), heard(tmp_path / "y.pcapng", "MU01")
    before[1][9, 7] = 0  # an invalid value is not kept
    assert all(map(np.array_equal, before, after))
    assert {row[0][0] for row in tshark(tmp_path / "y.pcapng", "sv", "sv.smpSynch")} == {"0"}


def test_flags_for_another_format_are_refused(tmp_path, capsys):
    record = save_csv(tmp_path / "x.csv", np.arange(200) / 4000, IA=np.ones(200))
    for name, flags in (
        ("y.csv", ("--lead-in", 1)),
        ("y.pcap", ("--data-format", "ascii")),
        ("y.pcap", ("--lead-in", "nan")),
    ):
        assert flags[0] in ctsat(capsys, "convert", record, tmp_path / name, *flags, status=2).err
    assert list(tmp_path.iterdir()) == [record]


def test_run_writes_the_compensated_currents_and_may_mark_them(tmp_path, capsys):
    record, bay = tmp_path / "x.cfg", tmp_path / "x.bay.toml"
    ctsat(capsys, "simulate", record, "--three-phase", "--current", 90, "--saturation-voltage", 200, "--duration", 0.1)
    bay.write_text(bay.read_text() + '[ethernet]\nmarking = "substituted"\n')
    for form in ("csv", "pcap"):
        ctsat(capsys, "run", record, "--bay", bay, "--format", form, "--out", tmp_path / form)
    table = np.genfromtxt(tmp_path / "csv/x.csv", delimiter=",", names=True, deletechars="")
    measured, compensated = (
        np.stack([table[f"I{name}{column}"] for name in "ABC"], axis=1) for column in ("", ".compensated")
    )
    _, values, qualities = heard(tmp_path / "pcap/x.pcap")
    assert values[:, :3] / 1000 == pytest.approx(200 * compensated, abs=0.2)
    assert np.abs(compensated - measured).max() > 50
    assert (qualities[:, :3][np.abs(compensated - measured) > 0.01] == 0x400).all()
    assert not qualities[:200, :3].any()
