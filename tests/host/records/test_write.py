from datetime import datetime

import comtrade
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ctsat.host import api
from ctsat.host.api import Channel, Recording, Refusal, StatusChannel, read, write
from ctsat.host.output import Outputs
from ctsat.host.records.comtrade import write as comtrade_writer
from support.records import load_csv, save_pair

EXAMPLES = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])


def sample(time=None):
    random = np.random.default_rng(3)
    time = np.arange(100) / 4800 if time is None else time
    values = random.normal(0, 100, (2, len(time)))
    values[1, 7] = np.nan
    channels = (Channel("IA", values[0], "kA", 1200, 5, "primary"), Channel("Ток", values[1], "A"))
    status = tuple(StatusChannel(f"S{k}", random.random(len(time)) > 0.5) for k in range(18))
    return Recording(time, channels, status, 60, "North", start=datetime(2024, 3, 1, 10, 0, 0, 5))


@pytest.mark.parametrize("suffix", [".cfg", ".cff"])
@pytest.mark.parametrize(
    ("data_format", "error"), [(None, 1e-6), ("ascii", 0.003), ("binary", 0.007), ("binary32", 1e-6), ("float32", 2e-5)]
)
def test_another_reader_opens_what_is_written(tmp_path, suffix, data_format, error):
    original, path = sample(), tmp_path / f"x{suffix}"
    write(path, original, data_format=data_format)
    theirs, ours = comtrade.load(str(path), use_double_precision=True), read(path)
    assert (theirs.analog_channel_ids, theirs.frequency, theirs.start_timestamp) == (["IA", "Ток"], 60, original.start)
    assert (theirs.cfg.analog_channels[0].pors, theirs.cfg.analog_channels[0].primary) == ("P", 1200)
    assert ours.warnings == ()
    for times, analog, status in (
        (theirs.time, theirs.analog, theirs.status),
        (ours.time, [each.values for each in ours.channels], [each.values for each in ours.status]),
    ):
        assert_allclose(times, original.time, atol=1e-9)
        assert_allclose(analog, [each.values for each in original.channels], atol=error, rtol=0)
        assert_array_equal(status, [each.values for each in original.status])


def test_a_recorders_own_numbers_are_kept(tmp_path):
    original = read(save_pair(tmp_path))
    write(tmp_path / "y.CFG", original)
    copy = read(tmp_path / "y.DAT")
    assert copy.format == "COMTRADE 1999 BINARY"
    assert_array_equal(copy.channels[0].values, original.channels[0].values)


@pytest.mark.parametrize(
    "steps", [[1e-3] * 50 + [1e-2] * 50, [1e-3] * 50 + [0.7] + [1e-3] * 50, [1e-3] * 50 + [9000] + [1e-3] * 50]
)
def test_several_rates_and_jumps(tmp_path, steps):
    original = sample(np.cumsum([0, *steps]))
    write(tmp_path / "x.cfg", original)
    assert_allclose(read(tmp_path / "x.cfg").time, original.time, atol=1e-8)


@EXAMPLES
@given(st.lists(st.floats(-1e30, 1e30) | st.just(np.nan), min_size=2, max_size=30))
def test_csv_keeps_every_bit(tmp_path, values):
    write(tmp_path / "x.csv", Recording(np.arange(len(values)) / 1000, (Channel("IA", np.array(values)),)))
    assert_array_equal(load_csv(tmp_path / "x.csv")["IA"], values)
    assert_array_equal(read(tmp_path / "x.csv").channels[0].values, values)


def test_names_stay_text(tmp_path):
    names = ["=cmd|' /C calc'!A0", "+1", "\t@x", 'a,"b"\nc', "x;=1", "time", "+1"]
    recording = Recording(np.arange(3) / 1000, tuple(Channel(name, np.arange(3.0)) for name in names))
    write(tmp_path / "x.csv", recording)
    assert list(load_csv(tmp_path / "x.csv")) == [
        *("time", "'=cmd|' /C calc'!A0", "'+1", "'@x", 'a,"b" c', "x;=1", "time (2)", "'+1 (2)")
    ]
    write(tmp_path / "x.cfg", recording)
    assert comtrade.load(str(tmp_path / "x.cfg")).analog_channel_ids[3] == 'a;"b" c'


@pytest.mark.parametrize(
    ("name", "message"), [("x.cfg", "overwrite"), ("x.dat", "overwrite"), ("x.xlsx", "must end in")]
)
def test_refused_names(tmp_path, name, message):
    with pytest.raises(Refusal, match=message):
        write(tmp_path / name, read(save_pair(tmp_path)))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["x.cfg", "x.dat"]


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize("data_format", [None, "ascii", "float32"])
def test_comtrade_written_in_pieces_is_the_same_file(tmp_path, monkeypatch, data_format, even):
    monkeypatch.setattr(comtrade_writer, "PIECE_ROWS", 30)
    rows = np.arange(91)
    time, values = -0.04 + (rows + (not even) * 7 * (rows > 40)) / 1000, np.where(rows < 30, np.nan, 9.0 * rows)
    channels = (api.Channel("IA", values, "A", step=0.01, offset=400), api.Channel("IB", np.sin(rows) * (rows < 60)))
    recording = api.Recording(time, channels, (api.StatusChannel("TRIP", rows > 44),))
    with Outputs() as outputs:
        bare = api.Recording(time, ())
        comtrade_writer.write_comtrade(tmp_path / "pieces.cff", bare, outputs, data_format, recording.rows)
    api.write(tmp_path / "whole.cff", recording, data_format=data_format)
    assert (tmp_path / "pieces.cff").read_bytes() == (tmp_path / "whole.cff").read_bytes()
