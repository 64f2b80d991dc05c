"""The windings in phase coordinates, against the textbook's formulas and Park's equations."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ctsat.sim.plant import Grid
from ctsat.sim.plant.bay import Fault, FaultedLine, Feeders, Generator, Load, Motor, Source
from ctsat.sim.plant.bay.equipment import VOLTAGE
from ctsat.sim.plant.bay.machines import SMALL_GENERATOR
from support.three_phase import CYCLE, OMEGA, cycles, phasors

GRID, RATED_PEAK, BASE = Grid(50), 5 * math.sqrt(2), VOLTAGE / 5
START = 0.0212


def short_circuit(machine, kind, time):
    return FaultedLine(GRID, machine, (Fault(kind, START),), 1e-6j)(time) / RATED_PEAK


def test_a_large_machine_follows_the_textbooks_short_circuit_formula():
    m, time = Generator(xq_subtransient=0.2, transient=1.0, subtransient=0.04, armature=0.25), cycles(16)
    age, angle, first = time[time > START] - START, OMEGA * time[time > START], OMEGA * START
    alternating = (
        1 / m.xd
        + (1 / m.xd_transient - 1 / m.xd) * np.exp(-age / m.transient)
        + (1 / m.xd_subtransient - 1 / m.xd_transient) * np.exp(-age / m.subtransient)
    )
    offset = (1 / m.xd_subtransient + 1 / m.xq_subtransient) / 2 * math.cos(first)
    second = (1 / m.xd_subtransient - 1 / m.xq_subtransient) / 2 * np.cos(2 * angle - first)
    formula = (offset + second) * np.exp(-age / m.armature) - alternating * np.cos(angle)
    # The formula takes the rotor's circuits one at a time, and leaves out their resistance at 50 Hz.
    assert short_circuit(m, "ABC", time)[0, time > START] == pytest.approx(formula, abs=0.05 * np.abs(formula).max())


def test_a_small_machine_follows_parks_equations_and_falls_to_a_third_in_two_cycles():
    m, time = SMALL_GENERATOR, cycles(5)
    xl = 0.7 * m.xd_subtransient
    xad, xaq = m.xd - xl, m.xq - xl
    xf = xad * (m.xd_transient - xl) / (m.xd - m.xd_transient)
    xkd = (m.xd_transient - xl) * (m.xd_subtransient - xl) / (m.xd_transient - m.xd_subtransient)
    xkq = xaq * (m.xq_subtransient - xl) / (m.xq - m.xq_subtransient)
    reactances = np.diag([xl, xf, xkd, xl, xkq])
    reactances[:3, :3] += xad
    reactances[3:, 3:] += xaq
    open_circuit = [xad + xf, xkd + xad * xf / (xad + xf), xaq + xkq]
    ratios = [m.xd_transient / m.xd, m.xd_subtransient / m.xd_transient, m.xq_subtransient / m.xq]
    rf, rkd, rkq = np.multiply(open_circuit, ratios) / OMEGA / [m.transient, m.subtransient, m.subtransient]
    ra = 2 / (1 / m.xd_subtransient + 1 / m.xq_subtransient) / (OMEGA * m.armature)

    def slopes(_, flux):
        drops = np.array([ra, rf, rkd, ra, rkq]) * np.linalg.solve(reactances, flux)
        return OMEGA * (np.array([flux[3], rf / xad, 0, -flux[0], 0]) - drops)

    after = time[time > START]
    flux = solve_ivp(slopes, (START, time[-1]), reactances[1] / xad, t_eval=after, rtol=1e-8, atol=1e-9).y
    d, _, _, q, _ = np.linalg.solve(reactances, flux)
    exact = d * np.cos(OMEGA * after) - q * np.sin(OMEGA * after)
    current = short_circuit(m, "ABC", time)[0, time > START]
    assert current == pytest.approx(exact, abs=0.01 * np.abs(exact).max())
    assert np.abs(current[2 * CYCLE :]).max() < np.abs(current).max() / 3


def test_saliency_gives_a_phase_fault_the_textbooks_third_harmonic():
    m = Generator(xd_subtransient=0.12, xq_subtransient=0.36, transient=5, subtransient=2, armature=1)
    current = short_circuit(m, "BC", cycles(3))
    ratio = (math.sqrt(0.36) - math.sqrt(0.12)) / (math.sqrt(0.36) + math.sqrt(0.12))
    assert abs(phasors(current, 3)[1] / phasors(current)[1]) == pytest.approx(ratio, rel=0.02)


def test_on_load_it_is_steady_from_the_first_step_and_its_third_harmonic_flows_to_earth():
    machine, load = replace(SMALL_GENERATOR, third_harmonic=0.1), 40
    current = FaultedLine(GRID, machine, (), far_end=Load(load * BASE + 0j, earthing=0))(cycles(3))
    assert current[:, :CYCLE] == pytest.approx(current[:, -CYCLE:], abs=1e-4)
    assert np.abs(phasors(current)) == pytest.approx(RATED_PEAK / load, rel=0.005)
    assert abs(phasors(current, 3).sum()) == pytest.approx(0.3 * RATED_PEAK / load, rel=0.005)


@pytest.mark.parametrize(("run_up", "slip"), [(1e9, 1), (0.1, 0.02)])
def test_a_motor_draws_what_its_equivalent_circuit_does(run_up, slip):
    motor = Motor(0.02, 5, 0.05 + 0.08j, 0.04 + 0.08j, 3, run_up)
    current = Feeders(GRID, Source(1e-4j), switched=(motor,), closing=(0.02,) * 3)(cycles(20))
    circuit = 0.05 + 0.08j + 1 / (1 / 3j + 1 / (0.04 / slip + 0.08j))
    assert phasors(current)[0] == pytest.approx(RATED_PEAK / circuit, rel=0.005)
