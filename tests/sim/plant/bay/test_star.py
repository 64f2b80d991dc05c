import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ctsat.sim.plant import CORES, Acquisition, Circuit, Feeder, Grid, Scenario, Stage, fault, simulate
from ctsat.sim.plant.bay import Installation, Primary, Star, Timeline, gapped, record

GRID, TIMELINE = Grid(50), Timeline(4000, 50, 400)
EARTH_FAULT = Feeder(GRID, Stage(0, 0, 0), fault(GRID, 0.02, 60, 20, 10))


def recorded(star, *phases, droop=None):
    primary = Primary(TIMELINE, np.array([phase(TIMELINE.time) for phase in phases]), 0.02, "fault")
    return record(primary, Installation(star, Acquisition(bits=None), star.datasheet(), droop))


@pytest.mark.parametrize("inductance", [0.0002, 0.005])
def test_three_cores_and_their_lead_agree_with_scipy(inductance):
    circuit, lead, eddy, sizes = Circuit(CORES["power"](15), 200, 2, inductance), 1.5, 0.5, (1.0, 0.97, 0.1)
    peaks, angles, scale = np.array([85, 55, 0]), np.array([-1.4, 0.8, 0]), circuit.core.curve(1.0)

    def primary(t):
        age = np.maximum(t - 0.02, 0)
        return peaks * (np.sin(100 * np.pi * age + angles) - np.sin(angles) * np.exp(-age / 0.06))

    unit, siemens = circuit.saturation_flux * np.array(sizes), eddy / 200

    def slopes(t, state):
        flux, current = state[:3], state[3:]
        volts = (primary(t) - current - scale * (flux / unit) ** 15) / siemens
        return np.r_[volts, (volts - 2 * current - lead * current.sum()) / inductance]

    phases = [lambda time, p=p: primary(time[:, None])[:, p] for p in range(3)]
    case = recorded(Star(circuit, lead, sizes=sizes, eddy_current=eddy), *phases)
    exact = solve_ivp(slopes, (0.02, 0.1), np.zeros(6), "Radau", case.time[80:], rtol=1e-5, atol=1e-7).y[3:]
    assert np.abs(exact[2]).max() > 20  # the sound phase's CT is driven into saturation, and gains current
    assert case.secondary[:, 80:] == pytest.approx(exact, abs=0.015 * case.peak)


def test_one_row_is_a_lone_hysteretic_ct_with_the_lead_in_its_loop():
    circuit = Circuit(CORES["hysteretic"](), 300, 3, 0.001, remanence=0.5)
    alone = simulate(Scenario(EARTH_FAULT, replace(circuit, resistance=4), Acquisition(bits=None), 0.1))
    case = recorded(Star(circuit, 1, remanence=(0.5,)), EARTH_FAULT)
    assert case.secondary[0] == pytest.approx(alone.secondary, abs=0.01 * case.peak)


def test_the_lead_costs_nothing_while_the_currents_sum_to_zero():
    circuit, phases = Circuit(CORES["sinh"](), 300, 3), (EARTH_FAULT, lambda time: -EARTH_FAULT(time), np.zeros_like)
    assert recorded(Star(circuit, 2), *phases).secondary == pytest.approx(
        recorded(Star(circuit), *phases).secondary, abs=1e-5
    )


def step(time):
    return 20.0 * (time > 0.02)


def test_a_gapped_core_loses_a_direct_current_with_its_time_constant_and_keeps_little_flux():
    closed = Circuit(CORES["hysteretic"](), 2000, 2)
    circuit = gapped(closed, 0.3)
    case = recorded(Star(circuit), step)
    assert case.secondary[0, -1] == pytest.approx(20 * math.exp((0.02 - case.time[-1]) / 0.3), rel=0.005)
    assert circuit.core.most_remanence < 0.1 < 0.6 < closed.core.most_remanence


def test_the_input_transformer_droops_for_truth_and_measurement_alike_and_leaves_no_offset_on_load():
    case = recorded(Star(Circuit(CORES["power"](), 2000, 2)), step, Feeder(GRID, Stage(0, 5, 0)), droop=0.1)
    assert case.primary[0, -1] == pytest.approx(20 * math.exp((0.02 - case.time[-1]) / 0.1), rel=0.002)
    assert np.abs(case.magnetising).max() < 0.01 and abs(case.secondary[1, :80].mean()) < 0.005
