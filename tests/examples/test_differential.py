import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ctsat.spec.image import configure


@pytest.fixture(scope="module")
def example():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "examples" / "differential.py")))


def test_external_fault_trips_only_with_raw_currents(example):
    cases = example.record(internal=False)
    assert example.decide(np.column_stack([case.primary for case in cases])).trip is None
    assert example.decide(example.raw(cases)).trip is not None
    assert example.decide(example.compensated(cases)).trip is None


def test_no_external_fault_of_the_sweep_trips_once_compensated(example):
    raw, compensated = zip(*example.sweep(internal=False), strict=True)
    assert sum(trip is not None for trip in raw) > 40
    assert set(compensated) == {None}


def test_internal_faults_trip_later_by_no_more_than_the_look_ahead(example):
    delay = 1000 * configure(example.record(internal=True)[0].settings()).delay / example.RATE
    assert delay <= 1
    for raw, compensated in example.sweep(internal=True):
        assert 0 < compensated <= raw + delay + 1e-9


def test_compensated_currents_keep_their_delay(example):
    cases = example.record(internal=False)
    delay = configure(cases[0].settings()).delay
    assert example.compensated(cases)[delay : 200 + delay] == pytest.approx(example.raw(cases)[:200])
