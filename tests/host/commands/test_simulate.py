import shlex
import tomllib
from pathlib import Path

import comtrade
import numpy as np
import pytest

from ctsat.host.cli import main
from ctsat.sim.plant import cases


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(flags="", name="a"):
    assert main(["simulate", f"{name}.csv", *flags.split()]) == 0
    return (np.genfromtxt(f"{name}{suffix}", delimiter=",", names=True) for suffix in (".csv", ".truth.csv"))


def test_remanence_is_in_per_cent_and_one_that_looks_like_a_share_gets_a_warning(capsys):
    plain, marked = (list(simulate(f"--remanence {text}"))[1] for text in ("60", "60%"))
    assert np.array_equal(plain, marked)
    assert not capsys.readouterr().err
    simulate("--remanence 0.6")
    assert "0.6 %" in capsys.readouterr().err


def test_default_is_a_saturating_fault_whose_truth_is_kept_apart():
    recording, truth = simulate()
    assert recording.dtype.names == ("time", "IA")
    assert np.array_equal(recording["time"], truth["time"])
    assert truth["magnetising"].max() > 100
    assert recording["IA"] == pytest.approx(truth["primary"] - truth["magnetising"], abs=0.5)
    with Path("a.toml").open("rb") as file:
        ct = tomllib.load(file)
    volts, amperes = np.array(ct["excitation"]).T
    assert (ct["resistance"], np.interp(10, amperes, volts)) == pytest.approx((4, 400), rel=0.005)


@pytest.mark.parametrize("suffix", ["cfg", "cff"])
def test_another_reader_finds_the_same_samples_in_comtrade(suffix):
    flags = "--frequency 60 --rate 4800 --full-scale 100"  # clipped, so both ends of the range occur
    recording, _ = simulate(flags + " --angle 180")
    assert main(["simulate", f"b.{suffix}", *flags.split(), "--angle", "180"]) == 0
    other = comtrade.load(f"b.{suffix}")
    assert (other.frequency, other.analog_channel_ids) == (60, ["IA"])
    assert np.array(other.analog[0]) == pytest.approx(recording["IA"], abs=1e-4)


def test_suggested_command_runs_on_the_measurement_alone(capsys):
    simulate()
    command = shlex.split(capsys.readouterr().out.split("next: ctsat ")[1])
    assert main([*command, "--method", "none", "--detector", "diff3"]) == 0
    with Path("results/a.csv").open() as file:
        assert {name.split(".")[0] for name in file.readline().strip().split(",")} == {"time", "IA"}


def test_clearing_and_reclosing():
    _, truth = simulate("--clear 0.11 --reclose 0.2 --duration 0.3 --cutoff 0")
    dead = truth["time"][truth["primary"] == 0]
    assert 0.11 <= dead.min() < 0.13 and dead.max() == pytest.approx(0.2, abs=3e-4)


def test_frequency_and_harmonics():
    _, truth = simulate("--event load --load 4 --off-nominal -2 --harmonic 5:10 --duration 1 --cutoff 0")
    spectrum = np.abs(np.fft.rfft(truth["primary"])) * np.sqrt(2) / 4000
    assert spectrum[[48, 50, 240]] == pytest.approx([4, 0, 0.4], abs=1e-4)


@pytest.mark.parametrize("event", ["inrush", "capacitor", "rectifier"])
def test_other_events_begin_at_inception_and_reach_their_peak(event):
    _, truth = simulate(f"--event {event} --load 0 --current 40 --cutoff 0")
    assert not truth["primary"][truth["time"] < 0.06].any()
    assert np.abs(truth["primary"]).max() == pytest.approx(40, rel=0.12)  # ringing has decayed by its first peak


def test_ct_file_stands_for_the_ct():
    first, _ = simulate("--core power --saturation-voltage 250 --resistance 2")
    second, _ = simulate("--ct a.toml", "b")
    assert first["IA"] == pytest.approx(second["IA"], abs=3)


def test_family_gives_the_benchmarks_case():
    recording, _ = simulate("--family sequence --case 2 --seed 7 --wide")
    assert np.array_equal(recording["IA"], cases("sequence", 3, seed=7, wide=True)[2].secondary)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a.txt", "must end in"),
        ("a.csv --rate nan", "--rate must be from"),
        ("a.csv --resistance 0", "--resistance must be from"),
        ("a.csv --duration 0.05", "--inception (0.06 s) must be less than --duration"),
        ("a.csv --reclose 0.1", "needs --clear"),
        ("a.csv --duration 3000", "12,000,000 samples"),
        ("a.csv --duration 100 --drift 1", "--drift"),
        ("a.csv --cutoff 90000", "--cutoff"),
        ("a.csv --harmonic five", "as in 5:3"),
        ("a.csv --event inrush --clear 0.1", "does not apply"),
        ("a.csv --family field --rate 2000", "cannot go with --family"),
        ("a.csv --wide", "needs --family"),
        ("a.csv --seed -1", "--seed"),
        ("a.csv --ct missing.toml", "missing.toml"),
        ("a.csv --ct missing.toml --core power", "cannot go with --ct"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(words, message, capsys, tmp_path):
    assert main(["simulate", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_given_ct_file_is_never_overwritten(tmp_path, capsys):
    simulate()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["simulate", "a.csv", "--ct", "a.toml", "--current", "20"]) == 2
    assert "overwrite an input" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("mine", "named"), [("a.toml", "a.csv"), ("a.csv", "a.csv"), ("a.cfg", "a.cfg"), ("a.dat", "a.cfg")]
)
def test_a_file_that_no_simulation_wrote_is_kept(tmp_path, capsys, mine, named):
    Path(mine).write_text("mine")
    assert main(["simulate", named]) == 2
    assert f"{mine}: it exists and is not from an earlier simulation" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {mine: "mine"}


def test_an_earlier_simulation_is_replaced():
    first, second = (next(simulate(f"--current {amperes}"))["IA"] for amperes in (10, 20))
    assert second.max() > 1.5 * first.max()
