import os
import signal
import subprocess
import sys
import time

import pytest

from ctsat.host.archive import workers
from ctsat.spec.errors import Refusal

# Two jobs that begin a file each and never end, run as the command runs them.
ENDLESS = """
import signal, sys, time
from pathlib import Path
from ctsat.host.archive.workers import map_unordered
from ctsat.host.output import Outputs
from ctsat.host.signals import kills_as_ctrl_c

def work(name):
    with Outputs() as outputs:
        outputs.write_text(Path("out", name), "half")
        sys.stdout.write("begun\\n")
        sys.stdout.flush()
        while True:
            time.sleep(0.05)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a test run in the background ignores these
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    try:
        with kills_as_ctrl_c():
            list(map_unordered(work, "ab", jobs=2, lost=print))
    except KeyboardInterrupt:
        sys.exit(130)
"""


class Fatal:
    """Ends the worker that unpacks it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_worker_that_dies_loses_only_its_own_item():
    results = workers.map_unordered(abs, [-1, Fatal(), -3, -4], jobs=2, lost=lambda item, cause: 0)
    assert sorted(results) == [0, 1, 3, 4]


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.killpg, signal.SIGHUP), (os.kill, signal.SIGTERM)],
    ids=["ctrl-c", "closed terminal", "kill"],
)
def test_stopping_does_not_wait_for_the_work_and_leaves_nothing_half_written(tmp_path, send, number):
    (tmp_path / "endless.py").write_text(ENDLESS)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "endless.py"], cwd=tmp_path, start_new_session=True, **pipes) as process:
        try:
            assert [process.stdout.readline() for _ in "ab"] == ["begun\n"] * 2
            send(process.pid, number)
            assert (process.communicate(timeout=120)[1], process.returncode) == ("", 130)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    assert not list((tmp_path / "out").iterdir())


LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}


def test_a_scheduler_without_workers_says_so(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "WORKER_SECONDS", 0.2)
    with distributed.LocalCluster(n_workers=0, **LOCAL) as cluster:
        results = workers.map_unordered(abs, [-1], scheduler=cluster.scheduler_address, lost=print)
        with pytest.raises(Refusal, match="has no workers"):
            next(results)


def test_a_scheduler_that_loses_its_workers_is_not_waited_for(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "REJOIN_SECONDS", 0.2)
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **LOCAL
    ) as cluster:
        address = cluster.scheduler_address
        results = workers.map_unordered(time.sleep, [0.2] * 30, scheduler=address, lost=lambda item, cause: cause)
        assert next(results) is None
        cluster.scale(0)
        rest = list(results)
    assert len(rest) == 29
    assert "no workers left" in rest[-1]
