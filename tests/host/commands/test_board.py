"""`ctsat board`, through pyserial, against `ctsat board simulate` in another process."""

import signal
import subprocess
import sys
from contextlib import contextmanager

import comtrade
import numpy as np
import pytest

from ctsat.golden import core
from ctsat.host.board import replay, stream
from ctsat.host.board.port import open_port
from ctsat.host.cli import main
from ctsat.spec.image import configure
from ctsat.spec.link.converters import CONVERTERS
from ctsat.spec.settings import Settings
from support.boards import saturating
from support.records import load_csv

CTSAT = [sys.executable, "-c", "import sys; from ctsat.host.cli import main; sys.exit(main())"]
LEVELS = ["--frequency", "50", "--rated-current", "5", "--full-scale", "500"]
SIGNAL = saturating(2, 4000)


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    path = tmp_path_factory.mktemp("record") / "fault.csv"
    rows = np.column_stack([np.arange(len(SIGNAL)) / 4000, SIGNAL * 500])
    np.savetxt(path, rows, delimiter=",", header="time,IA,IB", comments="")
    return str(path)


@contextmanager
def running(*words):
    with subprocess.Popen([*CTSAT, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def simulating(record):
    with running("board", "simulate", "icebreaker", record, *LEVELS) as process:
        line = process.stdout.readline()
        assert line.startswith("export CTSAT_PORT="), process.stderr.read()
        yield process, line.strip().split("=")[1]


@pytest.fixture(scope="module")
def port(record):
    """The simulator takes a whole core, so it is stopped except while a test holds it."""
    with simulating(record) as (process, port):
        process.send_signal(signal.SIGSTOP)
        yield process, port
        process.send_signal(signal.SIGCONT)
        process.terminate()
        assert "0 ADC timing violations" in process.communicate()[1] and process.returncode == 0


@pytest.fixture
def board(port, capsys, monkeypatch):
    def run(*words, status=0):
        assert main(["board", *map(str, words)]) == status, capsys.readouterr().err
        return "".join(capsys.readouterr())

    process, name = port
    monkeypatch.setenv("CTSAT_PORT", name)
    process.send_signal(signal.SIGCONT)
    run("configure", "--defaults", "--rate", "4000")
    yield run
    process.send_signal(signal.SIGSTOP)


def test_from_a_recording_through_the_pins_to_a_file_is_golden(board, tmp_path):
    board("capture", "--out", tmp_path / "got.csv", "--seconds", "0.09")
    got = load_csv(tmp_path / "got.csv")
    codes = np.tile(CONVERTERS["ad7476a"].quantise(SIGNAL).astype(np.int32) * 4, (30, 1))
    golden = core.run(configure(Settings(4000, method="none", detector="moment"), 2), codes, processor=False)
    present = got["gap"] == 0
    measured = np.rint(np.column_stack([got["I1"], got["I2"]]) / 500 * 131072)[present]
    flags = np.column_stack([got["I1.saturated"], got["I2.saturated"]])[present]
    windows = (golden[start : start + 360][present] for start in range(len(codes) - 360))
    assert any((w["measured"] == measured).all() and (w["status"] & 1 == flags).all() for w in windows)
    assert flags.any() and got["time"][-1] == pytest.approx(359 / 4000)


def test_a_triggered_capture_opens_in_another_comtrade_reader(board, tmp_path):
    board("capture", "--out", tmp_path / "got.cfg", "--trigger", "--before", "0.005", "--seconds", "0.01")
    read = comtrade.load(str(tmp_path / "got.cfg"))
    assert read.analog_channel_ids == ["I1", "I1.compensated", "I2", "I2.compensated"]
    status = dict(zip(read.status_channel_ids, map(np.array, read.status), strict=True))
    flagged = status["I1.saturated"] | status["I2.saturated"]
    assert flagged.argmax() == read.total_samples - 40 == round(read.trigger_time * 4000)


def test_configure_changes_only_what_is_named_and_info_shows_it(board):
    board("configure", "--gain", "2=-1.01", "--offset", "1=2.5", "--frequency", "60")
    board("configure", "--stream", "2", "--phasors")
    info = board("info")
    for fact in ("icebreaker at 24 MHz", "4000 samples/s", "60 Hz", "moment detector", "gain -1.01", "offset 2.5 A"):
        assert fact in info
    assert "channels 2, with phasors" in info
    assert "I2 " in board("monitor", "--cycles", "1", "--seconds", "0.01")


def test_saved_settings_are_known_from_others_until_they_are_forgotten(board):
    assert "saved in the board's flash" in board("configure", "--gain", "1=1.02", "--save")
    assert "these settings, from its flash" in board("info")
    board("configure", "--gain", "1=1")
    assert "others, from its flash" in board("info")
    board("configure", "--forget")
    assert "the built-in settings" in board("info")


def test_the_selftest_prints_a_report_and_puts_the_settings_back(board):
    before = board("info").split("\nhealth")[0]
    assert "6 passed, 0 failed, 1 skipped" in board("selftest", "--seconds", "0")
    assert board("info").split("\nhealth")[0] == before


BAY = """
format_version = 1
name = "Feeder 7"
rate = 4000
[[channel]]
name = "IB"
ratio = "1200:5"
full_scale = 250
[[channel]]
name = "IA"
rated_current = 1
"""


def test_a_bay_file_sets_the_board_and_every_command_follows_it(board, record, tmp_path):
    (tmp_path / "bay.toml").write_text(BAY)
    board("configure", "--bay", tmp_path / "bay.toml", "--offset", "IB=2.5")
    board("configure", "--clip-level", "IA=400", "--stream", "IA,IB")
    info = board("info")
    for fact in (
        "Feeder 7",
        "IB: 1200:5, rated 5 A, full scale 250 A\n",
        "IA: rated 1 A, full scale 500 A, clip level 400",
    ):
        assert fact in info
    assert "IB: gain 1, offset 2.5 A" in info and "\nIA " in board("monitor", "--cycles", "1", "--seconds", "0.01")
    board("capture", "--out", tmp_path / "got.cfg", "--seconds", "0.08")
    read = comtrade.load(str(tmp_path / "got.cfg"))
    assert (read.station_name, read.analog_channel_ids[::2]) == ("Feeder 7", ["IB", "IA"])
    assert (read.cfg.analog_channels[0].primary, read.cfg.analog_channels[0].secondary) == (1200, 5)
    peaks = [np.nanmax(read.analog[k]) for k in (0, 2)]
    assert peaks == pytest.approx([SIGNAL[:, 0].max() * 250 - 2.5, SIGNAL[:, 1].max() * 500], abs=0.3)
    assert "as the board's bay" in board("replay", record)


def test_what_is_refused_leaves_the_board_and_the_folder_alone(board, tmp_path):
    def settings():
        return board("info").split("\nhealth")[0]

    before, out = settings(), tmp_path / "x.csv"
    (tmp_path / "taken.dat").mkdir()
    for words, cause in (
        (["configure", "--method", "auto", "--rate", "3000"], "only detects"),
        (["configure", "--detector", "seo"], "lacks the seo"),
        (["configure", "--rate", "100"], "samples a cycle"),
        (["configure", "--gain", "3=1"], "inputs in use are I1, I2"),
        (["configure", "--gain", "2=1", "--gain", "I2=1.1"], "given twice for I2"),
        (["configure", "--gain", "1=5"], "0.25 to 1.999"),
        (["configure", "--offset", "1:5"], "such as 2=1.004"),
        (["configure", "--stream", "a"], "channel numbers"),
        (["capture", "--out", tmp_path / "x.txt"], ".csv, .cfg or .cff"),
        (["capture", "--out", tmp_path / "taken.cfg"], "not an ordinary file"),
        (["capture", "--out", out, "--seconds", "-1"], "must be a time"),
        (["capture", "--out", out, "--seconds", "1e7"], "holds at most"),
        (["capture", "--out", out, "--trigger-above", "600"], "full scale of 500 A"),
        (["replay", tmp_path / "absent.csv"], "no such file"),
    ):
        assert cause in board(*words, status=2)
    assert settings() == before and [path.name for path in tmp_path.iterdir()] == ["taken.dat"]


def test_replay_compares_with_the_model_and_restores(board, record, monkeypatch):
    before = board("info").split("\nhealth")[0]
    assert board("replay", record).count("equal, bit for bit") == 2

    def one_bit_off(*arguments):
        results = real(*arguments)
        results["status"][9] ^= 1
        return results

    real = replay.replay
    monkeypatch.setattr(replay, "replay", one_bit_off)
    assert "1 DIFFER, from sample 9" in board("replay", record, "--channel", "IB", status=1)
    assert board("info").split("\nhealth")[0] == before


@pytest.mark.parametrize(("ending", "status"), [("ctrl-c", 0), ("kill", 0), ("cable", 2)])
def test_an_open_ended_capture_is_saved_however_it_ends(record, tmp_path, monkeypatch, ending, status):
    def ending_soon(link, state):
        for number, block in enumerate(real(link, state)):
            yield block
            if number == 20 and ending == "cable":
                simulator.kill()
            elif number == 20:
                signal.raise_signal(signal.SIGINT if ending == "ctrl-c" else signal.SIGTERM)

    real = stream.rows
    monkeypatch.setattr(stream, "rows", ending_soon)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a test run in the background ignores it
    try:
        with simulating(record) as (simulator, port):
            assert main(["board", "capture", "--port", port, "--out", str(tmp_path / "got.csv")]) == status
    finally:
        signal.signal(signal.SIGINT, usual)
    assert len(load_csv(tmp_path / "got.csv")["I1"]) > 20


def test_a_port_that_is_absent_taken_or_no_port_is_named(port, tmp_path, capsys):
    (tmp_path / "file").write_text("text")
    with open_port(port[1]):
        for name, cause in (
            (port[1], "another program"),
            (tmp_path / "no", "no such port"),
            (tmp_path / "file", "cannot be used"),
        ):
            assert main(["board", "info", "--port", str(name)]) == 2
            assert cause in capsys.readouterr().err
    assert (tmp_path / "file").read_text() == "text"
