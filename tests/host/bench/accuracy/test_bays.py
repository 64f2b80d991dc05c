"""The three-phase scores and the relay's verdicts, on outputs that are made up so that the answer is known."""

from dataclasses import replace

import numpy as np
import pytest

from ctsat.host.api import Channel, Recording, write
from ctsat.host.bench.accuracy import MODES, bays, trials, trips
from ctsat.host.bench.accuracy.recordings import recorded_trials
from ctsat.host.bench.accuracy.trials import Output, Trials, drawn
from ctsat.host.bench.accuracy.zones import DISTANCE, PLAIN, RESIDUAL, TRUE, Duty, duties
from ctsat.sim.plant.bay import BENCHMARK_SEEDS, event_case
from ctsat.spec.errors import Refusal
from ctsat.spec.formats import Status


def output(current, status=0, delay=0):
    kept = current[:, : current.shape[1] - delay]
    return Output(kept, np.full(kept.shape, status), delay)


def with_core(monkeypatch, current, delay=0):
    def process(case, mode):
        return output(current(case), delay=delay) if mode in MODES else output(case.secondary)

    monkeypatch.setattr(trials, "process", process)


def test_the_bench_draws_from_its_own_seeds():
    assert drawn(["arc"], 3, seed=2).case.inception == event_case("arc", 3, BENCHMARK_SEEDS[2]).inception
    assert trials.reserved(10**9 + 5) in BENCHMARK_SEEDS


def test_scores_of_a_known_error():
    case = event_case("fault", 0)
    wrong = case.primary + 1.5 * case.peak
    score, swing = bays.Score(case, output(wrong, delay=2)), np.ptp(case.primary[:, case.start :], axis=1).max()
    assert (score.nrms(), score.residual_nrms()) == pytest.approx(np.array([150, 450]) * case.peak / swing)
    assert score.peak_error() == pytest.approx(150 * case.peak / case.symmetrical_peak)
    assert score.made_worse() and not bays.Score(case, output(case.secondary)).made_worse()
    assert score.wrong_and_unmarked() == (score.after.size, score.after.size)
    assert bays.Score(case, output(wrong, Status.UNSURE.value)).wrong_and_unmarked()[1] == 0


@pytest.mark.parametrize(("change", "status", "touched"), [(1.9, 0, False), (2.1, 0, True), (0, 1, True)])
def test_a_flag_or_a_change_touches_a_case(change, status, touched):
    case = event_case("diodes", 0, saturates=False)
    score = bays.Score(case, output(case.secondary + change / 100 * case.peak, status))
    assert (score.harm(), score.touched()) == (pytest.approx(change), touched)


def test_a_dead_line_begins_half_a_cycle_after_the_last_current_and_ends_at_reclosing():
    case = event_case("reclosed", 1)
    parted, closed = case.system.open[0]
    dead = case.time[bays.dead_line(case)[0]]
    assert parted + 0.5 / case.frequency <= dead.min() + 1 / case.rate < parted + 2 / case.frequency
    assert dead.max() == pytest.approx(closed, abs=1 / case.rate)


def test_current_invented_after_clearing_is_counted_and_a_tail_that_is_taken_away_is_not(monkeypatch):
    with_core(monkeypatch, lambda case: case.primary)
    assert {row[4] for row in next(bays.clearing_tables(4, 0, MODES)).rows} == {"0.0"}
    with_core(monkeypatch, lambda case: case.secondary + 0.08 * case.peak)
    assert [row[1:5] for row in next(bays.clearing_tables(4, 0, MODES)).rows][::3] == [
        ["4", "4", "4", "8.0"],
        ["1", "1", "1", "8.0"],
    ]


@pytest.mark.parametrize(
    ("true", "measured", "compensated", "verdict"),
    [
        (0.5, 0.5, 2, "wrong added_wrong"),
        (0.5, 2, 2, "wrong"),
        (0.95, 0.5, 2, ""),
        (1.05, 2, 0.5, ""),
        (2, 2, 0.5, "missed added_miss"),
        (2, 0.5, 0.5, "missed"),
        (2, 0.5, 2, ""),
    ],
)
def test_verdicts_go_by_the_true_current_and_leave_out_the_threshold(true, measured, compensated, verdict, monkeypatch):
    trial = drawn(["fault"], 0, 0)
    flat = np.full_like(trial.case.primary, 5)
    trial = replace(trial, case=replace(trial.case, primary=true * flat, secondary=measured * flat))
    with_core(monkeypatch, lambda case: compensated * flat)
    judged = trips.judge(Duty(PLAIN, "", [trial], lambda near: near[0]), MODES)
    assert [n for n in ("wrong", "added_wrong", "missed", "added_miss") if getattr(judged, n)("set")] == verdict.split()


def test_on_true_currents_zones_are_selective_and_a_perfect_core_costs_only_its_look_ahead(monkeypatch):
    with_core(monkeypatch, lambda case: case.primary, delay=2)
    faults = [drawn(["fault"], number, 0) for number in range(10)]
    verdicts = [(trial.case, trips.judge(duty, MODES)) for trial in faults for duty in duties("faults", trial, True)]
    for case, each in verdicts:
        if each.element == PLAIN:
            assert each.must_trip if "in the zone" in each.group else each.must_hold
        if each.element == RESIDUAL and "G" not in case.system.faults[0].kind:
            assert each.trips[TRUE] is None
        if each.must_trip:
            assert each.trips["set"] == pytest.approx(each.trips[TRUE] + 2000 / case.rate)
        assert not each.wrong("set")
    assert any(each.wrong("measured") for _, each in verdicts)
    assert {each.must_trip for _, each in verdicts if each.element == DISTANCE} == {True, False}


def test_the_table_names_the_wrong_trips_that_compensation_adds(monkeypatch):
    with_core(monkeypatch, lambda case: case.secondary + 5 * np.sin(2 * np.pi * case.frequency * case.time))
    summary, kinds, _ = trips.tables(Trials(1, 0, MODES))
    assert "87 on fault 0 (faults, saturating; alone, set, nameplate)" in kinds.note
    assert ["50N: converters, coping", "1", "0", "1 (1)", "1 (1)", "1 (1)"] in kinds.rows
    assert int({row[0]: row for row in summary.rows}["50N, set"][2]) > 0


def test_recordings_are_scaled_to_five_amperes_cut_to_their_event_and_are_their_own_truth(tmp_path, capsys):
    time = np.arange(20000) / 10000
    phases = np.sin(100 * np.pi * time - np.radians([[0], [120], [240]])) * np.where(time < 1.2, 300, 4000)
    channels = tuple(Channel(f"I{p}", row, "A", 400, 1, "primary", p) for p, row in zip("ABC", phases, strict=True))
    write(tmp_path / "fault.cfg", Recording(time, channels, frequency=50))
    (tmp_path / "broken.cfg").write_text("?")
    found = recorded_trials([tmp_path], 0)
    (coping,), (saturating,) = (found[saturates] for saturates in (False, True))
    assert "broken.cfg" in capsys.readouterr().err
    assert coping.case.primary.shape == (3, pytest.approx(16 * coping.case.cycle, abs=8))
    assert coping.case.peak == pytest.approx(50, rel=0.1) and coping.case.inception == pytest.approx(0.06, abs=0.002)
    assert np.abs(coping.case.magnetising).max() < 5 < np.abs(saturating.case.magnetising).max()
    (tmp_path / "fault.cfg").unlink()
    with pytest.raises(Refusal, match="no recording has"):
        recorded_trials([tmp_path], 0)
