"""The mathematics of auto's filters, against dense matrices and scipy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from ctsat.firmware.isa import Op
from ctsat.firmware.language import Machine
from ctsat.firmware.methods.auto import curve, kalman, primary, states
from ctsat.firmware.methods.auto.background import Background
from ctsat.firmware.methods.auto.secondary import Sample
from ctsat.firmware.methods.auto.tuning import FITTED
from ctsat.firmware.methods.records import mapped
from ctsat.golden.reference.float64 import Float64

SIZE = states.NEUTRAL


def evaluated(code):
    """What `code(number)` gives, where `number` turns a float into a run-time value."""
    m, given = Machine(), {}

    def number(value):
        given[len(given)] = float(value)
        return m.record(Op.IN, 0, port=len(given) - 1)

    results = list(code(number))
    for port, result in enumerate(results):
        m.record(Op.OUT, result, 0, port=port)
    outputs = Float64(m).step(given)
    return np.array([outputs[port] for port in range(len(results))])


def filled(number, template, **values):
    zeros = mapped(lambda *_: number(0), template)
    return replace(zeros, **{name: number(value) for name, value in values.items()})


def belief_of(number, mean, covariance):
    return kalman.gaussian(len(mean), lambda i: number(mean[i]), lambda i, j: number(covariance[i, j]))


def flat(belief):
    return [*belief.mean, *(belief[i, j] for i in belief.states for j in belief.states)]


@pytest.fixture(params=range(3))
def prior(request):
    random = np.random.default_rng(request.param)
    root = random.normal(size=(SIZE, SIZE))
    return random, random.normal(size=SIZE), root @ root.T


def test_predict_is_f_p_f_plus_q(prior):
    random, mean, covariance = prior
    rows = {0: (0, 1, 2, 3), 1: (1, 2, 5), 6: (6, 9)}
    jacobian, dense = {i: {j: random.normal() for j in row} for i, row in rows.items()}, np.eye(SIZE)
    for i, row in jacobian.items():
        dense[i, list(row)] = list(row.values())

    def code(number):
        given = {i: {j: number(value) for j, value in row.items()} for i, row in jacobian.items()}
        return flat(kalman.predict(belief_of(number, mean, covariance), {}, given, {1: 0.5, 7: 0.25}))

    noise = np.diag([{1: 0.5, 7: 0.25}.get(i, 0) for i in range(SIZE)])
    np.testing.assert_allclose(evaluated(code)[SIZE:], (dense @ covariance @ dense.T + noise).ravel(), atol=1e-10)


def test_update_is_the_product_of_the_two_gaussians(prior):
    random, mean, covariance = prior
    row, noise, measured = {j: random.normal() for j in (0, 6, 7, 9)}, 0.25, 1.5
    dense = np.array([row.get(j, 0) for j in range(SIZE)])

    def code(number):
        belief, sensitivity = belief_of(number, mean, covariance), {j: number(value) for j, value in row.items()}
        weight = 1 / (kalman.variance_of(belief, sensitivity) + noise)
        innovation = measured - kalman.times(sensitivity, belief.__getitem__)
        return flat(kalman.update(belief, kalman.cross_covariance(belief, sensitivity), weight, innovation))

    information = np.linalg.inv(covariance)
    wanted = np.linalg.inv(information + np.outer(dense, dense) / noise)
    np.testing.assert_allclose(
        evaluated(code), np.r_[wanted @ (information @ mean + dense * measured / noise), wanted.ravel()], atol=1e-7
    )


def solved(start, step):
    """The primary circuit's differential equations, one sample on."""

    def slope(_, x):
        current, wave, ahead, decay, decrement, detuning = x
        moving = (1 + detuning) * ahead - decrement * wave
        return [moving - decay * current, moving, -(1 + detuning) * wave - decrement * ahead, 0, 0, 0]

    return integrate.solve_ivp(slope, (0, step), start, rtol=1e-11, atol=1e-11).y[:3, -1]


@pytest.mark.parametrize("per_cycle", [12, 32, 96])
def test_the_primary_and_its_jacobian_follow_the_circuits_equations(per_cycle):
    start, step = np.array([12.0, -7.0, 9.0, 0.05, 0.03, 0.02]), 2 * np.pi / per_cycle

    def code(number):
        belief, character = belief_of(number, start, np.eye(6)), filled(number, primary.Character())
        moved = primary.motion(
            belief, character, filled(number, Sample(), envelope=20), filled(number, Background()), step, FITTED
        )
        return [*moved.mean.values(), *(moved.jacobian[i].get(j, 0) for i in range(3) for j in range(6))]

    mean, jacobian = np.split(evaluated(code), [3])
    np.testing.assert_allclose(mean, solved(start, step), atol=0.003 * 12 * step)
    numerical = optimize.approx_fprime(start, solved, 1e-6, step)
    # The Jacobian leaves out terms in the decay's and the decrement's share of one step.
    np.testing.assert_allclose(
        jacobian.reshape(3, 6), numerical, atol=0.05 * step * np.abs(numerical).max(axis=0).max(), rtol=0.03
    )


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("magnetising", [0.5, 4.0, 15.0])
def test_the_tangent_is_that_of_the_curve_solved_exactly(side, magnetising):
    anchor, current, secondary = (
        {"side": side, "magnetising": 0.25, "push": 6.0},
        side * 18.0,
        side * (18 - magnetising),
    )

    def lacking(x, secondary):
        """The magnetising current at which the curve's equation holds."""
        flux, softness, air, lag = x[states.FLUX :]
        left = flux + lag * (side * secondary - anchor["push"])
        return optimize.brentq(lambda m: softness * np.log(m / 0.25) + air * (m - 0.25) - left, 1e-9, 1e3, xtol=1e-13)

    flux = 0.8 * np.log(magnetising / 0.25) + 0.05 * (magnetising - 0.25) - 0.3 * (side * secondary - 6)
    mean = np.array([current, 0, 0, 0, 0, 0, flux, 0.8, 0.05, 0.3])

    def code(number):
        expected = primary.Forecast(*map(number, (current, 1, 1e-10, 0, 0, 0)))
        belief, y = belief_of(number, mean, np.zeros((SIZE, SIZE))), filled(number, Sample(), value=secondary)
        fit = curve.tangent(belief, filled(number, curve.Anchor(), **anchor), expected, y, 0.0, FITTED)
        return [fit.innovation, fit.stiffness, *(fit.sensitivity.get(j, 0) for j in range(SIZE))]

    innovation, stiffness, *sensitivity = evaluated(code)
    assert abs(innovation) < 2e-3 * magnetising  # the unit's logarithm is good to 0.001
    numerical = optimize.approx_fprime(mean, lambda x: x[0] - side * lacking(x, secondary), 1e-7)
    np.testing.assert_allclose(sensitivity, numerical, rtol=5e-3, atol=1e-6)
    by_secondary = side * (lacking(mean, secondary + 1e-6) - lacking(mean, secondary)) / 1e-6
    assert stiffness == pytest.approx(1 + by_secondary, rel=5e-3)


def test_the_likelihood_is_students_t():
    errors, deviation, t = np.array([0, 0.3, -1, 4, 30]), 0.5, replace(FITTED, change_chance=0)
    found = evaluated(lambda number: [primary.likelihood(number(error), number(deviation**-2), t) for error in errors])
    np.testing.assert_allclose(found, stats.t.pdf(errors, 3, scale=deviation) / stats.t.pdf(0, 3), rtol=1e-5)
