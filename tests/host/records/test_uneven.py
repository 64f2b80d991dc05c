import numpy as np
import pytest

from ctsat.host import api
from support.records import save_csv


def wave(time):
    return 70 * np.sin(100 * np.pi * time + 0.4)


def read(tmp_path, time, values=None):
    return api.read(save_csv(tmp_path / "x.csv", time, IA=wave(time) if values is None else values))


def solver_times(count=600):
    return np.round(np.r_[0, np.cumsum(np.random.default_rng(1).uniform(1e-4, 4e-4, count))], 9)


def test_a_solvers_steps_are_resampled_without_corners(tmp_path):
    recording = read(tmp_path, solver_times())
    assert [(each.start, each.stop, each.rate) for each in recording.stretches] == [(0, len(recording.time), 5000)]
    assert solver_times()[-1] - recording.time[-1] < 2e-4
    # Straight lines would be out by up to 0.14 A.
    assert np.abs(recording.channels[0].values - wave(recording.time)).max() < 0.05
    assert "resampled every 0.0002 s" in recording.warnings[0]


def test_bursts_of_tiny_steps_neither_ring_nor_set_the_rate(tmp_path):
    time = np.sort(np.r_[np.arange(1000) * 1e-4, 0.05, 0.05 + 1e-9 * 2.0 ** np.arange(16)])
    recording = read(tmp_path, time, 10.0 * (time > 0.0500001))
    assert recording.stretches[0].rate == 20_000
    assert np.allclose(recording.channels[0].values, 10 * (recording.time > 0.05001), atol=1e-6)


def test_steps_that_change_gently_are_resampled_too(tmp_path):
    recording = read(tmp_path, np.cumsum(2e-4 + 1e-4 * np.sin(np.arange(900) / 100)))
    assert (
        np.abs(recording.channels[0].values - wave(recording.time[0] + np.arange(len(recording.time)) / 5000)).max()
        < 0.05
    )


def test_an_instant_written_twice_has_its_later_value(tmp_path):
    recording = read(tmp_path, np.r_[0, solver_times()], np.r_[-5, np.full(601, 5.0)])
    assert np.allclose(recording.channels[0].values, 5)


def test_nothing_is_invented_across_a_long_step_or_a_missing_sample(tmp_path):
    time = np.delete(solver_times(), slice(200, 230))
    values = np.where(np.arange(len(time)) == 400, np.nan, wave(time))
    recording = read(tmp_path, time, values)
    even = recording.time
    unknown = ((time[199] < even) & (even < time[200])) | ((time[399] < even) & (even < time[401]))
    assert np.array_equal(np.isnan(recording.channels[0].values), unknown)


@pytest.mark.parametrize(
    "time",
    [
        np.round(np.arange(600) / 4800, 4),
        np.r_[np.arange(300) / 4000, 1 + np.arange(300) / 1000],
        np.flatnonzero(np.random.default_rng(2).random(600) > 0.25) / 4000,
    ],
    ids=["rounded stamps", "a jump and another rate", "lost rows"],
)
def test_a_recorders_samples_are_kept(tmp_path, time):
    assert np.allclose(read(tmp_path, time).time, time, rtol=0, atol=1e-9)
