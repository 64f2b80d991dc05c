"""Frozen records of run-time values, and the memory that carries one from sample to sample.

A record that is kept gives each field's range as its default, so `Record()` describes the memory that it needs.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Generic, TypeVar

from ..language import Variable
from ..values import Operand, Value, clamp, minimum, where

R = TypeVar("R")


@dataclass(frozen=True)
class _Range:
    low: Operand | None
    high: Operand | None

    def hold(self, stored: Value) -> Value:
        if self.low is None or self.high is None:
            return stored
        return minimum(abs(stored), self.high) if self.low == 0 else clamp(stored, self.low, self.high)


def kept(low: float | None = None, high: float | None = None) -> Any:
    """A word that starts at zero. It is brought into its range when recalled, so that no upset leaves it stuck.

    One without a range must be overwritten soon, whatever it holds.
    """
    return _Range(low, high)


def mapped(function: Callable[..., Any], first: Any, *others: Any, path: str = "") -> Any:
    """`function(path, *leaves)` over records and tuples of one shape."""
    if is_dataclass(first) and not isinstance(first, type | _Range):
        new = {
            name: mapped(function, *(getattr(each, name) for each in (first, *others)), path=f"{path} {name}")
            for name in (field.name for field in fields(first))
        }
        return replace(first, **new)
    if first is None:
        return None
    if isinstance(first, tuple):
        parts = enumerate(zip(first, *others, strict=True))
        return tuple(mapped(function, *leaves, path=f"{path} {place}") for place, leaves in parts)
    return function(path, first, *others)


def choose(condition: Value, if_true: R, if_false: R) -> R:
    """`where` for whole records."""
    return mapped(lambda _, a, b: a if a is b else where(condition, a, b), if_true, if_false)


def carried(word: Callable[[str], Variable], name: str, record: R) -> Callable[[], R]:
    """Store a record, and return what reads it back in a later loop of this sample. Constants need no word."""

    def stored(path: str, value: Operand) -> Variable | Operand:
        if not isinstance(value, Value):
            return value
        variable = word(path)
        variable.value = value
        return variable

    words = mapped(stored, record, path=name)
    return lambda: mapped(lambda _, each: each.value if isinstance(each, Variable) else each, words)


class Memory(Generic[R]):
    """`word` is `Machine.state` for a phase's own record, and `Machine.set_state` for one that a set shares."""

    def __init__(self, word: Callable[[str], Variable], name: str, ranges: R) -> None:
        self._ranges = ranges
        self._words = mapped(lambda path, _: word(path), ranges, path=name)

    def recall(self) -> R:
        return mapped(lambda _, limits, word: limits.hold(word.value), self._ranges, self._words)

    def keep(self, record: R) -> None:
        mapped(lambda _, word, new: setattr(word, "value", new), self._words, record)
