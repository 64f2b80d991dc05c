import math

import numpy as np
import pytest
from scipy.integrate import quad

from ctsat.spec.errors import Refusal
from ctsat.spec.magnetisation import magnetisation, peak_curve
from ctsat.spec.settings import CurrentTransformer, Settings

VOLTS_PER_FLUX = 2 * math.pi * 50 / math.sqrt(2)
DENSE = [0.1, 0.3, 0.5, 0.7, 0.8, 0.85, 0.9, 0.94, 0.97, 1.0, 1.03, 1.06]


def power_law(flux):
    return 0.05 * flux + 20 * flux**22


def two_slopes(flux):
    return 0.05 * flux + 1500 * np.maximum(flux - 1, 0)


def datasheet(curve, peaks):
    """What a meter reads under a sinusoidal flux."""

    def rms(peak):
        corner = [math.asin(min(1 / peak, 1))]
        return math.sqrt(quad(lambda a: curve(peak * math.sin(a)) ** 2, 0, math.pi / 2, points=corner)[0] * 2 / math.pi)

    return [(peak * VOLTS_PER_FLUX, rms(peak)) for peak in peaks]


def ct(points, resistance=4.0):
    return CurrentTransformer(resistance, 0.002, 50, tuple(map(tuple, points)))


def flux_error(curve, points, currents=(1, 3, 10, 30, 100)):
    """Along the flux axis, which is what matters on a steep curve."""
    flux, current = peak_curve(ct(points))
    assert (np.diff(flux, prepend=0) > 0).all() and (np.diff(current, prepend=0) > 0).all()
    fine = np.linspace(0, 1.5, 15001)
    return np.abs(np.interp(currents, current, flux) - np.interp(currents, curve(fine), fine)).max()


def test_a_linear_core_peaks_at_root_two_times_its_rms():
    flux, current = peak_curve(ct([(50, 0.01), (100, 0.02), (400, 0.08)]))
    assert current / flux == pytest.approx(0.01 * math.sqrt(2) / (50 / VOLTS_PER_FLUX), rel=1e-3)


@pytest.mark.parametrize("curve", [power_law, two_slopes])
def test_the_curve_that_made_a_datasheet_is_recovered(curve):
    assert flux_error(curve, datasheet(curve, DENSE)) < 0.003


def test_four_points_are_enough_even_beyond_the_last():
    assert flux_error(power_law, datasheet(power_law, [0.1, 0.7, 0.9, 1.0])) < 0.02


@pytest.mark.parametrize("seed", range(10))
def test_points_read_off_a_plot_in_any_order(seed):
    random = np.random.default_rng(seed)
    points = np.array(datasheet(power_law, DENSE + DENSE[4:])) * random.normal(1, [0.005, 0.1], (20, 2))
    assert flux_error(power_law, random.permutation(points), (1, 3, 10, 30)) < 0.03


def test_the_origin_may_be_listed():
    points = datasheet(power_law, DENSE)
    assert np.array_equal(peak_curve(ct([(0, 0), *points])), peak_curve(ct(points)))


def test_flux_is_in_summed_sample_codes():
    transformer = ct(datasheet(power_law, DENSE))
    settings = Settings(4000, ct=transformer, full_scale=250)
    curve = magnetisation(settings)
    summed_amperes = np.interp(20.05 / settings.amperes_per_code, curve.current, curve.flux) * settings.amperes_per_code
    assert summed_amperes * 4.0 / 4000 == pytest.approx(1.0, abs=0.003)
    assert curve.lag == pytest.approx(2)


@pytest.mark.parametrize(
    "transformer",
    [
        ct([]),
        ct([(100, 0.1)]),
        ct([(100, 0.1), (200, 0.05)]),
        ct([(100, 0.1), (200, -1)]),
        ct([(100, 0.1), (200, math.nan)]),
        ct([(100, 0.1), (200, 1)], resistance=0),
    ],
)
def test_an_unusable_datasheet_is_refused(transformer):
    with pytest.raises(Refusal, match="CT"):
        peak_curve(transformer)
