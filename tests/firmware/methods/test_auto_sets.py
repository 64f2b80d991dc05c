"""What a set and a nameplate buy, on simulated bays that the fit does not draw."""

import functools

import numpy as np
import pytest

from ctsat.host.bench.accuracy.bays import Score, dead_line
from ctsat.host.bench.accuracy.trials import MEASURED, drawn


@functools.cache
def trials(events, count, saturates=True):
    return [drawn(events, number, seed=1, saturates=saturates) for number in range(count)]


def scores(chosen, mode):
    return [Score(trial.case, trial.output(mode)) for trial in chosen]


def test_a_set_lowers_the_error_with_or_without_a_nameplate():
    faults = trials(("fault", "arc"), 12)
    errors = [
        np.mean([each.nrms() for each in scores(faults, mode)]) for mode in (MEASURED, "alone", "set", "nameplate")
    ]
    assert errors[0] > errors[1] > max(errors[2:])
    assert errors[2] < 0.4 * errors[0]


def test_a_set_is_not_fooled_by_a_three_wire_bridge():
    """Each block ends in a collapse at the peak of the flux, but the sum does not move."""
    assert not any(each.touched() for each in scores(trials(("thyristors", "diodes"), 16, False), "set"))


def test_an_inverters_flat_top_is_not_rebuilt_into_the_wave_that_it_cuts_off():
    """On four wires the sum lacks just what the limit has cut off, as it would if the CT saturated."""
    trial = drawn(("thyristors", "diodes", "inverter"), 53, seed=0, saturates=False)
    output, measured = trial.output("set").current, trial.case.secondary
    assert np.abs(output).max() < 1.5 * np.abs(measured).max()


@pytest.mark.parametrize("mode", ["alone", "set"])
def test_nothing_is_added_to_a_dead_line(mode):
    assert max(each.added(dead_line(each.case)) for each in scores(trials(("cleared", "reclosed"), 16), mode)) < 1


@pytest.mark.parametrize(("number", "mode"), [(33, "set"), (129, "set"), (140, "alone")])
def test_neither_a_sum_that_has_died_away_nor_a_small_tail_leads_to_a_further_loop(number, mode):
    trial = drawn(("cleared", "reclosed"), number, seed=0)
    assert Score(trial.case, trial.output(mode)).added(dead_line(trial.case)) < 5


def test_in_faults_without_earth_current_a_set_removes_most_of_the_false_residual():
    unearthed = [
        each
        for each in scores(trials(("fault", "generator"), 24), "set")
        if np.abs(each.case.primary.sum(axis=0)).max() < 0.01 * each.case.peak
    ]
    assert len(unearthed) >= 5
    left = [np.linalg.norm(each.after.sum(axis=0)) / np.linalg.norm(each.before.sum(axis=0)) for each in unearthed]
    assert np.median(left) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "most"), [("alone", 4), ("set", 2), ("nameplate", 1)])
def test_events_that_were_kept_out_of_the_fit_are_seldom_touched(mode, most):
    assert 100 * np.mean([each.touched() for each in scores(trials(("arc", "motor"), 200, False), mode)]) <= most
