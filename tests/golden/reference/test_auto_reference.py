"""The auto method's firmware against its float64 reference."""

import functools

import numpy as np
import pytest

from ctsat.golden.reference.auto import compensate
from ctsat.sim import plant
from ctsat.spec.formats import Status
from support.auto import error, run

FAMILIES = ["lee", "field", "slow", "sequence", "inrush", "healthy"]


def differences(family, count):
    """For each case: RMS and largest difference in per cent of the peak, and the share of flags that differ."""
    for case in plant.cases(family, count, seed=11):
        firmware = run(case)
        reference = compensate(firmware.measured, case.cycle, rated=5)
        # The last two rows look ahead past the record's end, which each fills in its own way.
        apart = 100 * np.abs(firmware.current - reference.current)[:-2] / np.abs(case.primary).max()
        yield (
            np.sqrt(np.mean(apart**2)),
            apart.max(),
            np.mean((firmware.has(Status.SATURATED) != reference.saturated)[:-2]),
        )


@functools.cache
def three_of(family):
    return np.array([*differences(family, 3)]).T


def test_the_largest_difference_is_usually_under_a_thousandth_of_the_peak():
    # While the score limits a correction, the correction inherits the 0.1 % of the score's rough reciprocals.
    assert np.median([three_of(family)[1] for family in FAMILIES if family != "healthy"]) < 0.1


@pytest.mark.parametrize("family", FAMILIES)
def test_the_firmware_follows_the_reference(family):
    rms, _, flags = three_of(family)
    # Rounding can move a decision by a sample, after which the two differ by more than rounding.
    assert rms.max() < 0.5
    assert flags.max() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("family", ["shi", "field", "slow", "sequence", "inrush"])
def test_nine_cases_in_ten_agree_closely_on_every_sample(family):
    _, largest, _ = np.array([*differences(family, 30)]).T
    assert np.percentile(largest, 90) < 0.3


def test_the_reference_rebuilds_the_current_and_gives_the_same_phasor():
    for case in plant.cases("lee", 2, seed=11):
        firmware = run(case)
        reference = compensate(firmware.measured, case.cycle, rated=5)
        assert error(case, reference.current) < 0.05 * error(case, case.secondary)
        np.testing.assert_allclose(firmware.phasor[-130:-2], reference.phasor[-130:-2], rtol=1e-3)
