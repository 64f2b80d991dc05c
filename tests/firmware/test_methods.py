"""Whichever method and detector are paired, the flag is the detector's own, on the sample that it belongs to."""

from dataclasses import replace

import numpy as np
import pytest

from ctsat.golden import core
from ctsat.sim import plant
from ctsat.spec.formats import Status
from ctsat.spec.image import configure

FAULT = plant.cases("lee", 1)[0]


def aligned(method, detector):
    """As a detector for another method `auto` never looks ahead, so it is compared without."""
    image = configure(replace(FAULT.settings(method, detector, with_ct=True), look_ahead=False))
    return core.run(image, FAULT.codes)[image.delay :, 0][: len(FAULT.codes) - 70]


@pytest.mark.parametrize("detector", ["auto", "seo"])
@pytest.mark.parametrize("method", ["auto", "snlls", "ar"])
def test_the_flag_is_the_detectors_and_the_error_falls(method, detector):
    results, alone = aligned(method, detector), aligned("none", detector)
    np.testing.assert_array_equal(results["status"] & Status.SATURATED, alone["status"] & Status.SATURATED)
    np.testing.assert_array_equal(results["measured"], FAULT.codes[: len(results)])
    truth = FAULT.primary[: len(results)] / FAULT.settings().amperes_per_code
    assert np.std(results["compensated"] - truth) < 0.1 * np.std(results["measured"] - truth)


def test_under_another_detector_auto_replaces_only_what_that_flags():
    status = aligned("auto", "diff3")["status"]
    replaced = status & Status.COMPENSATED != 0
    assert replaced.any()
    assert (status[replaced] & Status.SATURATED).all()
