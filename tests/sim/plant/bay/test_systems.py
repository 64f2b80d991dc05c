"""Lines, transformers and converters against symmetrical components, closed forms and scipy."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ctsat.sim.plant import Grid
from ctsat.sim.plant.bay import Arc, Bridge, Fault, FaultedLine, Feeders, Inverter, Load, Source, Transformer
from ctsat.sim.plant.bay.equipment import VOLTAGE
from support.three_phase import CYCLE, OMEGA, cycles, phasors

GRID, PEAK = Grid(50), math.sqrt(2) * VOLTAGE
A = np.exp(2j * np.pi / 3)
SOURCE, LINE = Source(0.1 + 0.5j, 0.2 + 0.9j), 0.15 + 0.6j
Z1, Z0 = SOURCE.positive + LINE, SOURCE.zero + 3 * LINE


def faulted(kind, start=0.02, **more):
    return FaultedLine(GRID, SOURCE, (Fault(kind, start),), LINE, **more)


def sequence_currents(shape, phase, earth):
    """The textbook's connections of the sequence networks, for a fault that is symmetrical about phase A."""
    z1, z0 = Z1 + phase, Z0 + phase + 3 * earth
    if shape == "AG":
        return np.full(3, PEAK / (2 * z1 + z0))
    if shape == "BC":
        return np.array([0, 1, -1]) * PEAK / (2 * z1)
    if shape == "BCG":
        return np.array([-z1, z1 + z0, -z0]) / (z1 + z0) * PEAK / (z1 + z1 * z0 / (z1 + z0))
    return np.array([0, PEAK / z1, 0])


@pytest.mark.parametrize(
    ("kind", "shape", "turn"),
    [
        *zip(("AG", "BG", "CG"), ["AG"] * 3, range(3), strict=True),
        *zip(("BC", "CA", "AB"), ["BC"] * 3, range(3), strict=True),
        *zip(("BCG", "CAG", "ABG"), ["BCG"] * 3, range(3), strict=True),
        ("ABC", "ABC", 0),
        ("ABCG", "ABC", 0),
    ],
)
def test_every_fault_type_settles_where_symmetrical_components_put_it(kind, shape, turn):
    current = faulted(kind, resistance=0.1, earth_resistance=0.3)(cycles(9))
    about_a = np.array([[1, 1, 1], [1, A * A, A], [1, A, A * A]]) @ sequence_currents(shape, 0.1, 0.3)
    assert phasors(current) == pytest.approx(np.roll(about_a, turn) / A**turn, abs=0.001 * PEAK / abs(Z1))


def test_an_evolved_fault_ends_as_the_larger_one():
    evolving = replace(faulted("BG"), faults=(Fault("BG", 0.02), Fault("C", 0.07)))(cycles(12))
    assert np.abs(evolving[2, : 3 * CYCLE]).max() < 1e-3
    assert phasors(evolving) == pytest.approx(phasors(faulted("BCG")(cycles(12))), abs=0.01)


def test_load_is_steady_from_the_first_step_and_the_offset_keeps_the_current_continuous():
    time, load, start = cycles(4), 15 + 6j, 0.0231
    current = faulted("ABCG", start, far_end=Load(load))(time)[0]
    before, after = ((PEAK / z * np.exp(1j * OMEGA * np.r_[start, time])).imag for z in (Z1 + load, Z1))
    offset = (before[0] - after[0]) * np.exp((start - time) * OMEGA * Z1.real / Z1.imag)
    assert current[time < start] == pytest.approx(before[1:][time < start], abs=0.002)
    assert current[time > start] == pytest.approx((after[1:] + offset)[time > start], abs=0.01 * PEAK / abs(Z1))


def test_a_delta_star_transformer_turns_a_phase_fault_into_two_one_one():
    sizes = np.abs(phasors(faulted("BC", through_delta=True)(cycles(9))))
    assert sorted(sizes) == pytest.approx(np.array([0.5, 0.5, 1]) * PEAK / abs(Z1), rel=0.002)


def test_the_bus_voltage_gives_the_lines_impedance():
    time, system = cycles(9), faulted("AG", far_end=Load(20 + 5j))
    current = system(time)
    volts, amperes = phasors(system.bus_voltage(time, current)), phasors(current)
    assert volts[0] / (amperes[0] + 2 / 3 * amperes.sum()) == pytest.approx(LINE, abs=0.002)


def test_an_arc_follows_its_equation():
    time, arc, loop = cycles(4), Arc(25, 0.0005), (2 * Z1 + Z0) / 3

    def slopes(t, state):
        current, conductance = state
        volts = PEAK * math.sin(OMEGA * t) - (loop.real + 1 / conductance) * current
        return volts * OMEGA / loop.imag, (abs(current) / arc.voltage - conductance) / arc.lag

    burning = time[time >= 0.023]
    exact = solve_ivp(slopes, (0.023, time[-1]), (0, 10), "LSODA", burning, rtol=1e-7, atol=1e-8).y[0]
    assert faulted("AG", 0.023, arc=arc)(time)[0, time >= 0.023] == pytest.approx(exact, abs=0.01 * exact.max())


def test_the_bus_capacitance_rings_through_the_source_and_the_line_in_parallel():
    order = 12
    system = faulted("ABCG", 0.025).ringing(order, quality=300)
    ringing = np.diff(system(cycles(4))[0, -2 * CYCLE :], 2)
    assert np.argmax(np.abs(np.fft.rfft(ringing, 20 * CYCLE))) / 20 == pytest.approx(order, rel=0.01)


def last_flowing(current):
    return np.array([np.flatnonzero(np.abs(row) > 1e-3)[-1] for row in current])


def test_without_earth_the_last_two_poles_clear_a_quarter_cycle_after_the_first():
    current = faulted("ABC", open=((0.15, math.inf),))(cycles(9))
    first, second, third = np.sort(last_flowing(current))
    assert 7.5 * CYCLE <= first <= (7.5 + 1 / 6) * CYCLE
    assert (second - first, third - first) == pytest.approx((CYCLE / 4, CYCLE / 4), abs=2)
    assert np.abs(np.diff(current)).max() < 1.1 * PEAK / abs(Z1) * 2 * np.pi / CYCLE  # nothing is chopped


def test_one_pole_opens_and_recloses_onto_the_load_once_the_fault_has_gone():
    system = FaultedLine(GRID, SOURCE, (Fault("AG", 0.02, 0.06),), LINE, far_end=Load(20 + 5j, 0), poles="A")
    current = replace(system, open=((0.06, 0.12),))(cycles(9))
    assert list(np.abs(phasors(current[:, : 5 * CYCLE])) > 1) == [False, True, True]
    assert phasors(current) == pytest.approx(phasors(current[:, :CYCLE]), abs=0.005)


STIFF = Source(0.001j)


def test_inrush_reaches_the_textbooks_first_peak():
    """Closed at a voltage zero, the flux reaches 2 + remanence, and all beyond the knee is in air."""
    transformer = Transformer(5, "star", 0.25, 0, knee=1.2, rounding=0.005, remanence=(0.6, 0, 0))
    current = Feeders(GRID, STIFF, switched=(transformer,), closing=(0.02,) * 3)(cycles(3))
    assert current[0].max() == pytest.approx(math.sqrt(2) * 5 * (2 + 0.6 - 1.2) / 0.25, rel=0.005)


def test_inrush_through_a_delta_decays_as_scipy_has_it_and_adds_to_the_load():
    time, remanence = cycles(5), np.array([0.7, -0.5, -0.2])
    transformer = Transformer(5, "delta", 0.2, 0.03, knee=1.2, rounding=0.001, remanence=tuple(remanence))

    def per_unit(flux):
        return np.sign(flux) * np.maximum(np.abs(flux) - 1.2, 0) / 0.2 + (flux - remanence) / 300

    def slopes(t, flux):
        return OMEGA * (np.sin(OMEGA * t + np.radians([30, -90, 150])) - 0.03 * per_unit(flux))

    flux = solve_ivp(slopes, (0.018, time[-1]), remanence, t_eval=time[time >= 0.018], rtol=1e-8, atol=1e-9).y
    windings = per_unit(flux.T).T * 5 * math.sqrt(2 / 3)
    load = (PEAK / (20 + 8j) * np.exp(1j * OMEGA * time) / A ** np.arange(3)[:, None]).imag
    current = Feeders(GRID, STIFF, (Load(20 + 8j),), (transformer,), (0.018,) * 3)(time) - load
    assert np.abs(windings).max() > 10
    assert current[:, time >= 0.018] == pytest.approx(windings - np.roll(windings, 1, axis=0), abs=0.15)


def test_a_delta_tertiary_puts_the_saturated_limbs_current_into_the_other_phases():
    transformer = Transformer(remanence=(0.7, 0.3, 0.3), knee=1.9, tertiary=0.1)
    a, b, c = Feeders(GRID, Source(0.5j), switched=(transformer,), closing=(0.02,) * 3)(cycles(2))
    assert b == pytest.approx(c, abs=0.1) and np.abs(b).max() > 0.1 * a.max()


@pytest.mark.parametrize("delay", [0, 25, 60])
def test_a_thyristor_bridge_loses_the_textbooks_voltage_to_delay_and_overlap(delay):
    ideal, reactance = 3 * math.sqrt(6) / math.pi * VOLTAGE, 0.6
    bridge = Bridge(0, 10, 10, (delay, delay), smoothing=0.05)
    a, b, c = np.abs(Feeders(GRID, Source(reactance * 1j), (bridge,))(cycles(20))[:, -CYCLE:])
    direct = ideal * math.cos(math.radians(delay)) / (1.01 * ideal / 10 + 3 * reactance / math.pi)
    overlap = math.degrees(math.acos(math.cos(math.radians(delay)) - 2 * reactance * direct / (math.sqrt(6) * VOLTAGE)))
    assert np.mean(a + b + c) / 2 == pytest.approx(direct, rel=0.01)
    assert 180 * np.mean(a > 1e-3) == pytest.approx(120 + overlap - delay, abs=1.5)


def test_a_diode_drive_draws_two_pulses_a_half_cycle_and_the_power_of_its_load():
    time = cycles(10)
    current = Feeders(GRID, Source(0.1j), (Bridge(0.05, 1, 4, None, smoothing=0.03),))(time)[:, -CYCLE:]
    assert np.sum(np.diff(np.r_[current[0], current[0, 0]] > 0.01)) == 4
    power, ohms = 1.5 * PEAK * phasors(current)[0].real, 3 * math.sqrt(6) / math.pi * VOLTAGE / 4
    assert 0.9 < power / (6 * VOLTAGE**2 / ohms) < 1  # the capacitor stays a little under the line voltage's peak


@pytest.mark.parametrize("clips", [True, False])
def test_an_inverter_holds_its_limit(clips):
    current = Inverter(GRID, 0.04, limit=9, demand=20, clips=clips, neutral=True, dip=(0, 0, 0))(cycles(7))
    flat = np.mean(np.abs(current[0, -CYCLE:]) > 0.97 * 9)
    assert np.abs(current).max() == pytest.approx(9, rel=0.01) and (flat > 0.5) == clips
    assert np.abs(phasors(current[:, : 2 * CYCLE])) == pytest.approx(4 * math.sqrt(2), rel=0.01)
