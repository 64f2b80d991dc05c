import random
import zlib
from datetime import datetime, timedelta

import numpy as np
import pytest

from ctsat.host import api
from ctsat.host.records.capture import streams
from ctsat.host.records.read import read_recording
from ctsat.host.records.recording import ReadOptions
from support.captures import SECOND, ber, packets, pcap, pcapng, values_at
from support.ethernet import needs_tshark, tshark

pytestmark = pytest.mark.filterwarnings("error")
PLACES = range(3900, 4100)  # across a whole second
COUNTS_PER_UNIT = np.repeat([1000, 100], 4)


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        (tmp_path / "x.pcap").write_bytes(content if isinstance(content, bytes) else pcap(content))
        return read_recording(tmp_path / "x.pcap", ReadOptions(**options))

    return reader


def placed(recording, rate=4000, channel=0):
    """The places that have a sample, as its value says; and each is at its right time."""
    values = recording.channels[channel].values
    places = np.rint(values[~np.isnan(values)]).astype(int)
    assert np.allclose(np.diff(recording.time[~np.isnan(values)]) * rate, np.diff(places), rtol=0, atol=1e-3)
    return places.tolist()


@needs_tshark
@pytest.mark.parametrize("container", [pcap, pcapng])
@pytest.mark.parametrize("order", "<>")
def test_a_stream_is_read_as_tshark_reads_it(read, container, order):
    recording = read(container(packets(PLACES, asdus=2, vlan=True), order))
    theirs = np.array(tshark(recording.files[0], "sv", "sv.meas_value"), int).reshape(-1, 8)
    assert np.array_equal(np.column_stack([each.values for each in recording.channels]), theirs / COUNTS_PER_UNIT)
    assert recording.start == datetime(1970, 1, 1) + timedelta(seconds=SECOND, milliseconds=975)


def test_names_units_and_phases(read):
    recording = read(packets(PLACES))
    assert [each.name for each in recording.channels] == ["IA", "IB", "IC", "IN", "UA", "UB", "UC", "UN"]
    assert "".join(each.unit + each.phase for each in recording.channels) == "AAABACANVAVBVCVN"
    assert {(each.side, each.circuit) for each in recording.channels} == {("primary", "MU01")}
    assert [each.values[0] for each in recording.channels] == (values_at(3900) / COUNTS_PER_UNIT).tolist()
    assert (placed(recording), recording.status, recording.warnings) == (list(PLACES), (), ())


def test_other_traffic_trailers_and_linuxs_headers_change_nothing(read):
    sent = packets(PLACES)
    foreign = [(time, each[:12] + b"\x88\xf7" + each[14:]) for time, each in sent]
    trailed = [(time, each + k.to_bytes(4) + b"\x88\xfb") for k, (time, each) in enumerate(sent)]
    cooked = pcap([(time, bytes(6) + each[6:12] + bytes(2) + each[12:]) for time, each in sent], link=113)
    cooked_2 = pcap(
        [(time, each[12:14] + bytes(10) + each[6:12] + bytes(2) + each[14:]) for time, each in sent], link=276
    )
    for content in (sorted(foreign + trailed), cooked, cooked_2):
        recording = read(content)
        assert (placed(recording), recording.warnings) == (list(PLACES), ())


@pytest.mark.parametrize(
    ("places", "shape", "rate"),
    [
        (range(4700, 4900), {"rate": 4800, "pace": 900}, 4800),
        (range(4700, 4900), {"rate": 4800, "pace": 4000}, 4800),
        (range(200), {"rate": 4800}, 4800),
        (range(200), {"rate": 14400, "asdus": 8}, 14400),
        (range(200), {"rate": 2400, "pace": 70, "extra": ber(0x86, (2400).to_bytes(2)) + ber(0x88, b"\0\1")}, 2400),
        (range(6300, 6500), {"rate": 6400}, 6400),
        (range(65400, 65600), {"period": 65536}, 4000),
        (range(400), {"period": 80}, 4000),
        ([*range(3900, 3998), *range(4000, 4100)], {}, 4000),
    ],
)
def test_the_rate_is_found(read, places, shape, rate):
    recording = read(packets(places, **shape))
    assert (recording.stretches[0].rate, placed(recording, rate)) == (rate, list(places))


@pytest.mark.parametrize("frequency", [50, 60])
def test_a_rate_stated_for_each_cycle_holds_at_either_frequency(read, frequency):
    recording = read(packets(range(200), rate=48 * frequency, extra=ber(0x86, (48).to_bytes(2))))
    assert recording.stretches[0].rate == 48 * frequency


def test_a_rate_that_nothing_shows_must_be_given(read):
    with pytest.raises(api.Refusal, match="--rate"):
        read(packets(range(200), pace=900))
    assert placed(read(packets(range(200), pace=900), rate=4800), 4800) == list(range(200))


def test_short_gaps_are_missing_rows_and_long_ones_jumps(read):
    places = [*range(100), *range(103, 200), *range(8200, 8300), *range(11000, 11100)]
    recording = read(packets(places))
    assert placed(recording) == places
    assert [(each.start, each.stop) for each in recording.stretches] == [(0, 200), (200, 300), (300, 400)]
    assert [(each.name, np.flatnonzero(each.values).tolist()) for each in recording.status] == [
        ("lost", [100, 101, 102])
    ]
    assert recording.warnings == ("stream MU01 lacks 10,703 samples; gaps: 3",)


def test_late_and_doubled_frames_are_put_in_order(read):
    sent = packets(PLACES)
    late = [*sent[:50], *sent[51:55], (sent[54][0], sent[50][1]), *sent[55:]]
    assert placed(read(late)) == list(PLACES)
    two_networks = read(sorted(sent + [(time + 900_000, each) for time, each in sent]))
    assert placed(two_networks) == list(PLACES)
    assert "came twice were left out: 200" in two_networks.warnings[0]


def test_two_samples_with_one_count_are_both_doubted(read):
    sent = packets(PLACES)
    sent.insert(50, (sent[50][0], sent[50][1][:-5] + b"\x55" + bytes(4)))
    assert placed(read(sent)) == [place for place in PLACES if place != 3950]


def test_a_capture_longer_than_a_batch_keeps_its_order(read, monkeypatch):
    monkeypatch.setattr(streams, "_BATCH", 30)
    recording = read(packets(PLACES, asdus=2))
    assert (placed(recording), recording.warnings) == (list(PLACES), ())


def test_a_test_sets_copy_of_a_stream_is_another_stream(read):
    simulated = [(time, each[:18] + b"\x80" + each[19:]) for time, each in packets(range(4000, 4050))]
    recording = read(sorted(packets(PLACES) + simulated))
    assert (placed(recording), placed(recording, channel=8)) == (list(PLACES), list(range(4000, 4050)))
    assert recording.warnings == ("stream MU01 (2) is marked as simulated",)


def test_quality_is_kept(read):
    marks = dict.fromkeys(PLACES, (0, 0, 0, 0x2000, 0, 0, 0, 1))
    marks |= {3910: (1, 2, 3, 0x2000, 0x800, 0x10000, 0, 1)}
    recording = read(packets(PLACES, qualities=marks, synch=0))
    assert [int(each.quality[10]) for each in recording.channels] == [1, 2, 3, 0x2000, 0x800, 1, 0]
    assert [bool(np.isnan(each.values[10])) for each in recording.channels] == [
        True,
        True,
        False,
        False,
        False,
        True,
        False,
    ]
    flags = {each.name: np.flatnonzero(each.values).tolist() for each in recording.status}
    assert flags.pop("unsynchronised") == list(range(200))
    assert flags == {name: [10] for name in ("IA.invalid", "IB.invalid", "IC.questionable", "UA.test", "UB.invalid")}
    assert "invalid throughout: UN" in recording.warnings[0]


def test_synchronised_streams_share_a_time_axis(read):
    both = sorted(packets(PLACES, name="B") + packets(range(4050, 4150), name="A", source=2))
    recording = read(both)
    assert [each.name for each in recording.channels[::8]] == ["A.IA", "B.IA"]
    assert (placed(recording), placed(recording, channel=8)) == (list(range(4050, 4150)), list(PLACES))
    assert recording.channels[0].values[160] == recording.channels[8].values[160] == 4060
    assert placed(read(both, streams=("B",))) == list(PLACES)
    with pytest.raises(api.Refusal, match="no stream 'C'; its streams are A, B"):
        read(both, streams=("C",))


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (packets(PLACES, name="B", synch=0), "not all synchronised"),
        (packets(PLACES, name="B", rate=4800), "differ in rate"),
        ([(time + 10**8, each) for time, each in packets(PLACES, source=2)], r"same time.*MU01 \(2\)"),
    ],
)
def test_other_streams_must_be_chosen_among(read, other, cause):
    with pytest.raises(api.Refusal, match=cause):
        read(sorted(packets(PLACES) + other))


def test_another_data_set_is_not_taken_for_amperes(read):
    recording = read(packets(PLACES, width=3))
    assert [(each.name, each.unit, each.values[0]) for each in recording.channels][1] == ("value 2", "counts", -3900001)
    assert "3 values" in recording.warnings[0]


@pytest.mark.parametrize("container", [pcap, pcapng])
def test_a_file_cut_anywhere_is_read_up_to_the_cut(read, container):
    sent = packets(range(30))
    whole, ends = container(sent), [len(container(sent[:count])) for count in (20, 21)]
    for size in range(ends[0] + 1, ends[1]):
        recording = read(whole[:size])
        assert placed(recording) == list(range(20))
        assert "cut off after frame 20" in recording.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"time,IA\n0,1\n", "no pcap"),
        (pcap([]), "no stream"),
        (pcap([])[:10], "cut off before"),
        (pcap(packets(PLACES), link=105), "not of Ethernet"),
        (pcap([(time, each[:96]) for time, each in packets(PLACES)]), "malformed"),
        (pcap(packets(PLACES, period=1, extra=ber(0x86, b"\0\x50"))), "--rate|does not count up"),
        (pcap(packets(PLACES, qualities=dict.fromkeys(PLACES, [1] * 8))), "every sample"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_refusals(read, content, cause):
    with pytest.raises(api.Refusal, match=cause):
        read(content)


def with_count(packet, count):
    time, frame = packet
    at = frame.index(b"\x82\x02") + 2
    return time, frame[:at] + count.to_bytes(2) + frame[at + 2 :]


def test_a_damaged_count_or_stamp_puts_no_sample_in_a_wrong_place(read):
    sent = packets(range(100, 200))
    del sent[60]
    sent[0], sent[20], sent[57] = with_count(sent[0], 96), with_count(sent[20], 121), with_count(sent[57], 160)
    sent[80] = (sent[80][0] + 2 * 10**9, sent[80][1])
    assert placed(read(sent)) == sorted(set(range(100, 200)) - {100, 120, 157, 160, 181})


@pytest.mark.parametrize("asdus", [1, 2])
def test_a_damaged_count_cannot_take_the_place_of_a_lost_frame(read, asdus):
    sent = packets(range(200), asdus=asdus)
    sent[50:52] = [with_count(sent[50], 52 * asdus - 1)]
    assert placed(read(sent)) == [*range(50 * asdus), *range(52 * asdus, 200)]


def damaged(content, spared, chance):
    """Bytes flipped, lost, gained or overwritten anywhere, except that no `spared` byte changes by itself."""
    content = bytearray(content)
    places = [at for at in chance.sample(range(len(content)), chance.choice((1, 3, 20))) if at not in spared]
    for at in places:
        content[at] ^= chance.choice((1 << chance.randrange(8), chance.randrange(256)))
    at, size = chance.randrange(len(content)), chance.choice((1, 4, 16, 100, 1000))
    content[at : at + chance.choice((0, size))] = chance.choice((b"", b"", chance.randbytes(size + 12)))
    return bytes(content)


def fuzz(read, container, asdus, fcs, seeds):
    """Without an FCS nothing can show a changed value, so only then are the values spared."""
    sent = [
        (time, each + zlib.crc32(each).to_bytes(4, "little") * fcs)
        for time, each in packets(range(3960, 4040), asdus=asdus)
    ]
    content = container(sent)
    data = [at + 2 for at in range(len(content)) if content[at : at + 2] == b"\x87\x40"]
    spared = set() if fcs else {at + k for at in data for k in range(64) if k % 8 < 4}
    good = 0
    for seed in seeds:
        try:
            recording = read(damaged(content, spared, random.Random(seed)), streams=("MU01",))
        except api.Refusal:
            continue
        assert len(recording.stretches) <= 1, seed
        first = round(recording.start.microsecond / 250) if recording.start else None
        for channel in recording.channels:
            k = ["IA", "IB", "IC", "IN", "UA", "UB", "UC", "UN"].index(channel.name)
            rows = np.flatnonzero(channel.quality & 3 == 0)
            counts = np.rint(channel.values[rows] * COUNTS_PER_UNIT[k] * (-1) ** k) - k
            places = np.rint(recording.time[rows] * 4000)
            assert len(set(counts - 1000 * places)) <= 1, seed
            assert first is None or not ((counts - 1000 * (first + places)) % 4_000_000).any(), seed
            good += len(rows)
    assert good > 0.3 * 640 * len(seeds)


SHAPES = [(pcap, 1, False), (pcapng, 2, False), (pcap, 2, True), (pcapng, 1, True)]


@pytest.mark.parametrize(("container", "asdus", "fcs"), SHAPES)
def test_damage_gives_no_wrong_sample_as_good(read, container, asdus, fcs):
    fuzz(read, container, asdus, fcs, range(150))


@pytest.mark.slow
@pytest.mark.parametrize(("container", "asdus", "fcs"), SHAPES)
def test_much_more_damage(read, container, asdus, fcs):
    fuzz(read, container, asdus, fcs, range(150, 3000))
