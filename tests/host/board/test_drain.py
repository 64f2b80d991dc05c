"""The port is read while the host does nothing, and a capture is on the disk while it runs."""

import os
import tty

import numpy as np
import pytest

from ctsat.host import api
from ctsat.host.board.drain import DrainedPort
from ctsat.spec.errors import Refusal
from support import modelled_port


def test_nothing_is_lost_while_the_host_reads_nothing():
    board_end, host_end = os.openpty()
    tty.setraw(host_end)
    sent, received = np.random.default_rng(0).bytes(1 << 20), b""
    with DrainedPort(os.ttyname(host_end)) as port, os.fdopen(board_end, "r+b", buffering=0) as board:
        port.write(b"hello")
        assert board.read(5) == b"hello"
        for at in range(0, len(sent), 512):  # far more than the terminal and the pipe hold, so this would block
            board.write(sent[at : at + 512])
        while len(received) < len(sent):
            received += port.read(1)
        assert received == sent
        with pytest.raises(Refusal, match="another program"):
            DrainedPort(port.name)
        board.close()
        with pytest.raises(OSError, match="closed"):
            while True:
                port.read(1)
    os.close(host_end)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["csv", "cfg", "cff"])
def test_a_host_that_is_stopped_loses_no_frame_and_one_that_is_killed_leaves_a_whole_file(tmp_path, suffix):
    """The port waits for a busy computer, but a pause ends only once half a second of frames has been sent."""
    modelled_port.capture(tmp_path / f"got.{suffix}", 60, patience=10, kill_after=3)
    recording = api.read(tmp_path / f"got.{suffix}")
    steps = np.rint(np.diff(recording.channels[0].values) * 131072 / 500)
    assert len(steps) > 3 * 4800 and set(steps) <= {1, 1 - 100_000}
