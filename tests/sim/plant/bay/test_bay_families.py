import numpy as np
import pytest

from ctsat.sim.plant.bay import BAY_FAMILIES, EVENTS, bay_case, bay_cases, drive, event_case
from ctsat.spec.errors import Refusal


@pytest.mark.parametrize("family", BAY_FAMILIES)
def test_a_family_saturates_or_copes_as_it_says_and_its_truth_adds_up(family):
    cases = bay_cases(family, max(6, len(BAY_FAMILIES[family].events)), seed=3)
    assert {case.event for case in cases} == set(BAY_FAMILIES[family].events)
    for case in cases:
        depth, adc = np.abs(case.magnetising) / case.peak, case.installation.acquisition
        assert depth.max() > 0.15 if BAY_FAMILIES[family].saturates else depth.max() < 0.1
        assert np.abs(case.flux[:, : case.start]).max() < 1
        assert case.secondary == pytest.approx(case.primary - case.magnetising, abs=6 * adc.noise + 0.07)
        assert 960 <= case.rate <= 4800 and 0.2 * case.peak < case.symmetrical_peak < 1.3 * case.peak


def test_a_case_depends_on_its_family_number_and_seed_alone():
    case = bay_case("sequences", 2, seed=5)
    assert np.array_equal(case.secondary, bay_cases("sequences", 3, seed=5)[2].secondary)
    assert case.inception not in (bay_case("sequences", 2, seed=6).inception, bay_case("sequences", 5, 5).inception)


def test_the_nameplate_is_as_wrong_as_an_engineers():
    for case in bay_cases("faults", 12):
        plate, true = case.nameplate, case.installation.star.datasheet()
        for name in ("resistance", "inductance", "neutral_resistance"):
            assert getattr(plate, name) == pytest.approx(getattr(true, name), rel=0.2)
        assert plate != true and 0.9 <= plate.excitation[-1][0] / true.excitation[-1][0] <= 1


def test_a_cleared_fault_leaves_a_dead_line_and_one_cleared_further_on_leaves_the_load():
    for number in range(4):
        assert event_case("cleared", number).dead[:, -40:].all(axis=1).any()
        case = event_case("cleared-to-load", number)
        last = np.abs(case.primary[:, -round(case.cycle) :]).max()
        assert 0.02 < last < 0.7 * case.peak


@pytest.mark.parametrize("rows", [1, 3])
def test_a_recording_is_driven_through_a_saturating_ct(rows):
    source = event_case("small-generator", 1, saturates=False)
    recording = source.primary[np.argsort(-np.ptp(source.primary))[:rows]] + 0.4
    case = drive(recording, source.rate, source.frequency, seed=1)
    assert case.secondary.shape == recording.shape and np.abs(case.magnetising).max() > 0.15 * case.peak
    assert case.inception == pytest.approx(source.inception, abs=0.005)
    assert case.peak == pytest.approx(np.abs(recording - 0.4).max(), rel=0.15)
    assert abs(case.primary[0, : round(2 * case.cycle)].mean()) < 0.1


def test_a_steady_load_saturates_no_ct_that_could_carry_it():
    assert drive(5 * np.sin(np.arange(400) * np.pi / 10), 1000, 50, inception=0.1) is None


@pytest.mark.parametrize("current", [np.zeros(400), np.ones((2, 400)), np.arange(30.0), np.r_[np.arange(400), np.nan]])
def test_what_is_no_current_is_refused(current):
    with pytest.raises(Refusal, match="can be driven by"):
        drive(current, 1000, 50)


def test_unknown_names_are_refused_with_the_choices():
    with pytest.raises(Refusal, match="energising"):
        bay_case("field", 0)
    with pytest.raises(Refusal, match=next(iter(EVENTS))):
        event_case("flood", 0)
