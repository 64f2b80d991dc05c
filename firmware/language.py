"""The Python in which methods are written. Running it records operations; `compiler` then schedules them.

    def program(m: Machine, x: Value) -> Value:
        mean = m.state("mean")                      # one per channel, zero at the start
        mean.value += 0.1 * (x - mean.value)
        return where(abs(x) > 3 * mean.value, mean.value, x)

Python's own `if` and `for` run while compiling, so they unroll. A choice made at run time is `where`
(both sides are computed) or `with m.when(...)`. A flag is the number 0 or 1.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from .graph import Block, Read, Ref, Region, Storage
from .isa import INTEGER_BIAS, Input, Op, Output, float_bits
from .values import Operand, Recorder, Value, where


class Variable:
    """A word of memory, read and assigned as `.value`. What was read stays as it was after an assignment."""

    def __init__(self, machine: Machine, storage: Storage) -> None:
        self._machine, self._storage = machine, storage

    @property
    def value(self) -> Value:
        block = self._machine.block
        return Value(self._machine, block.assigned.get(self._storage, Ref(Read(self._storage, block))))

    @value.setter
    def value(self, new: Operand) -> None:
        self._machine.block.assigned[self._storage] = self._machine.ref(new)

    def set_if(self, condition: Operand, new: Operand) -> None:
        self.value = where(condition, new, self.value)


class Array:
    """Memory indexed at run time. The index is rounded to nearest and wraps at `size`, a power of two."""

    def __init__(self, machine: Machine, storage: Storage) -> None:
        self._machine, self._storage = machine, storage
        self.size = storage.size

    def at(self, index: Operand, offset: int = 0) -> Value:
        """Element `index + offset`; the offset costs no operation."""
        return self._machine.record(Op.LOAD, index + (INTEGER_BIAS + offset), array=self._storage)

    def __getitem__(self, index: Operand) -> Value:
        return self.at(index)

    def __setitem__(self, index: Operand, new: Operand) -> None:
        if self._storage.contents:
            raise TypeError(f"the table {self._storage.name} is constant")
        self._machine.record(Op.STORE, index + INTEGER_BIAS, new, array=self._storage)


class History:
    """A channel's latest values: `history[0]` is the last one pushed, `history[k]` the one k pushes before."""

    def __init__(self, ring: Array, newest: Variable) -> None:
        self._ring, self._newest = ring, newest

    def push(self, new: Operand) -> None:
        position = self._newest.value
        self._newest.value = where(abs(position) < self._ring.size - 1, position + 1, 0)
        self._ring[self._newest.value] = new

    def __getitem__(self, age: Operand) -> Value:
        if isinstance(age, Value):
            return self._ring[self._newest.value - age]
        if not 0 <= age < self._ring.size:
            raise IndexError(f"a history of {self._ring.size} has nothing {age} old")
        return self._ring.at(self._newest.value, -int(age))

    def run(self, age: int, count: int) -> list[Value]:
        """`count` values from the one of this age on, oldest first. Long runs share their offsets' constants."""
        if count <= 2:
            return [self[age - k] for k in range(count)]
        start = self._newest.value - age
        return [self._ring.at(start, k) for k in range(count)]


class Loop:
    """Given by `Machine.repeat`. `index` counts passes from 0."""

    def __init__(self, index: Value) -> None:
        self.index = index
        self.stops: list[Operand] = []

    def stop_if(self, condition: Operand) -> None:
        """Make this pass the last. The rest of it still runs."""
        self.stops.append(condition)


class Machine(Recorder):
    """One program being traced."""

    def __init__(self) -> None:
        super().__init__()
        self.storage: list[Storage] = []
        self._ended_when: tuple[Block, Block] | None = None

    def constant(self, number: Operand) -> Value:
        """A plain number as a value. Seldom needed, since the two mix freely."""
        return Value(self, self.ref(number))

    def state(self, name: str = "state") -> Variable:
        """A variable that each channel keeps from sample to sample. It starts at zero."""
        return Variable(self, self._reserve(Storage(name, per_channel=True)))

    def local(self, initial: Operand = 0.0, name: str = "local") -> Variable:
        """A variable for this sample only: the way a value leaves a `when` or goes round a `repeat`."""
        variable = Variable(self, self._reserve(Storage(name, per_channel=False)))
        variable.value = initial
        return variable

    def array(self, size: int, name: str = "array", *, per_channel: bool = True) -> Array:
        """At least `size` words, zero at the start. A shared one is scratch: write it before reading, every sample."""
        return Array(self, self._reserve(Storage(name, per_channel, _power_of_two(size))))

    def table(self, numbers: Iterable[float], name: str = "table") -> Array:
        """Constants, padded with the last up to a power of two. Each takes an instruction word."""
        bits = [float_bits(number) for number in numbers]
        bits += bits[-1:] * (_power_of_two(len(bits)) - len(bits))
        return Array(self, self._reserve(Storage(name, False, len(bits), tuple(bits))))

    def history(self, length: int, name: str = "history") -> History:
        """A ring of at least `length` words. Each read costs two operations; a few taps are cheaper as `state`."""
        return History(self.array(length, name), self.state(f"{name} position"))

    def input(self, port: Input) -> Value:
        return self.record(Op.IN, -INTEGER_BIAS, port=port)

    def output(self, port: Output, value: Operand) -> None:
        """Round to the nearest integer, saturating at 23 bits. An output that is never written is zero."""
        self.record(Op.OUT, value, INTEGER_BIAS, port=port)

    @contextmanager
    def when(self, condition: Operand) -> Iterator[None]:
        """Run the body only if `condition` is not zero."""
        before = self.block
        before.condition = self.ref(condition)
        with self._region():
            yield
            last = self.block
        before.target = self.block.index
        self._ended_when = (before, last)

    @contextmanager
    def otherwise(self) -> Iterator[None]:
        """Straight after a `when`: the worst case is then the longer body, not their sum."""
        empty = not (self.block.nodes or self.block.assigned)
        if not (self._ended_when and empty and self._ended_when[0].target == self.block.index):
            raise SyntaxError("`otherwise` must come straight after a `when`")
        _, last = self._ended_when
        with self._region():
            yield
        last.target = self.block.index

    @contextmanager
    def repeat(self, limit: int) -> Iterator[Loop]:
        """Run the body `limit` times, or fewer by `Loop.stop_if`, and at least once."""
        if limit < 1:
            raise ValueError("a loop runs at least once")
        count = self.local(0, "loop count")
        with self._region(passes=limit) as region:
            loop = Loop(count.value)
            yield loop
            count.value = loop.index + 1
            finished = loop.index >= limit - 1
            for stop in loop.stops:
                finished = finished | (abs(stop) if isinstance(stop, Value) else bool(stop))
            self.block.condition, self.block.target = self.ref(finished), region.first

    @contextmanager
    def _region(self, passes: int = 0) -> Iterator[Region]:
        outside = self.block.regions
        region = Region(len(self.blocks), passes=passes)
        self.begin_block((*outside, region))
        yield region
        region.last = self.block.index
        self.begin_block(outside)

    def _reserve(self, storage: Storage) -> Storage:
        self.storage.append(storage)
        return storage


def _power_of_two(size: int) -> int:
    return 1 << (size - 1).bit_length()
