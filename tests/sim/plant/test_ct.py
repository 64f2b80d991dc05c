"""The CT against answers found another way."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import gammaln

from ctsat.sim.plant import CORES, Acquisition, Circuit, Feeder, Grid, Iron, Scenario, Stage, fault, simulate

OMEGA = 2 * math.pi * 50
EXACT = Acquisition(rate=4000, bits=None, full_scale=1e6)
DEAD = Stage(0, 0, 0)


def offset_fault(rms=80.0, x_over_r=20.0):
    return Feeder(Grid(), DEAD, fault(Grid(), 0.0, rms, x_over_r, 0.0))


def at(waveform, time):
    return waveform(np.array([time]))[0]


def psrc_gain(exponent):
    """A in the PSRC's i = A flux^S, from the closed form of the RMS of sin^S."""
    return 10 / math.sqrt(math.exp(gammaln(exponent + 0.5) - gammaln(exponent + 1)) / math.sqrt(math.pi))


@pytest.mark.parametrize(("exponent", "inductance", "remanence"), [(22, 0, 0), (12, 0.01, -0.4), (35, 0.0008, 0.7)])
def test_power_law_ct_agrees_with_radau_on_the_psrc_equation(exponent, inductance, remanence):
    circuit = Circuit(CORES["power"](exponent), 300, 4, inductance, remanence=remanence)
    primary, gain = offset_fault(), psrc_gain(exponent)
    case = simulate(Scenario(primary, circuit, EXACT, 0.06))

    def magnetising(flux):
        return gain * np.sign(flux) * np.abs(flux) ** exponent

    def rate(time, flux):
        rise = (at(primary, time + 1e-8) - at(primary, time)) / 1e-8
        volts = 4 * (at(primary, time) - magnetising(flux)) + inductance * rise
        return volts / (circuit.saturation_flux + inductance * exponent * gain * np.abs(flux) ** (exponent - 1))

    answer = solve_ivp(rate, (0, 0.06), [remanence], "Radau", case.time, rtol=1e-7, atol=1e-9, max_step=5e-4)
    peak = np.abs(case.primary).max()
    assert np.abs(case.magnetising).max() > 0.5 * peak
    assert np.abs(case.magnetising - magnetising(answer.y[0])).max() < 1e-3 * peak


def test_hysteretic_ct_agrees_with_an_ode_solver():
    core = CORES["hysteretic"](coercive=0.3)
    circuit, primary = Circuit(core, 300, 4), offset_fault(rms=40)
    case = simulate(Scenario(primary, circuit, EXACT, 0.045))

    def magnetising(state):
        return core.curve(state[0]) + (core.stop_currents / core.stop_ranges) @ state[1:]

    def rate(time, state):
        rise = 4 * (at(primary, time) - magnetising(state)) / circuit.saturation_flux
        held = (np.abs(state[1:]) >= core.stop_ranges) & (state[1:] * rise > 0)
        return np.r_[rise, rise * ~held]

    answer = solve_ivp(rate, (0, 0.045), np.zeros(4), "RK45", case.time, rtol=1e-7, atol=1e-8, max_step=1e-4)
    error = np.abs(case.magnetising - magnetising(answer.y))
    assert np.median(error) < 0.005  # the loop is 0.6 A wide
    assert error.max() < 5e-3 * case.primary.max()


@pytest.mark.parametrize(("voltage", "x_over_r", "remanence"), [(600, 30, 0), (1500, 20, 0), (2500, 40, 0.6)])
def test_time_to_saturate_follows_ieee_c37_110(voltage, x_over_r, remanence):
    """The formula takes the alternating flux at its worst, so the true time is later, by under a cycle."""
    circuit = Circuit(CORES["two-slope"](), voltage, 2, remanence=remanence)
    case = simulate(Scenario(offset_fault(60, x_over_r), circuit, EXACT, 0.3))
    factor = voltage * (circuit.core.flux[1] - remanence) / (60 * 2)
    formula = -x_over_r / OMEGA * math.log(1 - (factor - 1) / x_over_r)
    assert formula <= case.time[np.argmax(case.magnetising > 1)] < formula + 0.02


def test_linear_ct_has_the_ratio_and_phase_error_of_a_current_divider():
    circuit = Circuit(Iron("linear", np.array([0.0, 100]), np.array([0.0, 1000])), 100, 5, 0.01)
    case = simulate(Scenario(Feeder(Grid(), Stage(0, 10, 0)), circuit, EXACT, 0.3))
    branch = 1j * OMEGA * circuit.saturation_flux / 10
    phasor = 10 * math.sqrt(2) * branch / (branch + 5 + 0.01j * OMEGA)
    assert case.secondary[-80:] == pytest.approx((phasor * np.exp(1j * OMEGA * case.time[-80:])).imag, abs=1e-4)


@pytest.mark.parametrize("name", CORES)
def test_stiff_circuit_neither_rings_nor_diverges(name):
    """Saturated, the time constant is a small fraction of a step, and the secondary is all but shorted out."""
    case = simulate(Scenario(offset_fault(rms=150), Circuit(CORES[name](), 20, 200), EXACT, 0.04))
    assert np.abs(case.secondary[10:50]).max() < 0.5
    assert np.abs(np.diff(case.secondary[20:50], 2)).max() < 1e-3


@pytest.mark.parametrize("name", CORES)
def test_datasheet_is_what_an_open_circuit_test_reads(name):
    """Force a sinusoidal flux through the core, sample by sample, as a test set does."""
    circuit = Circuit(CORES[name](), 400, 4, frequency=60)
    core, sheet = circuit.core, circuit.datasheet()
    volts, amperes = np.array(sheet.excitation).T
    flux = np.outer(np.sin(np.arange(4000) * np.pi / 1000), volts / 400)
    stops, current = np.zeros((len(volts), len(core.stop_ranges))), core.curve(flux)
    for n in range(1, len(flux)):
        stops = np.clip(stops + (flux[n] - flux[n - 1])[:, None], -core.stop_ranges, core.stop_ranges)
        current[n] += stops @ (core.stop_currents / core.stop_ranges)
    assert amperes == pytest.approx(np.sqrt(np.mean(current[2000:] ** 2, axis=0)), rel=0.01)
    assert (np.diff(volts) > 0).all() and (np.diff(amperes) > 0).all()
    assert core.rms_current(1.0) == pytest.approx(10, rel=1e-3)


def test_hysteresis_holds_remanence_under_load():
    circuit = Circuit(CORES["hysteretic"](), 300, 4, 0.0008, remanence=0.6)
    case = simulate(Scenario(Feeder(Grid(), Stage(0, 3, 40)), circuit, EXACT, 30.0))
    assert case.flux[:80].mean() == pytest.approx(0.6, abs=0.003)
    assert case.flux[-80:].mean() > 0.4  # the minor loop slips a little before it closes
    assert case.flux[-80:].mean() == pytest.approx(case.flux[-4080:-4000].mean(), abs=1e-3)


@pytest.mark.parametrize("name", ["power", "hysteretic", "sinh", "frolich"])
def test_ct_rebuilt_from_its_datasheet_saturates_alike(name):
    original = Circuit(CORES[name](), 300, 4, 0.002, frequency=60)
    rebuilt = Circuit.from_datasheet(original.datasheet(), frequency=50)
    first, second = (simulate(Scenario(offset_fault(rms=40), ct, EXACT, 0.1)) for ct in (original, rebuilt))
    assert rebuilt.saturation_voltage == pytest.approx(250, rel=0.005)
    assert np.abs(first.secondary - second.secondary).max() < 0.02 * first.primary.max()
