import csv
import os
import socket
import sys

import numpy as np
import pytest

from ctsat.host.archive import workers
from support.records import ctsat, fault, load_json, save_csv, save_fault, save_pair, sine


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time, secondary, primary = fault()
    save_csv(tmp_path / "in/healthy.csv", time, IA=sine()[1])
    save_csv(tmp_path / "in/north/event.csv", time, IA=np.where(time < 0.08, (primary + secondary) / 2, primary))
    save_csv(tmp_path / "in/south/event.csv", time, **{"=IA": secondary})
    save_pair(tmp_path / "in", names=("short.CFG", "short.dat"))
    (tmp_path / "in/broken.cfg").write_text("not COMTRADE")
    (tmp_path / "in/notes.txt").write_text("no recording")


def summary(folder):
    with (folder / "ctsat-summary.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_worst_first_and_one_bad_file_stops_nothing(tmp_path, capsys):
    ran = ctsat(capsys, "run", "in", "--out", "out", "--jobs", 1, status=2)
    rows = summary(tmp_path / "out")
    assert [row["record"] for row in rows] == ["event-south", "event-north", "healthy", "short", "broken"]
    assert (rows[0]["name"], "broken.dat is missing" in rows[-1]["problem"]) == ("'=IA", True)
    assert ran.out.splitlines()[1].startswith("event-south")
    assert "5 records: 4 run, 0 skipped as done, 1 failed" in ran.out
    assert "broken.cfg" in ran.err


def test_a_residual_is_not_ranked_among_the_cts(tmp_path, capsys):
    (tmp_path / "bays").mkdir()
    for name in ("one", "two"):
        ctsat(capsys, "simulate", f"{name}.cfg", "--three-phase", "--fault", "ABC")
        for suffix in (".cfg", ".dat"):
            (tmp_path / f"{name}{suffix}").rename(tmp_path / f"bays/{name}{suffix}")
    ran = ctsat(capsys, "run", "bays", "--out", "out", "--jobs", 1)
    rows = summary(tmp_path / "out")
    assert [row["name"] == "IN" for row in rows] == [False] * 6 + [True] * 2
    assert float(rows[-1]["largest_correction_percent"]) > 0
    assert " IN " not in ran.out
    assert "of 6 channels saturated" in ran.out


def test_a_second_run_skips_only_what_is_unchanged(tmp_path, capsys):
    (tmp_path / "in/broken.cfg").unlink()
    words = ("run", "in", "--out", "in/out", "--jobs", 1, "--resume")
    ctsat(capsys, *words)
    first = contents(tmp_path / "in/out")
    assert "0 run, 4 skipped" in ctsat(capsys, *words).out
    (tmp_path / "in/out/short.csv").write_text("time\n")
    assert "1 run, 3 skipped" in ctsat(capsys, *words).out
    assert contents(tmp_path / "in/out") == first
    save_fault(tmp_path / "in/healthy.csv")
    assert "1 run, 3 skipped" in ctsat(capsys, *words).out
    assert "4 run, 0 skipped" in ctsat(capsys, *words, "--method", "ar").out


def test_results_in_either_format_are_not_taken_for_recordings(tmp_path, capsys):
    for data_format in ("csv", "comtrade", "comtrade", "csv"):
        ctsat(capsys, "run", "in/north", "--out", "in/north/results", "--format", data_format)
        ctsat(capsys, "run", "in/north", "--out", "out")
        assert [row["record"] for row in summary(tmp_path / "out")] == ["event"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_that_are_not_utf8_or_are_the_summarys_can_be_told_apart(tmp_path, capsys):
    for stem in (os.fsdecode("Ток".encode("cp1251")), "ctsat-summary"):
        save_pair(tmp_path / "odd", names=(f"{stem}.cfg", f"{stem}.dat"))
    ctsat(capsys, "run", "odd", "--out", "out", "--jobs", 1)
    assert [row["record"] for row in summary(tmp_path / "out")] == ["ctsat-summary-odd", r"\xd2\xee\xea"]


def test_one_stem_in_two_calls_does_not_overwrite(tmp_path, capsys):
    for place in ("north", "south", "north", "south"):
        ctsat(capsys, "run", f"in/{place}/event.csv", "--out", "out")
    sources = {path.stem: load_json(path)["source"] for path in (tmp_path / "out").glob("*.json")}
    assert sources == {
        "event": str(tmp_path / "in/north/event.csv"),
        "event-south": str(tmp_path / "in/south/event.csv"),
    }


def test_stems_that_differ_in_case_or_format_and_files_named_twice(tmp_path, capsys):
    save_fault(tmp_path / "in/Short.csv")
    ctsat(capsys, "run", "in/short.CFG", "in/short.dat", "in/Short.csv", "in/../in/Short.csv", "--out", "out")
    assert sorted(path.stem for path in (tmp_path / "out").glob("*.json")) == ["Short-csv", "short-cfg"]


def test_no_output_replaces_another_records_input(tmp_path, capsys):
    before = (tmp_path / "in/healthy.csv").read_bytes()
    save_pair(tmp_path / "other", names=("healthy.cfg", "healthy.dat"))
    ctsat(capsys, "run", "other", "in/healthy.csv", "--out", "in", "--jobs", 1)
    assert (tmp_path / "in/healthy.csv").read_bytes() == before


def test_processes_and_a_cluster_give_the_same_files(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    ctsat(capsys, "run", "in", "--out", "serial", "--jobs", 1, status=2)
    ctsat(capsys, "run", "in", "--out", "parallel", "--jobs", 2, status=2)
    assert contents(tmp_path / "parallel") == contents(tmp_path / "serial")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        ctsat(capsys, "run", "in", "--out", "cluster", "--scheduler", cluster.scheduler_address, status=2)
    found = contents(tmp_path / "cluster")
    for name in ("ctsat-summary.csv", "ctsat-summary.html"):  # a cluster's messages name files by their full path
        found[name] = found[name].replace(f"{tmp_path}/".encode(), b"")
    assert found == contents(tmp_path / "serial")


def test_a_scheduler_that_does_not_answer(capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "no Dask scheduler" in ctsat(capsys, "run", "in", "--out", "out", "--scheduler", address, status=2).err


def test_a_folder_that_cannot_be_written_is_refused_once(capsys):
    assert ctsat(capsys, "run", "in", "--out", "in/notes.txt/out", status=2).err.count("\n") == 1


def test_a_terminal_gets_a_progress_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "0/5" in ctsat(capsys, "run", "in", "--out", "out", "--jobs", 1, status=2).err


def test_without_dask_the_message_names_the_extra(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in ctsat(capsys, "run", "in", "--out", "out", "--scheduler", "unused", status=2).err
