import tracemalloc
from datetime import datetime

import comtrade
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ctsat.host.api import Refusal, read
from support.records import ROWS, VALUES, binary_rows, config_text, save_pair

TIMES = [0, 0.001, 0.002, 0.003]
CODES = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}


def check_plain(recording):
    assert_allclose(recording.time, TIMES, atol=1e-15)
    assert recording.channels[0].values.tolist() == VALUES
    assert recording.status[0].values.tolist() == [False, True, True, False]


def test_header_fields(tmp_path):
    recording = read(save_pair(tmp_path))
    channel = recording.channels[0]
    assert (recording.station, recording.device, recording.frequency) == ("North", "relay 7", 50)
    assert recording.start == datetime(2020, 1, 2, 10)
    assert (channel.name, channel.unit, channel.primary, channel.secondary) == ("IA", "A", 1200, 5)
    assert (channel.side, recording.warnings) == ("secondary", ())


@pytest.mark.parametrize("kind", ["ASCII", *CODES])
def test_each_data_format_agrees_with_the_comtrade_package(tmp_path, kind):
    path = save_pair(tmp_path, config_text(kind=kind), binary_rows(CODES[kind]) if kind in CODES else ROWS)
    recording, theirs = read(path), comtrade.load(str(path))
    check_plain(recording)
    assert_allclose(recording.channels[0].values, theirs.analog[0])
    assert_array_equal(recording.status[0].values, theirs.status[0])


@pytest.mark.parametrize(
    "config",
    [
        config_text(["1,IA,A,,A,0.5,1,0,-32767,32767"], ["1,TRIP,0"], station="North,7", multiplier=""),
        *(config_text(station=f"North,7,{year}") for year in (1997, 2000, 2001, 2013, "", "-")),
        config_text(station="North, bay 2, relay 7,1999"),
        config_text(station=""),
        config_text(["1, IA ,A,, A , 5.0E-1, +1 ,,-32767.0,32767.0,1,1,s,"], ["1,TRIP,,,"]),
        config_text(["1,IA, line 2,A,,A,0.5,1,0,-32767,32767,1,1,S"]),
        config_text(counts=" 2, 1a, 1d"),
        config_text(frequency=""),
        config_text(frequency="50,0"),
        config_text(rates="0\n0,4"),
        config_text(rates="0\n1000,4"),
        config_text(rates="1\n1000,0"),
        config_text(rates="3\n1000,2\n1000,4\n1000,4"),
        config_text(dates="yesterday\n31/31/2020,99:00:00"),
        config_text(dates=",\n"),
        config_text(kind="ascii", multiplier="1\n-5h30,-5h30\nB,3\x1a\x1a"),
        config_text().replace("\n", "\r\r\n"),
        config_text().replace("\n", "\r"),
        "\n" + config_text().replace("\n", "\n \n"),
    ],
)
def test_configurations_as_vendors_write_them(tmp_path, config):
    check_plain(read(save_pair(tmp_path, config)))


@pytest.mark.parametrize(
    "data",
    [
        ROWS.replace("\n", "\r\r\n"),
        ROWS.replace("\n", "\n\n") + "\x1a",
        ROWS.replace("\n", ",\n"),
        ROWS.replace(",", ",  "),
        ROWS.rstrip(),
        ROWS.encode("utf-16"),
        ROWS.encode("utf-8-sig"),
        "1,,2,0\n2,,4,1\n3,,-6,1\n4,,8,0\n",
        "0,0,+0002,0\n1,,4.0,1\n2,2000,-6e0,1\n3,3000,8,0\n",
    ],
)
def test_ascii_data_as_vendors_write_it(tmp_path, data):
    recording = read(save_pair(tmp_path, data=data))
    check_plain(recording)
    assert recording.warnings == ()


@pytest.mark.parametrize("stamp", ["{}", ""])
@pytest.mark.parametrize(("separator", "end"), [(",", ""), (", ", ""), (",", ","), (",  ", " ")])
def test_ascii_rows_with_many_status_channels_and_an_odd_row_among_them(tmp_path, stamp, separator, end):
    random = np.random.default_rng(0)
    analog, status = random.integers(-2, 3, (4, 2)), random.integers(0, 2, (4, 5))
    config = config_text([f"{k},I{k},,,A,1,0,0,-9,9,1,1,S" for k in (1, 2)], [f"{k},S{k},,,0" for k in range(1, 6)])

    def line(row, stamp=stamp, separator=separator, end=end, blank=False):
        cells = [analog[row, 0], "" if blank else analog[row, 1], *status[row]]
        return f"{row + 1},{stamp.format(1000 * row)},{separator.join(map(str, cells))}{end}\n"

    for odd in ({}, {"separator": " ,"}, {"end": "  "}, {"stamp": "{}", "blank": True}, {"stamp": "", "blank": True}):
        for odd_row in (0, 2):
            data = "".join(line(row, **odd) if row == odd_row else line(row) for row in range(4))
            recording, expected = read(save_pair(tmp_path, config, data)), analog.astype(float)
            if "blank" in odd:
                expected[odd_row, 1] = np.nan
            assert_array_equal([each.values for each in recording.channels], expected.T)
            assert_array_equal([each.values for each in recording.status], status.T)


@pytest.mark.parametrize("names", [("x.CFG", "x.DAT"), ("x.cfg", "x.DAT"), ("a.b.Cfg", "A.B.Dat")])
def test_either_file_in_either_case_beside_an_unreadable_header(tmp_path, names):
    path = save_pair(tmp_path, names=names)
    path.with_suffix(".hdr").write_bytes(b"\xff\xfe\x00\xd8")
    for name in names:
        check_plain(read(tmp_path / name))


@pytest.mark.parametrize(
    ("kind", "data", "encoding"),
    [("ASCII", ROWS.encode(), "utf-8-sig"), ("BINARY32", binary_rows("i"), "cp1251"), ("ASCII", None, "utf-16")],
)
def test_single_file(tmp_path, kind, data, encoding):
    marks = "--- file type: INF ---\n--- file type: HDR ---\nнет\n"
    size = f": {len(data)}" if kind != "ASCII" else ""
    text = f"--- file type: CFG ---\n{config_text(kind=kind)}{marks}--- file type: DAT {kind}{size} ---\n"
    content = (text + ROWS).encode(encoding) if data is None else text.encode(encoding) + data + b"\r\n"
    (tmp_path / "x.cff").write_bytes(content)
    check_plain(read(tmp_path / "x.cff"))


def test_the_step_into_a_sample_has_that_samples_rate(tmp_path):
    recording = read(save_pair(tmp_path, config_text(rates="2\n1000,2\n100,4")))
    assert_allclose(recording.time, [0, 0.001, 0.011, 0.021])
    assert [(each.start, each.stop, each.rate) for each in recording.stretches] == [(0, 2, 1000), (2, 4, 100)]


@pytest.mark.parametrize(
    ("changes", "stamps", "step"),
    [
        ({"multiplier": "2.5"}, (100, 500, 900, 1300), 1e-3),
        ({"dates": "02/01/2020,10:00:00.000000000\n" * 2}, (0, 1000, 2000, 3000), 1e-6),
        ({}, (2**32 - 1500, 2**32 - 500, 500, 1500), 1e-3),
        ({}, (0, 2**32 - 1, 2000, 2**32 - 1), 1e-3),
    ],
)
def test_time_stamps_alone(tmp_path, changes, stamps, step):
    path = save_pair(tmp_path, config_text(rates="0\n0,4", kind="BINARY", **changes), binary_rows(stamps=stamps))
    assert_allclose(read(path).time, step * np.arange(4))


def test_neither_rates_nor_stamps_needs_a_rate(tmp_path):
    path = save_pair(tmp_path, config_text(rates="0\n0,4", kind="BINARY"), binary_rows(stamps=[0] * 4))
    with pytest.raises(Refusal, match="--rate"):
        read(path)
    check_plain(read(path, rate=1000))


def test_lost_rows_leave_a_jump_in_time(tmp_path):
    recording = read(save_pair(tmp_path, config_text(rates="1\n1000,6"), "1,,2,0\n2,,4,1\n5,,-6,1\n6,,8,0\n"))
    assert_allclose(recording.time, [0, 0.001, 0.004, 0.005])


def test_joined_captures_are_separate_stretches(tmp_path):
    data = "".join(f"{k + 1},{1000 * k + 5_000_000 * (k >= 30)},0,0\n" for k in range(90))
    recording = read(save_pair(tmp_path, config_text(rates="3\n1000,30\n1000,60\n1000,90"), data))
    assert [(each.start, each.stop) for each in recording.stretches] == [(0, 30), (30, 90)]
    assert "jump after sample 30;" in recording.warnings[0]


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("ASCII", ROWS.replace(",4,", ",99999,")),
        ("ASCII", ROWS.replace(",4,", ",,")),
        ("BINARY", binary_rows("h", (2, -(2**15), -6, 8))),
        ("BINARY32", binary_rows("i", (2, -(2**31), -6, 8))),
        ("FLOAT32", binary_rows("f", (2, -3.4028234e38, -6, 8))),
        ("FLOAT32", binary_rows("f", (2, np.inf, -6, 8))),
    ],
)
def test_missing_samples(tmp_path, kind, data):
    assert_array_equal(read(save_pair(tmp_path, config_text(kind=kind), data)).channels[0].values, [2, np.nan, -2, 5])


def test_99999_is_a_value_where_the_range_goes_past_it(tmp_path):
    config = config_text(["1,IA,,,A,0.001,0,0,-1000000,1000000,1,1,S"])
    assert read(save_pair(tmp_path, config, ROWS.replace(",4,", ",99999,"))).channels[0].values[1] == 99.999


@pytest.mark.parametrize(
    ("config", "data", "rows", "warning"),
    [
        (config_text(), ROWS[:-4], 3, "only 3 of the 4"),
        (config_text(), ROWS[:-4] + "\r\n", 3, "only 3 of the 4"),
        (config_text(status=[], rates="1\n1000,9"), "1,0,2\n2,1000,4\n3,2000,-6", 2, "cut short"),
        (config_text(kind="BINARY"), binary_rows()[:-3], 3, "only 3 of the 4"),
        (config_text(rates="1\n1000,3"), ROWS, 4, "all were read"),
        (config_text(rates="1\n1000,3", kind="BINARY"), binary_rows(), 4, "all were read"),
        (config_text(kind="BINARY"), binary_rows() + b"\x1a" * 80, 4, "no samples"),
    ],
)
def test_more_or_fewer_rows_than_declared(tmp_path, config, data, rows, warning):
    recording = read(save_pair(tmp_path, config, data))
    assert recording.channels[0].values.tolist() == VALUES[:rows]
    assert warning in " ".join(recording.warnings)


@pytest.mark.parametrize(
    ("config", "data", "message"),
    [
        ("hello\nworld\n", ROWS, "line 2 should be COMTRADE channel counts"),
        (config_text(counts="3,2A,1D"), ROWS, "line 4 should be analog channel 2"),
        (config_text(["1,IA,A,,A,0,5,1,0,-32767,32767,1,1,S"]), ROWS, "decimal points"),
        (config_text(["1,IA,A,,A,nan,0,0,-1,1"]), ROWS, "line 3"),
        (config_text(rates="1\n-5,4"), ROWS, "sample rate"),
        (config_text(kind="BINARY64"), ROWS, "data file's type"),
        (config_text()[:70], ROWS, "ends before"),
        (config_text(), ROWS.replace("4,1\n", "4\n"), "line 2 has 3 fields"),
        (config_text(), ROWS.replace("\n", ",0\n"), "line 1 has 5 fields"),
        (config_text(), ROWS.replace("-6", "x"), "line 3 has 'x'"),
        (config_text(), "", "empty"),
        (config_text(kind="BINARY"), ROWS * 3, "holds text"),
        (config_text(kind="BINARY"), binary_rows("i"), "not 12 bytes long"),
    ],
)
def test_refusals_name_the_file_and_cause(tmp_path, config, data, message):
    with pytest.raises(Refusal, match=message) as refusal:
        read(save_pair(tmp_path, config, data))
    assert str(tmp_path / "x.") in str(refusal.value)


def test_half_a_pair(tmp_path):
    path = save_pair(tmp_path)
    path.with_suffix(".dat").unlink()
    with pytest.raises(Refusal, match=r"x\.dat is missing"):
        read(path)


@pytest.mark.parametrize("changes", [{"rates": "1\n1000,9000000000"}, {"counts": "9999999,9999998A,1D"}])
def test_absurd_headers_are_refused_in_little_memory(tmp_path, changes):
    path = save_pair(tmp_path, config_text(**changes))
    tracemalloc.start()
    with pytest.raises(Refusal, match="over the limit"):
        read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    path = save_pair(tmp_path)
    with path.with_suffix(".dat").open("ab") as file:
        file.truncate(5 << 30)
    with pytest.raises(Refusal, match="over the limit"):
        read(path)
