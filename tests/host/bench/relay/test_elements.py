"""Each element against the characteristic that a test set would trace."""

import numpy as np
import pytest

from ctsat.host.bench.relay import HARMONIC_RESTRAINT, Differential, Distance, ResidualOvercurrent, first_trip, phasors

CYCLE = 32
TURNS = np.exp(-2j * np.pi * np.arange(3) / 3)
LINE = np.exp(1j * np.radians(80))


def waves(*rms, order=1, cycle=CYCLE):
    return np.sqrt(2) * np.real(np.array(rms)[:, None] * np.exp(2j * np.pi * order * np.arange(5 * CYCLE) / cycle))


def test_phasors_are_the_dft_of_the_last_cycle():
    noise = np.random.default_rng(1).standard_normal((2, 100))
    for order in (1, 2, 5):
        dft = np.fft.fft(noise[:, -CYCLE:])[:, order] * np.sqrt(2) / CYCLE
        assert phasors(noise, CYCLE, order)[:, -1] == pytest.approx(dft * np.exp(-2j * np.pi * order / CYCLE))


def test_phasors_reject_an_offset_and_harmonics_when_a_cycle_is_no_whole_number_of_samples():
    current = 4 + waves(2j, cycle=16.67) + waves(1, order=3, cycle=16.67)
    assert np.abs(phasors(current, 16.67)[0, 16:]) == pytest.approx(2)


@pytest.mark.parametrize(("through", "boundary"), [(0.5, 0.3), (2, 0.6), (3, 0.9), (10, 5.1)])
def test_the_differential_characteristic_has_its_pickup_and_two_slopes(through, boundary):
    level = Differential().level(waves(through + boundary / 2), waves(boundary / 2 - through), CYCLE)
    assert level[-1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("order", "share", "trips"), [(2, 0.1, True), (2, 0.16, False), (5, 0.25, True), (5, 0.36, False)]
)
def test_harmonics_restrain_only_the_element_that_has_restraint(order, share, trips):
    current = waves(4) + waves(4 * share, order=order)
    assert (Differential(harmonics=HARMONIC_RESTRAINT).level(current, 0 * current, CYCLE).max() > 1) == trips
    assert Differential().level(current, 0 * current, CYCLE).max() > 1


def test_the_residual_element_ignores_balanced_current_and_waits_its_time():
    element = ResidualOvercurrent()
    assert element.level(waves(*20 * TURNS), CYCLE).max() < 1e-9
    assert element.level(waves(*TURNS + np.array([0.4, 0, 0])), CYCLE).max() == pytest.approx(0.8)
    burst = waves(50, 0, 0) * (np.arange(5 * CYCLE) >= 2 * CYCLE)
    assert first_trip(element.level(burst, CYCLE)) == 3 * CYCLE - 1


@pytest.mark.parametrize("currents", [10 * TURNS, np.array([0, 10, 0]), np.array([10, 0, -10]), np.array([9, 7j, 0])])
@pytest.mark.parametrize("place", [0.5, 1.2])
def test_the_distance_element_measures_a_bolted_fault_of_any_type(currents, place):
    drop = place * LINE * (currents + 2 / 3 * currents.sum())
    volts = np.where(currents == 0, 60 * TURNS, drop - 30 * TURNS[1] * np.array_equal(currents, [10, 0, -10]))
    assert Distance(LINE, 3).level(waves(*volts), waves(*currents), CYCLE)[-1] == pytest.approx(1 / place)


def test_the_mho_is_a_circle_through_the_origin_that_is_blind_behind():
    def level(impedance):
        return Distance(LINE, 3).level(waves(*impedance * 10 * TURNS), waves(*10 * TURNS), CYCLE)[-1]

    assert level(LINE / 2 * (1 + np.exp(1.1j))) == pytest.approx(1)
    assert level(-0.1 * LINE) <= 0


def test_the_lines_own_offset_causes_no_overreach():
    offset = 14 * np.exp(-2 * np.pi * np.arange(5 * CYCLE) / CYCLE * LINE.real / LINE.imag) * TURNS.real[:, None]
    level = Distance(LINE, 3).level(waves(*1.05 * LINE * 10 * TURNS), waves(*10 * TURNS) - offset, CYCLE)
    assert level.max() == pytest.approx(1 / 1.05)
