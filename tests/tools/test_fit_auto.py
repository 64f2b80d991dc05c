"""The tool that fits the auto method's constants."""

import numpy as np
import pytest

from ctsat.firmware.methods.auto import curve
from ctsat.sim import plant
from support.auto import error, run
from tools.fit_auto import constants, syllabus
from tools.fit_auto.__main__ import main
from tools.fit_auto.kernel import Kernel, Outputs
from tools.fit_auto.search import search

PRESENT = constants.present()
VALUES = np.array(list(PRESENT.values()))


@pytest.fixture(scope="module")
def kernel():
    return Kernel(list(PRESENT))


def outputs(kernel, trial, values=VALUES):
    return kernel.run(values[:, None], trial.cycle, trial.measured, trial.clipped)


def test_the_kernel_and_its_scoring_agree_with_the_bit_exact_model(kernel):
    cases = plant.cases("field", 7, seed=4)
    trials = [syllabus.trial(case, "field", 1, saturates=True) for case in cases]
    quick = [trial.figures(outputs(kernel, trial))["error"][0] for trial in trials]
    exact = [error(case, run(case).current, 5) for case in cases]
    assert np.median(np.abs(np.array(quick) / exact - 1)) < 0.02


def test_the_truth_is_free_and_a_false_alarm_is_not():
    case = plant.cases("lee", 1)[0]
    trial = syllabus.trial(case, "lee", 1, saturates=True)
    flags = (np.abs(trial.magnetising) > 0.02 * np.abs(trial.truth).max())[:, None]
    ideal = Outputs(trial.truth[:, None], 1.0 * flags, 0.0 * flags, np.full(flags.shape, trial.fault_rms))
    assert trial.cost(ideal) == pytest.approx(0, abs=1e-4)

    healthy = syllabus.trial(plant.cases("healthy", 2)[1], "healthy", 1, saturates=False)
    quiet = np.zeros((len(healthy.measured), 2))
    one_flag = quiet.copy()
    one_flag[5, 1] = 1
    unchanged = np.column_stack([healthy.measured] * 2)
    assert list(healthy.cost(Outputs(unchanged, one_flag, quiet, quiet))) == [0, 25]


def test_the_search_mends_a_spoilt_constant(kernel):
    trials = [syllabus.trial(case, "lee", 1, saturates=True) for case in plant.cases("lee", 8, seed=4)]
    spoilt, which = VALUES.copy(), list(PRESENT).index("primary.USUAL_DECAY")
    spoilt[which] *= 4
    found = search(kernel, spoilt, trials, rounds=12, pace=1)
    before, after = (sum(trial.cost(outputs(kernel, trial, each))[0] for trial in trials) for each in (spoilt, found))
    assert found[which] < spoilt[which]
    assert after < 0.7 * before


def test_only_fitted_constants_are_rewritten_and_tracing_leaves_them_as_they_were(kernel):
    source = "DRIFT = 0.5  # why\nLIMIT: Final = 3.0\nSIZES = (1, 2)\n"
    assert constants.rewritten("curve", source, {"curve.DRIFT": 0.01234}) == source.replace("0.5", "0.012")
    assert "guards.MOST_GAIN" not in PRESENT
    assert PRESENT["curve.DRIFT"] == curve.DRIFT


@pytest.mark.slow
def test_the_command_reports_every_group_and_writes_nothing_unasked(capsys):
    main(["--rounds", "2", "--share", "0.002"])
    printed = capsys.readouterr().out
    assert all(group in printed for group in syllabus.GROUPS)
    assert constants.present() == PRESENT
