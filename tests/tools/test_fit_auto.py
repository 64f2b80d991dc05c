"""The tool that fits the auto method's constants."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ctsat.firmware.methods.auto import tuning
from ctsat.host import cli
from ctsat.host.bench.accuracy.bays import Score
from ctsat.host.bench.accuracy.trials import process
from ctsat.sim import plant
from ctsat.sim.plant.bay import EVENTS, event_case
from support.auto import error, run
from tools.fit_auto import constants, syllabus
from tools.fit_auto.__main__ import main
from tools.fit_auto.example import of_a_bay, of_one_phase
from tools.fit_auto.kernel import Kernel, Outputs
from tools.fit_auto.recordings import examples_in
from tools.fit_auto.search import search
from tools.fit_auto.trials import PRICES, Trial

VALUES = constants.present()


@pytest.fixture(scope="module")
def kernel():
    return Kernel()


def alone(case, saturates=True):
    return Trial(of_one_phase(case, saturates), "alone", "group", 1)


def cost(kernel, trials, values):
    return sum(trial.cost(trial.run(kernel, values[:, None]))[0] for trial in trials)


def test_there_are_at_most_seventy_constants_and_the_start_has_them_all():
    assert len(constants.start()) == len(VALUES) <= 70


def test_the_kernel_and_its_scoring_agree_with_the_bit_exact_model(kernel):
    cases = plant.cases("field", 7, seed=4)
    quick = [trial.figures(trial.run(kernel, VALUES[:, None]))["error"][0] for trial in map(alone, cases)]
    exact = [error(case, run(case).current, 6) for case in cases]
    assert np.median(np.abs(np.array(quick) / exact - 1)) < 0.02


@pytest.mark.parametrize("mode", ["set", "nameplate"])
def test_so_they_do_in_a_set(kernel, mode):
    ratios = []
    for case in (event_case("fault", number, 4) for number in range(5)):
        trial = Trial(of_a_bay(replace(case, event="recording"), True), mode, "group", 1)  # which keeps it whole
        ratios.append(
            trial.figures(trial.run(kernel, VALUES[:, None]))["error"][0] / Score(case, process(case, mode)).nrms()
        )
    assert np.median(np.abs(np.array(ratios) - 1)) < 0.02


def test_the_truth_is_free_and_a_false_alarm_is_not():
    trial = alone(plant.cases("lee", 1)[0])
    truth, measured = trial.example.truth[:, :-2, None], trial.measured[:, :-2, None]
    flags = np.float32(np.abs(truth - measured) > 0.02 * np.abs(truth).max())
    ideal = Outputs(truth, flags, 0 * flags, np.full(flags.shape, 2 * trial.example.fault_rms**2))
    assert trial.cost(ideal) == pytest.approx(0, abs=1e-4)

    healthy = alone(plant.cases("healthy", 2)[1], saturates=False)
    unchanged = np.repeat(healthy.measured[:, :-2, None], 2, axis=2)
    one_flag = 0 * unchanged
    one_flag[0, 5, 1] = 1
    assert list(healthy.cost(Outputs(unchanged, one_flag, 0 * one_flag, 0 * one_flag))) == [0, PRICES["false alarm"]]


def test_the_search_mends_a_spoilt_constant_and_repeats_itself(kernel):
    trials = [alone(case) for case in plant.cases("lee", 8, seed=4)]
    spoilt, which = VALUES.copy(), constants.NAMES.index("bar")
    spoilt[which] *= 3
    found = search(kernel, spoilt, trials, rounds=8, pace=2)
    assert found[which] < spoilt[which]
    assert cost(kernel, trials, found) < 0.7 * cost(kernel, trials, spoilt)
    assert np.array_equal(*(search(kernel, spoilt, trials, rounds=1, seed=3) for _ in range(2)))


def test_only_the_numbers_are_rewritten():
    source = Path(tuning.__file__).read_text(encoding="utf-8")
    assert constants.rewritten(source, VALUES) == source
    namespace = {"__package__": tuning.__package__, "__name__": tuning.__name__}
    exec(constants.rewritten(source, 2 * VALUES), namespace)
    assert list(vars(namespace["FITTED"]).values()) == list(2 * VALUES)


def test_the_events_that_are_kept_out_are_in_no_group():
    assert set(syllabus.KEPT_OUT) <= set(EVENTS)
    events = {event for group in syllabus.GROUPS.values() if isinstance(group.source, tuple) for event in group.source}
    assert events == set(EVENTS) - set(syllabus.KEPT_OUT)


def test_a_recording_brings_its_truth_or_is_its_own(tmp_path):
    cli.main(["simulate", str(tmp_path / "a.cfg"), "--three-phase", "--family", "fault", "--case", "1"])
    case, (example,) = event_case("fault", 1), examples_in(tmp_path, 0)
    assert example.saturates and abs(example.start - case.start) < case.cycle / 4
    np.testing.assert_allclose(example.truth, case.primary, atol=1e-3)

    cli.main(["simulate", str(tmp_path / "a.cfg"), "--three-phase", "--family", "fault", "--case", "1", "--coping"])
    (tmp_path / "a.truth.csv").unlink()
    assert [example.saturates for example in examples_in(tmp_path, 0)] == [False, True]


def test_a_folder_without_recordings_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit) as refusal:
        main([f"{tmp_path}=2"])
    assert refusal.value.code == 2
    assert str(tmp_path) in capsys.readouterr().err


@pytest.mark.slow
def test_the_command_reports_every_group_and_writes_nothing_unasked(capsys):
    source = Path(tuning.__file__).read_bytes()
    main(["--rounds", "2", "--share", "0.002"])
    printed = capsys.readouterr().out
    assert all(group in printed for group in syllabus.GROUPS)
    assert Path(tuning.__file__).read_bytes() == source
