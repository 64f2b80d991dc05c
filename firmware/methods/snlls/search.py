"""Variable projection (equations 12 to 14): a dogleg search on the flux a5, with a1 to a4 solved at each step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...isa import LARGEST
from ...language import Machine
from ...values import Operand, Value, clamp, dot, maximum, minimum, rough_reciprocal, sign_of, where
from .curve import Curve
from .least_squares import LEAST_PIVOT, Matrix, backward, forward
from .window import Window

# In knee fluxes.
FIRST_RADIUS = 0.05
TOLERANCE = 3e-4

WIDEN, NARROW = 2.0, 0.25  # the radius after a step that lowered the cost, and after one that did not, in such steps


@dataclass(frozen=True)
class Problem:
    """Minimise  Σ weight (current + F(flux + a5) - L a)²  +  (a - expected)ᵀ P (a - expected)."""

    current: Sequence[Value]
    flux: Sequence[Value]
    weights: Sequence[Operand]
    factor: Matrix  # C, with CᵀC = (LᵀWL + P)⁻¹
    pull: Sequence[Operand]  # P expected


@dataclass(frozen=True)
class Solution:
    a: list[Value]
    a5: Value
    primary: list[Value]  # current + F at each point


def search(m: Machine, window: Window, curve: Curve, problem: Problem, start: Value, steps: int) -> Solution:
    """In one dimension the gradient and the Gauss-Newton step lie along one line, so Powell's dogleg is the
    Gauss-Newton step cut to the trust radius."""
    signs = [sign_of(flux + start) for flux in problem.flux]
    trial, radius = m.local(start), m.local(FIRST_RADIUS * curve.knee)
    best, best_cost, newton = m.local(start), m.local(LARGEST), m.local()
    best_coordinates = [m.local() for _ in range(4)]
    best_primary = [m.local() for _ in problem.current]

    with m.repeat(steps) as loop:
        a5 = trial.value
        points = zip(problem.flux, signs, problem.current, strict=True)
        primary, slopes = zip(*(curve(flux + a5, sign, current) for flux, sign, current in points), strict=True)
        weighted = [z * weight for z, weight in zip(primary, problem.weights, strict=True)]
        weighted_slopes = [slope * weight for slope, weight in zip(slopes, problem.weights, strict=True)]

        # (I - LL⁺) is never formed: what it leaves of a vector is the whole less the part that L explains.
        moments = [moment + pull for moment, pull in zip(window.moments(weighted), problem.pull, strict=True)]
        u, v = forward(problem.factor, moments), forward(problem.factor, window.moments(weighted_slopes))
        cost = dot(weighted, primary, 4) - dot(u, u)
        gradient = dot(weighted, slopes, 4) - dot(u, v)
        whole = dot(weighted_slopes, slopes, 4)
        curvature = maximum(whole - dot(v, v), LEAST_PIVOT * whole)

        better = cost < best_cost.value
        stride = abs(a5 - best.value)
        radius.value = where(better, maximum(radius.value, WIDEN * stride), NARROW * stride)
        best.set_if(better, a5)
        best_cost.set_if(better, cost)
        newton.set_if(better, -gradient * rough_reciprocal(curvature))
        for variable, value in zip(best_coordinates + best_primary, (*u, *primary), strict=True):
            variable.set_if(better, value)
        trial.value = best.value + clamp(newton.value, -radius.value, radius.value)
        loop.stop_if(minimum(abs(newton.value), radius.value) < TOLERANCE * curve.knee)

    a = backward(problem.factor, [variable.value for variable in best_coordinates])
    return Solution(a, best.value, [variable.value for variable in best_primary])
