"""Three-phase sets in the compiled gateware: the model's bits, in the stated time."""

import numpy as np
import pytest

from ctsat.firmware.compiler import compile_program
from ctsat.firmware.language import Machine
from ctsat.golden import core as golden
from ctsat.sim import plant, rtl
from ctsat.spec.formats import Status
from ctsat.spec.image import bay_image_of, configure_bay
from ctsat.spec.settings import Settings
from support import programs
from support.bays import LAYOUTS, bay_of

FAULT = plant.cases("lee", 1)[0]


def assert_same_and_in_time(core, codes):
    """One frame at a time, as an ADC gives them."""
    image, results = core.image, []
    core.wait(4100)
    for frame in codes:
        start = core.cycle
        results.append(core.feed([frame])[0])
        assert (core.result_cycles - start <= [image.cycles_until(k) for k in range(image.channels)]).all()
    np.testing.assert_array_equal(results, golden.run(image, codes))
    assert not (np.array(results)["status"] & Status.WATCHDOG).any()
    return np.array(results)


@pytest.mark.parametrize("count", [25, pytest.param(500, marks=pytest.mark.slow)])
def test_random_programs_with_loops_over_phases(count):
    core = None
    for seed in range(count):
        bay = bay_of(list(LAYOUTS)[seed % len(LAYOUTS)], Settings(4000, method="none", detector="diff3"))
        image = bay_image_of(programs.compiled_for_bay(seed, bay.groups), seed % 3, bay)
        core = core or rtl.Simulator(image)
        core.load(image)
        assert_same_and_in_time(core, np.random.default_rng(seed).integers(-99, 99, (6, image.channels)))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_channel_has_its_own_levels_and_the_slowest_detector_is_in_time(layout):
    bay = bay_of(layout, Settings(4800, method="none", detector="moment", rated_current=60))
    image = bay_image_of(compile_program(Machine(bay.groups)), 0, bay)
    codes = np.random.default_rng(1).integers(-70_000, 70_000, (60, 1)).repeat(image.channels, axis=1)
    status = assert_same_and_in_time(rtl.Simulator(image), codes)["status"]
    fed = [k for k in range(image.channels) if k not in bay.derived]
    assert (np.diff((status[:, fed] & Status.CLIPPED != 0).sum(axis=0)) >= 0).all()
    assert not np.array_equal(status[:, fed[0]], status[:, fed[-1]])


@pytest.mark.parametrize(
    ("method", "detector", "layout"),
    [
        ("auto", None, "two sets with residuals"),
        ("ar", None, "interleaved, residual first"),
        ("ar", "auto", "a set between lone channels"),
        ("snlls", None, "one set"),
    ],
)
def test_each_method_on_channels_that_all_differ(method, detector, layout):
    image = configure_bay(bay_of(layout, FAULT.settings(method, detector, with_ct=True)))
    span = FAULT.codes[max(FAULT.start - round(FAULT.cycle), 0) : FAULT.start + round(2.2 * FAULT.cycle)]
    codes = np.column_stack([np.roll(span, k) for k in range(image.channels)])
    results = rtl.run(image, codes)
    np.testing.assert_array_equal(results, golden.run(image, codes))
    assert (results["status"] & Status.COMPENSATED).any()


def test_a_long_feed_is_never_cut_within_a_set():
    bay = bay_of("one set", Settings(4000, method="none"))
    image = bay_image_of(compile_program(Machine(bay.groups)), 0, bay)
    codes = np.random.default_rng(0).integers(-99, 99, (1500, 3))
    np.testing.assert_array_equal(rtl.run(image, codes)["measured"], codes)
