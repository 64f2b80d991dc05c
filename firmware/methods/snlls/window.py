"""The window's points and the linear part of the model, L a = a1 sin ωt + a2 cos ωt + a3 + a4 t (equation 3)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...language import History, Machine
from ...values import Operand, Value, dot, total
from ..interface import Parameters
from .least_squares import backward, forward

MOST_POINTS = 16
LONGEST_UNROLLED = 2  # samples from one point to the next; for more, a loop takes fewer words
ODD = (True, False, False, True)  # which columns of L change sign about the window's middle
DIGITS = 12  # constants are rounded so far, so that those which should be 0 or 1 cost no operation


class Window:
    """Time runs in cycles from the window's middle, which keeps L well conditioned and halves the products."""

    def __init__(self, p: Parameters) -> None:
        self.samples = int(p.snlls.window * p.cycle + 0.01)
        self.points = min(self.samples, MOST_POINTS)
        self.span = round(self.samples * (self.points - 1) / self.points)  # from the first point to the last
        early = [round(k * self.span / (self.points - 1)) for k in range((self.points + 1) // 2)]
        self.positions = sorted({*early, *(self.span - position for position in early)})
        time = (np.array(self.positions) - self.span / 2) / p.cycle
        self.basis = np.c_[np.sin(2 * math.pi * time), np.cos(2 * math.pi * time), np.ones(self.points), time]

    def read(self, m: Machine, samples: History, lag: float) -> tuple[list[Value], list[Value]]:
        """The current at each point, and the flux gained since the first (equation 6), summed over every sample."""
        ages = [self.span - position for position in self.positions]
        current = [samples[age] for age in ages]
        own_share = lag + 0.5  # a point's own sample gives the inductance's flux, and half a trapezoid
        flux, charge = [], -own_share * current[0]
        stretches: list[Operand] = [*_stretches(m, samples, ages, current), 0.0]
        for sample, stretch in zip(current, stretches, strict=True):
            flux.append(charge + own_share * sample)
            charge += stretch
        return current, flux

    def weighted_sum(self, column: Sequence[float], odd: bool, values: Sequence[Operand]) -> Value:
        """column · values, for a column that is odd or even about the middle."""
        half = self.points // 2
        folded = [values[k] - values[-1 - k] if odd else values[k] + values[-1 - k] for k in range(half)]
        if self.points % 2 and not odd:
            folded.append(values[half])
        return dot([round(float(entry), DIGITS) for entry in column[: len(folded)]], folded, chain=4)

    def moments(self, values: Sequence[Operand]) -> list[Value]:
        """Lᵀ values."""
        return [self.weighted_sum(column, odd, values) for column, odd in zip(self.basis.T, ODD, strict=True)]

    def gram(self, weights: Sequence[Operand]) -> list[list[Operand]]:
        """The lower triangle of Lᵀ W L."""
        columns = self.basis.T
        return [
            [self.weighted_sum(columns[i] * columns[j], ODD[i] != ODD[j], weights) for j in range(i + 1)]
            for i in range(4)
        ]

    @property
    def unweighted_factor(self) -> list[list[float]]:
        """C with CᵀC = (LᵀL)⁻¹. It depends on the settings only."""
        factor = np.linalg.inv(np.linalg.cholesky(self.basis.T @ self.basis)).round(DIGITS)
        return [row[: k + 1].tolist() for k, row in enumerate(factor)]

    def fit(self, values: Sequence[Value]) -> list[Value]:
        """The a that brings L a closest to `values`."""
        return backward(self.unweighted_factor, forward(self.unweighted_factor, self.moments(values)))

    def evaluate(self, a: Sequence[Value]) -> list[Value]:
        """L a."""
        early, late = [], []
        for sine, cosine, _, time in self.basis[: (self.points + 1) // 2].round(DIGITS).tolist():
            even, odd = a[1] * cosine + a[2], a[0] * sine + a[3] * time
            early.append(even + odd)
            late.append(even - odd)
        return early + late[: self.points // 2][::-1]


def _stretches(m: Machine, samples: History, ages: Sequence[int], points: Sequence[Value]) -> list[Value]:
    """The sum of the samples from each point up to the next. They are whole numbers, so their order changes no bit."""
    stretches = list(pairwise(ages))
    shortest = min(first - following for first, following in stretches)
    looped = shortest - 1 if shortest > LONGEST_UNROLLED else 0
    sums = [
        total([point, *(samples[age] for age in range(first - 1, following + looped, -1))])
        for point, (first, following) in zip(points, stretches, strict=False)
    ]
    if not looped:
        return sums
    running = [m.local(start) for start in sums]
    with m.repeat(looped) as loop:
        for variable, age in zip(running, ages[1:], strict=True):
            variable.value += samples.before(age, loop.index + 1)
    return [variable.value for variable in running]
