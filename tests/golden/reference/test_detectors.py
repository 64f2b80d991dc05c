"""The float64 references of the detectors, against their papers' own statements and against scipy."""

import numpy as np
import pytest
from scipy import stats

from ctsat.golden.reference import differences, lifting, moment, seo
from ctsat.host.bench.accuracy.moment import cases


def test_the_third_moment_is_scipys():
    current = np.random.default_rng(0).normal(size=40)
    expected = [stats.moment(current[n - 9 : n + 1], 3) for n in range(9, 40)]
    np.testing.assert_allclose(moment.third_moment(current)[9:], expected, atol=1e-12)


def test_the_printed_rule_finds_the_starts_of_a_clean_fault():
    case = next(cases("fault", None))
    peak = np.abs(case.primary).max()
    true_starts = np.flatnonzero(np.diff((np.abs(case.magnetising) > 0.01 * peak).astype(int)) > 0)
    starts = np.flatnonzero(np.diff(moment.detect(4 * case.secondary / peak).astype(int)) > 0)
    assert len(true_starts) >= 5
    assert np.abs(starts[:, None] - true_starts[:5]).min(axis=0).max() <= 1


@pytest.mark.parametrize("cycle", [16, 64])
def test_a_sinusoids_third_difference_has_the_stated_amplitude(cycle):
    bends = differences.third_difference(np.sin(2 * np.pi * np.arange(3 + cycle) / cycle + 1))[3:]
    assert np.sqrt(2 * np.mean(bends**2)) == pytest.approx(differences.sinusoid_gain(cycle))


@pytest.mark.parametrize("stride", [1, 2])
def test_lifting_passes_over_a_line_and_over_a_zigzag_but_not_a_corner(stride):
    n = np.arange(30)
    assert not lifting.detail(3.0 * n + (-1) ** n, stride)[7:].any()
    corner = lifting.detail(np.minimum(n, 40 - n).astype(float), stride)
    assert not corner[7:21].any()
    assert corner[21] == -2


def test_four_samples_give_the_offset_of_rahmatis_equation_13():
    """The paper's own estimate is off by 7.55 %."""
    n = np.arange(400)
    offset = 1.5 * np.exp(-n / 10_000 / 0.02)
    estimate, ratio = seo.decaying_offset(offset + np.cos(2 * np.pi * n / 200), 200)
    np.testing.assert_allclose(estimate[3:], offset[3:], rtol=1e-9)
    np.testing.assert_allclose(-1 / 10_000 / np.log(ratio[3:]), 0.02, rtol=1e-6)


@pytest.mark.parametrize("phase", [0, 1, 2.5])
def test_an_unsaturated_fault_leaves_no_pulse_whatever_its_phase(phase):
    n = np.arange(100)
    assert np.abs(seo.pulses(-np.exp(-n / 30) + np.cos(2 * np.pi * n / 20 + phase), 20)[4:]).max() < 1e-12
