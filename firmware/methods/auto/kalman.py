"""The linear algebra of a Kalman filter with one measurement. The covariance is stored as one triangle."""

from collections.abc import Mapping, Sequence

from ...language import Machine
from ...values import Operand, Value, dot, where

Matrix = Sequence[Sequence[Operand]]


def product(left: Sequence[Operand], right: Sequence[Operand]) -> Value:
    """A dot product over the shorter of the two."""
    size = min(len(left), len(right))
    return dot(left[:size], right[:size], chain=3)


class Filter:
    """`f[i]` is the estimate of state i, and `f[i, j]` a covariance."""

    def __init__(self, m: Machine, name: str, size: int) -> None:
        self.states = range(size)
        self._pairs = [(i, j) for i in self.states for j in range(i, size)]
        self._words = {key: m.state(f"auto {name} {key}") for key in (*self.states, *self._pairs)}

    def __getitem__(self, key: int | tuple[int, int]) -> Value:
        return self._words[key if isinstance(key, int) else (min(key), max(key))].value

    def __setitem__(self, key: int | tuple[int, int], new: Operand) -> None:
        self._words[key if isinstance(key, int) else (min(key), max(key))].value = new

    def spread(self, rows: Matrix) -> None:
        """P = F P F', where F is the identity but for these first rows."""
        moved = [[product(row, [self[i, j] for i in self.states]) for j in self.states] for row in rows]
        for i, j in self._pairs:
            if i < len(rows):
                self[i, j] = product(rows[j], moved[i]) if j < len(rows) else moved[i][j]

    def forget(self, priors: Mapping[int, tuple[Value, Operand, Operand]]) -> None:
        """For each state: (condition, mean, variance) with which it starts afresh, unrelated to the others."""
        for i, j in self._pairs:
            if conditions := [priors[k][0] for k in (i, j) if k in priors]:
                either = conditions[0] if conditions[0] is conditions[-1] else conditions[0] | conditions[-1]
                self[i, j] = where(either, priors[i][2] if i == j else 0, self[i, j])
        for i, (condition, mean, _) in priors.items():
            self[i] = where(condition, mean, self[i])

    def covariances_with(self, sensitivity: Mapping[int, Operand]) -> list[Value]:
        """P H', for the row H whose other entries are zero."""
        return [product([*sensitivity.values()], [self[i, j] for j in sensitivity]) for i in self.states]

    def correct(self, covariances: Sequence[Value], weight: Value, innovation: Value) -> None:
        """Take in a measurement; `weight` is 1 / the innovation's variance, or 0 to ignore it."""
        gains = [covariance * weight for covariance in covariances]
        for i in self.states:
            self[i] += gains[i] * innovation
        for i, j in self._pairs:
            self[i, j] -= gains[i] * covariances[j]
