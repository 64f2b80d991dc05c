"""The linear algebra of a Kalman filter with one measurement at a time. Matrices list only what is not zero."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...values import Operand, Value, dot, where
from ..records import kept

Row = Mapping[int, Operand]


@dataclass(frozen=True)
class Gaussian:
    """`belief[i]` is the mean of state i, and `belief[i, j]` a covariance."""

    mean: tuple[Value, ...]
    triangle: tuple[tuple[Value, ...], ...]  # the covariance's lower one

    def __getitem__(self, key: int | tuple[int, int]) -> Value:
        return self.mean[key] if isinstance(key, int) else self.triangle[max(key)][min(key)]

    @property
    def states(self) -> range:
        return range(len(self.mean))


def gaussian(size: int, mean: Callable[[int], Value], covariance: Callable[[int, int], Value]) -> Gaussian:
    """`covariance(i, j)` is asked only for j <= i."""
    return Gaussian(
        tuple(map(mean, range(size))), tuple(tuple(covariance(i, j) for j in range(i + 1)) for i in range(size))
    )


def kept_gaussian(size: int) -> Gaussian:
    return gaussian(size, lambda i: kept(), lambda i, j: kept())


def times(row: Row, column: Callable[[int], Operand]) -> Value:
    return dot(row.values(), map(column, row), chain=6)


def predict(belief: Gaussian, mean: Mapping[int, Value], jacobian: Mapping[int, Row], process_noise: Row) -> Gaussian:
    """P = F P F' + Q. A state that `mean` and `jacobian` leave out stays as it is."""

    def moved(i: int, j: int) -> Value:  # F P
        return times(jacobian[i], lambda k: belief[k, j]) if i in jacobian else belief[i, j]

    def covariance(i: int, j: int) -> Value:
        value = times(jacobian[i], lambda k: moved(j, k)) if i in jacobian else moved(j, i)
        return value + process_noise.get(i, 0) if i == j else value

    return gaussian(len(belief.mean), lambda i: mean.get(i, belief[i]), covariance)


def cross_covariance(belief: Gaussian, sensitivity: Row) -> list[Value]:
    """P H'."""
    return [dot(sensitivity.values(), (belief[i, j] for j in sensitivity), chain=6) for i in belief.states]


def variance_of(belief: Gaussian, row: Row) -> Value:
    """H P H', taking each covariance once."""

    def half(i: int) -> Value:
        return times({j: row[j] * (1 if j < i else 0.5) for j in row if j <= i}, lambda j: belief[i, j])

    return 2 * times(row, half)


def update(belief: Gaussian, cross: list[Value], weight: Value, innovation: Value) -> Gaussian:
    """`weight` is 1 / the innovation's variance, or 0 to ignore the measurement."""
    gain = [each * weight for each in cross]
    return gaussian(
        len(cross), lambda i: belief[i] + gain[i] * innovation, lambda i, j: belief[i, j] - gain[i] * cross[j]
    )


def restart(belief: Gaussian, condition: Value, priors: Mapping[int, tuple[Operand, Operand]]) -> Gaussian:
    """On the condition, these states take a new mean and variance, unrelated to any other."""

    def covariance(i: int, j: int) -> Value:
        if i not in priors and j not in priors:
            return belief[i, j]
        return where(condition, priors[i][1] if i == j else 0, belief[i, j])

    return gaussian(
        len(belief.mean), lambda i: where(condition, priors[i][0], belief[i]) if i in priors else belief[i], covariance
    )


def adopt(belief: Gaussian, condition: Value, smaller: Gaussian) -> Gaussian:
    """On the condition, the leading states are those of `smaller`, unrelated to the rest."""
    size = len(smaller.mean)

    def covariance(i: int, j: int) -> Value:
        return where(condition, smaller[i, j] if i < size else 0, belief[i, j]) if j < size else belief[i, j]

    return gaussian(
        len(belief.mean), lambda i: where(condition, smaller[i], belief[i]) if i < size else belief[i], covariance
    )


def changed(belief: Gaussian, means: Mapping[int, Value]) -> Gaussian:
    return Gaussian(tuple(means.get(i, belief[i]) for i in belief.states), belief.triangle)
