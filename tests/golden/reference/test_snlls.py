import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ctsat.golden.reference import snlls
from ctsat.spec.settings import CurrentTransformer
from support.compensators import nrms, offset_fault

K = (0.02, 0.05, 15.0)
CURVE = snlls.Curve.series(K)
CT = CurrentTransformer(4.0, 0.0008, 50, ())
A = np.array([30.0, -80.0, 80.0, -15.0])
CYCLE = 200


def window(polarity, remanence):
    """Equations 1, 3, 4 and 5, integrated by scipy: half a cycle of secondary current, and its first flux."""

    def primary(t):
        return polarity * (A @ [np.sin(100 * np.pi * t), np.cos(100 * np.pi * t), 1, 50 * t])

    def flux_rate(t, flux):
        rise = (primary(t + 1e-7) - primary(t - 1e-7)) / 2e-7
        driving = CT.resistance * (primary(t) - CURVE.current(flux)) + CT.inductance * rise
        return driving / (1 + CT.inductance * CURVE.slope(flux))

    time = np.arange(CYCLE // 2) / (50 * CYCLE)
    flux = solve_ivp(flux_rate, (0, time[-1]), [remanence], "LSODA", time, rtol=1e-8, atol=1e-10).y[0]
    return np.array([primary(t) for t in time]) - CURVE.current(flux), flux


def test_the_series_is_equation_4():
    flux = np.array([-1.05, 0.3, 0.98])
    assert CURVE.current(flux) == pytest.approx(K[0] * flux + K[1] * flux**5 + K[2] * flux**33)
    assert CURVE.slope(flux) == pytest.approx((CURVE.current(flux + 1e-7) - CURVE.current(flux)) / 1e-7, rel=1e-4)


def test_equation_6_gives_the_cores_flux():
    secondary, flux = window(1, 0.3)
    assert 0.3 + snlls.flux_gained(secondary, 50 * CYCLE, CT) == pytest.approx(flux, abs=1e-3)


@pytest.mark.parametrize("solver", ["dogleg", "levenberg-marquardt"])
@pytest.mark.parametrize("separable", [True, False])
@pytest.mark.parametrize(("polarity", "remanence"), [(1, 0.3), (-1, 0.6)])
def test_every_solver_finds_all_five_parameters(solver, separable, polarity, remanence):
    secondary, true_flux = window(polarity, remanence)
    flux = true_flux - remanence
    start = snlls.start_by_polarity(flux, polarity, CURVE.flux_at(500))
    fit = snlls.fit(secondary, flux, CYCLE, CURVE, start, solver=solver, separable=separable)
    assert fit.a5 == pytest.approx(remanence, abs=1e-4)
    assert fit.a == pytest.approx(polarity * A, abs=0.1)
    assert fit.amplitude == pytest.approx(np.hypot(*A[:2]), rel=1e-3)


def test_the_wrong_polarity_leads_to_the_false_minimum():
    secondary, true_flux = window(1, 0.3)
    flux = true_flux - 0.3
    fit = snlls.fit(secondary, flux, CYCLE, CURVE, snlls.start_by_polarity(flux, -1, CURVE.flux_at(500)))
    assert abs(fit.a5 - 0.3) > 0.1


def test_the_linear_mode_is_exact_on_equation_3():
    assert snlls.fit_linear(snlls.basis(16, 32) @ A, 32).a == pytest.approx(A)


def test_consecutive_windows_rebuild_a_saturated_fault():
    case = offset_fault(cycle=64, volts=450)
    polarity = np.sign(case.magnetising) * (np.abs(case.magnetising) > 2)
    ct = case.scenario.circuit.datasheet()
    output = snlls.compensate(
        case.secondary, polarity, case.start, case.rate, 50, ct, window=0.8, curve=snlls.Curve.table(ct)
    )
    assert nrms(case, case.secondary) > 20
    assert nrms(case, output) < 2.16  # the paper's mean with this window
