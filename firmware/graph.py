"""A traced program: blocks of operations joined by branches, before anything has an address or a time."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from .isa import Op, float_bits


@dataclass(eq=False)
class Storage:
    """Words of data memory with an identity: a variable, an array or a table."""

    name: str
    per_channel: bool
    size: int = 1
    contents: tuple[Ref, ...] = ()  # of a table: constants, and settings if it is per channel


@dataclass(frozen=True)
class Constant:
    bits: int  # never negative: the operand carries the sign


@dataclass(frozen=True)
class Setting:
    """A constant that differs between channels."""

    bits: tuple[int, ...]  # for each phase of each group in turn


@dataclass(frozen=True)
class Read:
    """What a variable held as `block` began."""

    variable: Storage
    block: Block


@dataclass(eq=False)
class Node:
    """One operation. Its operands are in the order of `isa.READS`."""

    op: Op
    operands: list[Ref]
    block: Block
    port: int = 0  # for IN and OUT
    array: Storage | None = None  # for LOAD and STORE
    of_flags: bool = False  # written as & or |, so the program vouches that its operands are 0 or 1


class Ref(NamedTuple):
    """A use of a value, with the sign changes that cost nothing."""

    source: Constant | Setting | Read | Node
    negate: bool = False
    absolute: bool = False


ZERO, ONE = Ref(Constant(float_bits(0))), Ref(Constant(float_bits(1)))


@dataclass(eq=False)
class Region:
    """The body of a branch or loop, as the range of blocks that it covers."""

    first: int
    last: int = -1
    passes: int = 0  # a loop's limit; 0 for a branch


@dataclass(eq=False)
class Block:
    """Straight-line code. With a `target` it ends in a branch there; a BRANCH, if `condition` is zero or absent."""

    index: int
    regions: tuple[Region, ...]  # outermost first
    nodes: list[Node] = field(default_factory=list)  # each after those that it uses
    assigned: dict[Storage, Ref] = field(default_factory=dict)  # variables as they stand when it ends
    condition: Ref | None = None
    target: int | None = None
    branch: Op = Op.BRANCH
