"""A compiled program: the words that the unit and its model both run."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .isa import Instruction


class ProgramError(ValueError):
    """The program cannot run on the unit."""


class Group(NamedTuple):
    """The channels that one run of the program serves: a three-phase set, or a lone channel as its only phase."""

    phases: tuple[int, ...]
    residual: int | None = None

    @property
    def members(self) -> tuple[int, ...]:
        return self.phases if self.residual is None else (*self.phases, self.residual)

    @property
    def is_set(self) -> bool:
        return len(self.phases) > 1


class Cost(NamedTuple):
    """Of a path through a program."""

    cycles: int = 0  # from the first word of a run to its HALT, inclusive
    operations: int = 0  # how many of those cycles start one
    sums: int = 0  # operations that use the adder
    products: int = 0

    def plus(self, other: "Cost", times: int = 1) -> "Cost":
        return Cost(*(own + times * more for own, more in zip(self, other, strict=True)))


@dataclass(frozen=True)
class Program:
    """Words from 0 set the constants, once; words from `entry` run on every sample of a group. Each part ends in HALT.

    Data memory holds `shared_words` for constants and scratch, then `channel_words` for each phase of each group in
    turn: its state, then its own constants.
    """

    words: tuple[int, ...]
    entry: int
    shared_words: int
    state_names: tuple[str, ...]  # one for each word of state
    worst: Cost  # for a lone channel
    worst_set: Cost | None = None  # for a set; None if it serves none
    setting_words: int = 0  # each channel's own constants
    groups: tuple[Group, ...] = ()  # that it was compiled for; none if it serves any number of lone channels alike

    @property
    def state_words(self) -> int:
        return len(self.state_names)

    @property
    def channel_words(self) -> int:
        return self.state_words + self.setting_words

    @property
    def worst_cycles(self) -> int:
        return self.worst.cycles

    def worst_cycles_of(self, group: Group) -> int:
        return (self.worst_set if group.is_set and self.worst_set else self.worst).cycles

    @cached_property
    def instructions(self) -> list[Instruction]:
        return [Instruction.decode(word) for word in self.words]

    def data_words(self, channels: int) -> int:
        """For this many channels, not counting residuals."""
        return self.shared_words + channels * self.channel_words
