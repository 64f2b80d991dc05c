"""The detectors as a user meets them, on the simulator's cases, whose true magnetising current is known."""

from functools import cache

import numpy as np
import pytest

from ctsat.golden import detect
from ctsat.sim import plant
from ctsat.sim.plant import families
from ctsat.spec.formats import FULL_SCALE_CODE
from ctsat.spec.settings import DETECTORS, Settings

each_detector = pytest.mark.parametrize("name", DETECTORS[1:])
cases = cache(plant.cases)


def registers_for(case, name):
    return detect.register_values(case.settings("none", name))


def aligned(registers, codes):
    delay = detect.delay(registers)
    return detect.run(registers, np.pad(codes, (0, delay), "edge"))[delay:]


def recall_and_overreach(name, family, count):
    deep, clean = [], []
    for case in cases(family, count):
        flags = aligned(registers_for(case, name), case.codes)["saturated"]
        depth = np.abs(case.magnetising) / np.abs(case.primary).max()
        deep += list(flags[depth > 0.1])
        clean += list(flags[np.convolve(depth > 0.01, np.ones(5), "same") == 0])
    return np.mean(deep), np.mean(clean)


@each_detector
@pytest.mark.parametrize(
    ("family", "least_recall", "most_overreach"),
    [("lee", 0.99, 0.01), ("field", 0.75, 0.08), ("symmetrical", 0.7, 0.08)],
)
def test_saturated_samples_are_flagged_and_clean_ones_are_not(name, family, least_recall, most_overreach):
    recall, overreach = recall_and_overreach(name, family, 16)
    assert recall >= least_recall
    assert overreach <= most_overreach


@each_detector
@pytest.mark.parametrize("number", [10, 89, 282])
def test_the_bend_that_ends_an_interval_starts_none_of_the_other_sign(name, number):
    case = families.case("lee", number, seed=5)
    found = aligned(registers_for(case, name), case.codes)
    assert len(set(found["negative"][found["saturated"]])) == 1


@each_detector
def test_few_healthy_events_are_flagged(name):
    alarms = [aligned(registers_for(case, name), case.codes)["saturated"].any() for case in cases("healthy", 45)]
    assert np.mean(alarms) < 0.15


@each_detector
def test_the_polarity_is_the_magnetising_currents(name):
    for case in cases("lee", 16):
        found = aligned(registers_for(case, name), case.codes)
        deep = found["saturated"] & (np.abs(case.magnetising) > 0.1 * np.abs(case.primary).max())
        np.testing.assert_array_equal(found["negative"][deep], case.magnetising[deep] < 0)
        assert not found["negative"][~found["saturated"]].any()
        np.testing.assert_array_equal(found["sample"], case.codes)
        assert not found["overflow"].any()


@pytest.mark.parametrize("name", DETECTORS)
def test_chunks_give_what_the_whole_gives(name):
    case = cases("field", 16)[0]
    codes, registers = np.tile(case.codes, 30), registers_for(case, name)
    front_end = detect.FrontEnd(registers)
    parts = np.split(codes, [0, 1, 2, 5, *range(200, 400, 7)])
    np.testing.assert_array_equal(
        np.concatenate([front_end.feed(part) for part in parts]), detect.run(registers, codes)
    )


@each_detector
@pytest.mark.parametrize("cycle", [12, 16, 32, 44, 80, 96])
def test_a_record_that_begins_in_a_heavy_current_is_not_flagged(name, cycle):
    registers = detect.register_values(Settings(50 * cycle, 50, method="none", detector=name))
    for phase in np.arange(0, 6.3, 0.3):
        codes = np.round(60_000 * np.sin(2 * np.pi * np.arange(6 * cycle) / cycle + phase)).astype(np.int32)
        assert not detect.run(registers, codes)["saturated"].any()


@each_detector
@pytest.mark.parametrize("offset", [-130, 130])  # half an ampere
def test_the_last_fault_of_a_long_run_with_adc_offset_is_found_as_well_as_the_first(name, offset):
    case = cases("lee", 16)[0]
    stretch = np.pad(case.codes, (0, 40_000)) + offset
    flags = aligned(registers_for(case, name), np.tile(stretch, 12))["saturated"].reshape(12, -1)
    deep = np.flatnonzero(np.abs(case.magnetising) > 0.1 * np.abs(case.primary).max())
    assert flags[:, deep].mean(axis=1).min() > 0.98
    assert not flags[:, len(case.codes) + int(6 * case.cycle) :].any()


@each_detector
def test_a_distorted_load_after_a_fault_does_not_keep_the_flag_up(name):
    case = cases("lee", 16)[0]
    rectifier = plant.Rectifier(plant.Grid(60), 0, 7, 7)(np.arange(int(40 * case.cycle)) / case.rate)
    codes = np.r_[case.codes, np.round(rectifier * FULL_SCALE_CODE / 500)].astype(np.int32)
    assert not aligned(registers_for(case, name), codes)["saturated"][-int(20 * case.cycle) :].any()


@each_detector
def test_a_rail_to_rail_input_is_marked_and_soon_forgotten(name):
    case = cases("lee", 16)[0]
    rails = np.random.default_rng(0).choice([-FULL_SCALE_CODE, FULL_SCALE_CODE - 1], 500)
    codes = np.r_[rails, np.zeros(int(10 * case.cycle)), case.codes].astype(np.int32)
    found = aligned(registers_for(case, name), codes)
    assert found["clipped"][:500].all()
    assert not found["clipped"][500:].any()
    deep = np.abs(case.magnetising) > 0.1 * np.abs(case.primary).max()
    assert found["saturated"][-len(deep) :][deep].mean() > 0.98
    assert not found["saturated"][-len(deep) :][: case.start].any()


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("cycle", [11.96, 43.9, 44, 96.04])
@pytest.mark.parametrize(("rated", "clip_level"), [(1e-6, 1e-6), (5, None), (1e6, 1e6)])
def test_every_setting_fits_its_register(name, cycle, rated, clip_level):
    values = detect.register_values(Settings(50 * cycle, 50, rated, 500, "none", name, clip_level=clip_level))
    assert list(values) == [register.name for register in detect.REGISTERS]
    assert all(0 <= values[register.name] < 1 << register.width for register in detect.REGISTERS)
    assert detect.delay(values) == (name != "auto")
