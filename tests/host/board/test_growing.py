"""A file that grows is whole after every block, by another reader too."""

import resource
import signal
from datetime import datetime

import comtrade
import numpy as np
import pytest

from ctsat.host import api
from ctsat.host.board.growing import GrowingFile
from ctsat.spec.errors import Refusal

VALUES = np.random.default_rng(0).integers(-(1 << 23), 1 << 23, 1200) / 256
VALUES[50] = np.nan


def block(start, stop):
    values, moment = VALUES[start:stop], datetime(2030, 1, 2)
    channels, status = (api.Channel("IA", values, "A", step=1 / 256),), (api.StatusChannel("high", values > 0),)
    return api.Recording(np.arange(start, stop) / 4800, channels, status, frequency=50, start=moment, trigger=moment)


@pytest.mark.parametrize("suffix", ["csv", "cfg", "cff"])
def test_it_is_whole_after_each_block(tmp_path, suffix):
    path = tmp_path / f"got.{suffix}"
    path.write_bytes(bytes(100_000))
    file = GrowingFile(path, 4800)
    for stop in (9, 99, 1200):  # each count has more digits than the last
        file.append(block(file.rows, stop))
        recording = api.read(path)
        np.testing.assert_array_equal(recording.channels[0].values, VALUES[:stop])
        np.testing.assert_allclose(recording.time, np.arange(stop) / 4800, atol=1e-9)
        assert suffix == "csv" or not recording.warnings
    if suffix != "csv":
        other = comtrade.load(str(path), use_double_precision=True)
        np.testing.assert_array_equal(other.analog[0], VALUES)
        np.testing.assert_array_equal(other.status[0], VALUES > 0)
        np.testing.assert_allclose(other.time, np.arange(1200) / 4800, atol=1e-6)


@pytest.mark.parametrize("suffix", ["csv", "cfg", "cff"])
def test_a_full_disk_keeps_the_blocks_before(tmp_path, suffix):
    file = GrowingFile(tmp_path / f"got.{suffix}", 4800)
    file.append(block(0, 40))
    limits, usual = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(Refusal, match="cannot be written further"):
            file.append(block(40, 1200))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, usual)
    np.testing.assert_array_equal(api.read(tmp_path / f"got.{suffix}").channels[0].values, VALUES[:40])
