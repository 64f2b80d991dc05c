"""A compiled program: the words that the unit and its model both run."""

from dataclasses import dataclass
from typing import NamedTuple

from .isa import Instruction


class ProgramError(ValueError):
    """The program cannot run on the unit."""


class Cost(NamedTuple):
    """Of a path through a program."""

    cycles: int = 0  # from the first word of a sample to its HALT, inclusive
    operations: int = 0  # how many of those cycles start one
    sums: int = 0  # operations that use the adder
    products: int = 0

    def plus(self, other: "Cost", times: int = 1) -> "Cost":
        return Cost(*(own + times * more for own, more in zip(self, other, strict=True)))


@dataclass(frozen=True)
class Program:
    """Words from 0 set the constants, once; words from `entry` run on every sample. Each part ends in HALT.

    Data memory holds `shared_words` for constants and scratch, then `state_words` for each channel.
    """

    words: tuple[int, ...]
    entry: int
    shared_words: int
    state_names: tuple[str, ...]  # one for each word of state
    worst: Cost

    @property
    def state_words(self) -> int:
        return len(self.state_names)

    @property
    def worst_cycles(self) -> int:
        return self.worst.cycles

    @property
    def instructions(self) -> list[Instruction]:
        return [Instruction.decode(word) for word in self.words]

    def data_words(self, channels: int) -> int:
        return self.shared_words + channels * self.state_words
