"""Per-channel state that cannot leave its range, so that no input or upset leaves a channel stuck."""

from typing import Final

from ...language import Machine, Variable
from ...values import Operand, Value, clamp, minimum

LARGEST_CURRENT: Final = 1e4  # in rated currents
LONG_AGO: Final = 100.0  # radians; timers stop here


class Kept:
    """An attribute that lasts from sample to sample. It starts at zero, and each sample begins by clamping it."""

    def __init__(self, low: float = -LARGEST_CURRENT, high: float = LARGEST_CURRENT) -> None:
        self.low, self.high = low, high

    def recall(self, stored: Value) -> Value:
        return clamp(stored, self.low, self.high)

    def __get__(self, owner: "Part", _: object = None) -> Value:
        return owner.variables[self].value

    def __set__(self, owner: "Part", new: Operand) -> None:
        owner.variables[self].value = new


class Flag(Kept):
    def recall(self, stored: Value) -> Value:
        return stored > 0.5


class Timer(Kept):
    """Radians since something happened."""

    def __init__(self) -> None:
        super().__init__(0, LONG_AGO)

    def recall(self, stored: Value) -> Value:
        return minimum(abs(stored), LONG_AGO)  # one operation, where a clamp takes two


class Passing(Kept):
    """Overwritten within a few samples whatever it holds, so it needs no clamp."""

    def recall(self, stored: Value) -> Value:
        return stored


class Part:
    """A piece of the method with `Kept` attributes. `step` is the time between samples, in radians."""

    def __init__(self, m: Machine, step: float) -> None:
        self.step = step
        self.variables: dict[Kept, Variable] = {}
        for name, kept in vars(type(self)).items():
            if isinstance(kept, Kept):
                variable = self.variables[kept] = m.state(f"auto {type(self).__name__.lower()} {name}")
                variable.value = kept.recall(variable.value)

    def share(self, rate: float) -> float:
        """How far a lag of `rate` per radian moves towards its input in one sample."""
        return rate * self.step / (1 + rate * self.step)
