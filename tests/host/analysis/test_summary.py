import numpy as np
import pytest

from ctsat.host import api
from ctsat.sim.plant import cases
from support.records import INCEPTION, fault, sine


def test_figures_of_a_saturating_fault():
    time, secondary, primary = fault()
    result = api.compensate(secondary, 4000)
    summary, first = api.summarise(result), result.saturated.argmax()
    assert summary.inception == pytest.approx(INCEPTION, abs=5e-4)
    assert summary.time_to_saturate == pytest.approx(time[first] - INCEPTION, abs=5e-4)
    assert summary.intervals[0][0] == time[first]
    assert summary.saturated_seconds == pytest.approx(result.saturated.sum() / 4000)
    assert (summary.peak_before, summary.peak_after) == (np.abs(secondary).max(), np.abs(result.compensated).max())
    cycles = int(np.ceil((np.flatnonzero(result.saturated)[-1] + 1 - first) / 80))
    span = slice(first, first + 80 * cycles)
    assert summary.rms_before == pytest.approx(np.sqrt(np.mean(secondary[span] ** 2)))
    assert summary.rms_after == pytest.approx(np.sqrt(np.mean(primary[span] ** 2)), rel=0.05)


def test_figures_of_a_healthy_current_with_a_gap():
    current = sine()[1]
    current[400:480] = np.nan
    summary = api.summarise(api.compensate(current, 4000))
    assert (summary.intervals, summary.time_to_saturate, summary.unanalysed_samples) == ([], None, 80)
    assert summary.rms_before == summary.rms_after == pytest.approx(4, rel=1e-4)


def test_a_channel_without_one_sample_has_no_figures():
    recording = api.Recording(sine()[0], (api.Channel("IA", np.full(800, np.nan)),))
    summary = api.summarise(api.analyse(recording).channels[0])
    assert (summary.peak_before, summary.peak_after, summary.rms_before, summary.rms_after) == (None,) * 4


@pytest.mark.parametrize("family", ["field", "late"])
def test_inception_in_noisy_simulated_faults(family):
    errors = []
    for case in cases(family, 16):
        result = api.compensate(case.secondary, case.rate, frequency=case.settings().frequency, rated_current=5)
        if result.intervals:
            errors.append(abs(api.summarise(result).inception - case.scenario.inception))
    assert len(errors) > 8
    assert np.median(errors) < 0.0004
    assert max(errors) < 0.005
