import shlex
from pathlib import Path

import comtrade
import numpy as np
import pytest

from ctsat.host.api import read, read_ct
from ctsat.host.bay.read import read_bay
from ctsat.host.cli import main
from ctsat.sim.plant.bay import bay_case, event_case


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(flags="", name="a"):
    """The four measured currents, and the phases' true primary and magnetising ones."""
    assert main(["simulate", f"{name}.csv", "--three-phase", *flags.split()]) == 0
    truth = {channel.name: channel.values for channel in read(f"{name}.truth.csv").channels}
    true = (np.array([truth[f"I{phase}.true_{what}"] for phase in "ABC"]) for what in ("primary", "magnetising"))
    return np.array([channel.values for channel in read(f"{name}.csv").channels]), *true


def last_rms(rows):
    return rows[:, -80:].std(axis=1)


def test_default_is_a_saturating_earth_fault_with_its_residual():
    measured, primary, magnetising = simulate()
    assert measured[:3] == pytest.approx(primary - magnetising, abs=0.5) and magnetising[0].max() > 100
    assert measured[3] == pytest.approx(measured[:3].sum(axis=0), abs=1e-3)
    assert last_rms(primary) == pytest.approx([60, 3, 3], rel=0.15)


def test_another_reader_finds_the_phases_in_comtrade():
    measured, *_ = simulate("--fault BCG")
    assert main(["simulate", "b.cfg", "--three-phase", "--fault", "gcb"]) == 0
    other = comtrade.load("b.cfg")
    assert (other.analog_channel_ids, other.analog_phases) == (["IA", "IB", "IC", "IN"], ["A", "B", "C", "N"])
    assert np.array(other.analog) == pytest.approx(measured, abs=1e-4)


def test_suggested_command_runs_the_bay_and_never_the_truth(capsys):
    simulate()
    command = shlex.split(capsys.readouterr().out.split("next: ctsat ")[1])
    assert main([command[0], ".", *command[2:], "--method", "none", "--detector", "diff3"]) == 0
    assert [path.name for path in Path("results").glob("a*.csv")] == ["a.csv"]
    header = Path("results/a.csv").read_text().partition("\n")[0]
    assert {name.split(".")[0] for name in header.split(",")} == {"time", "IA", "IB", "IC", "IN"}
    assert main(["run", "a.truth.csv", "--out", "results"]) == 2
    assert "no channel is known to be a current" in capsys.readouterr().err


def test_a_fault_evolves_is_cleared_and_is_reclosed_onto():
    _, primary, _ = simulate("--fault AG --fault ABG@0.1 --clear 0.14 --reclose 0.2 --duration 0.3 --load 0 --cutoff 0")
    flowing = [list(last_rms(primary[:, : round(4000 * time)]) > 1) for time in (0.06, 0.1, 0.14, 0.2, 0.3)]
    assert flowing == [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 0, 0], [1, 1, 0]]


@pytest.mark.parametrize(("event", "left"), [("generator", (0.5, 0.7)), ("small-generator", (0.05, 0.15))])
def test_a_generators_current_decays_from_the_one_asked_for(event, left):
    _, primary, _ = simulate(f"--event {event} --fault ABC --current 40 --load 0")
    assert left[0] < last_rms(primary).mean() / 40 < left[1]
    assert 1 < primary[0].max() / (40 * np.sqrt(2)) < 2


@pytest.mark.parametrize("event", ["inrush --winding delta", "motor", "pick-up", "capacitor", "rectifier", "diodes"])
def test_other_events_begin_at_inception_and_reach_their_peak(event):
    _, primary, _ = simulate(f"--event {event} --load 0 --current 40 --cutoff 0")
    assert np.abs(primary[:, :240]).max() < 0.01
    assert np.abs(primary).max() == pytest.approx(40, rel=0.05)


def test_an_inverter_is_flat_at_its_limit():
    _, primary, _ = simulate("--event inverter --current 10")
    assert np.median(np.abs(primary[:, -80:])) == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize(
    "flags", ["--arc 20", "--fault-resistance 1", "--ringing 700", "--gap 0.2", "--droop 0.1", "--neutral-resistance 4"]
)
def test_each_of_a_bays_flags_changes_the_measurement(flags):
    assert np.abs(simulate("--angle 45")[0] - simulate(f"--angle 45 {flags}")[0]).max() > 3


def test_a_ct_file_brings_its_return_lead():
    first, *_ = simulate("--core power --neutral-resistance 3")
    assert simulate("--ct a.toml", "b")[0] == pytest.approx(first, abs=3)
    assert read_ct("b.toml").neutral_resistance == 3


def test_a_drawn_bay_has_the_nameplate_in_its_bay_file_and_the_true_ct_beside_it():
    measured, *_ = simulate("--family sequences --case 2 --seed 7")
    case = bay_case("sequences", 2, seed=7)
    assert np.array_equal(measured[:3], case.secondary)
    assert read_bay("a.bay.toml").channels[0].ct == case.nameplate
    assert read_ct("a.toml") == case.installation.star.datasheet()


def test_one_event_may_be_drawn_on_cts_that_cope():
    measured, *_ = simulate("--family arc --case 7 --coping")
    assert np.array_equal(measured[:3], event_case("arc", 7, saturates=False).secondary)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--fault AG", "--fault needs --three-phase"),
        ("--droop 1", "--droop needs --three-phase"),
        ("--event motor", "--event motor needs --three-phase"),
        ("--family faults", "--family faults needs --three-phase"),
        ("--three-phase --family field", "has one phase"),
        ("--three-phase --family faults --wide", "--wide cannot"),
        ("--three-phase --family faults --fault AG", "cannot go with --family"),
        ("--three-phase --family faults --coping", "goes with a single event"),
        ("--three-phase --inductance 5", "not that of a burden"),
        ("--three-phase --full-scale 1e5", "--full-scale must be at most"),
        ("--three-phase --fault AX", "one of AG"),
        ("--three-phase --fault AG --fault BC@soon", "one of AG"),
        ("--three-phase --fault AG --fault BC@nan", "its time must lie"),
        ("--three-phase --fault BC@0.1", "strikes at --inception"),
        ("--three-phase --event motor --fault AG", "does not apply"),
        ("--three-phase --winding delta", "does not apply"),
        ("--three-phase --growth 0.1", "--growth cannot"),
        ("--three-phase --current 0", "--current must be from 0.1"),
        ("--three-phase --duration 100", "--duration must be at most 35.7"),
        ("--three-phase --cutoff 20000", "--cutoff must be under"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(words, message, capsys, tmp_path):
    assert main(["simulate", "a.csv", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_bay_file_of_the_users_own_is_kept_even_beside_a_simulation(capsys):
    simulate()
    simulate("--current 20")
    Path("a.bay.toml").write_text("mine")
    assert main(["simulate", "a.csv", "--three-phase"]) == 2
    assert "a.bay.toml: it exists" in capsys.readouterr().err and Path("a.bay.toml").read_text() == "mine"
