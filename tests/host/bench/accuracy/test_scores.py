"""The scores, on outcomes whose right score is known by construction."""

from dataclasses import replace

import numpy as np
import pytest

from ctsat.host.bench.accuracy.scores import depth, process, untreated
from ctsat.sim.plant import CORES, Acquisition, Circuit, Feeder, Grid, Scenario, Stage, cases, simulate
from ctsat.spec.formats import Status


@pytest.fixture(scope="module")
def sine():
    """100 A RMS throughout, through a perfect CT and a filter that takes 3 % off it."""
    circuit, adc = Circuit(CORES["power"](), 1e4, 1), Acquisition(4000, cutoff=100)
    return simulate(Scenario(Feeder(Grid(), Stage(0, 100, 0)), circuit, adc, 0.2, 0.06, fault_rms=100))


def test_errors_of_a_current_that_is_a_tenth_too_large(sine):
    outcome = untreated(sine, 1.1 * sine.primary)
    assert outcome.nrms() == pytest.approx(10 / (2 * np.sqrt(2)), rel=1e-3)
    assert outcome.peak_error() == pytest.approx(9.7, rel=1e-3)
    assert outcome.magnitude_error(1) == pytest.approx(10, rel=1e-3)
    assert outcome.overshoot() == pytest.approx(10, rel=1e-3)
    assert outcome.made_worse() and not untreated(sine).made_worse()
    assert replace(outcome, status=outcome.status | Status.COMPENSATED.value).harm() == pytest.approx(10, rel=2e-3)


def test_look_ahead_counts_against_the_phasor(sine):
    outcome = untreated(sine)
    known = replace(outcome, rms=outcome.rms * (np.arange(800) >= sine.start + 80))
    assert known.magnitude_error(1) < 0.01
    assert replace(known, delay=1).magnitude_error(1) == 100


def test_flags_are_scored_against_the_cts_error():
    outcome = untreated(cases("lee", 1)[0])
    perfect = replace(outcome, status=(depth(outcome.case) > 0.05) * Status.SATURATED.value)
    assert perfect.flags_where_saturated().all() and not perfect.flags_where_clean().any()
    assert perfect.onset() == 0
    assert replace(perfect, status=np.roll(perfect.status, 2), delay=1).onset() == pytest.approx(3 / 3.84)
    assert outcome.onset() == np.inf


def test_results_are_aligned_with_the_case():
    case = cases("field", 1)[0]
    outcome = process(case, case.settings("none", "lifting"))
    assert outcome.delay > 0
    assert outcome.current == pytest.approx(case.secondary)
