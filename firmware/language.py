"""The Python in which methods are written. Running it records operations; `compiler` then schedules them.

    def program(m: Machine, x: Value) -> Value:
        mean = m.state("mean")                      # one per channel, zero at the start
        mean.value += 0.1 * (x - mean.value)
        return where(abs(x) > 3 * mean.value, mean.value, x)

Python's own `if` and `for` run while compiling, so they unroll. A choice made at run time is `where`
(both sides are computed) or `with m.when(...)`. A flag is the number 0 or 1.

A program for a bay runs once for each group, and reaches what is a channel's own within `with m.each_phase()`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from .graph import Block, Constant, Read, Ref, Region, Setting, Storage
from .isa import INTEGER_BIAS, PHASES, Aligned, Input, Op, Output, Residual, float_bits
from .program import Group
from .values import Operand, Recorder, Value, constant_bits, constant_ref, where


class Variable:
    """A word of memory, read and assigned as `.value`. What was read stays as it was after an assignment."""

    def __init__(self, machine: Machine, storage: Storage, of_phase: bool = False) -> None:
        self._machine, self._storage, self._of_phase = machine, storage, of_phase

    @property
    def _block(self) -> Block:
        if self._of_phase:
            self._machine.require_phase(f"the state {self._storage.name!r}")
        return self._machine.block

    @property
    def value(self) -> Value:
        block = self._block
        return Value(self._machine, block.assigned.get(self._storage, Ref(Read(self._storage, block))))

    @value.setter
    def value(self, new: Operand) -> None:
        self._block.assigned[self._storage] = self._machine.ref(new)

    def set_if(self, condition: Operand, new: Operand) -> None:
        self.value = where(condition, new, self.value)


class Array:
    """Memory indexed at run time. The index is rounded to nearest and wraps at `size`, a power of two."""

    def __init__(self, machine: Machine, storage: Storage) -> None:
        self._machine, self._storage = machine, storage
        self.size = storage.size

    def at(self, index: Operand, offset: int = 0) -> Value:
        """Element `index + offset`; the offset costs no operation."""
        return self._access(Op.LOAD, index + (INTEGER_BIAS + offset))

    def __getitem__(self, index: Operand) -> Value:
        return self.at(index)

    def __setitem__(self, index: Operand, new: Operand) -> None:
        if self._storage.contents:
            raise TypeError(f"the table {self._storage.name} is constant")
        self._access(Op.STORE, index + INTEGER_BIAS, new)

    def _access(self, op: Op, *operands: Operand) -> Value:
        if self._storage.per_channel:
            self._machine.require_phase(f"the array {self._storage.name!r}")
        return self._machine.record(op, *operands, array=self._storage)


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

    def before(self, age: int, pushes: Value) -> Value:
        """`history[age + pushes]`. Reads that differ only in `age` share an operation."""
        return self._ring.at(self._newest.value - pushes, -age)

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
    """One program being traced, for these groups of channels, or else for any number of lone channels alike."""

    def __init__(self, groups: Sequence[Group] = ()) -> None:
        super().__init__()
        self.groups = tuple(groups)
        self.has_sets = any(group.is_set for group in groups)
        self.compact = False  # a program sets this to be compiled for fewest words, not fewest cycles
        self.storage: list[Storage] = []
        self._ended_when: tuple[Block, Block] | None = None
        self._member: str | None = None  # "phase" or "residual", within the blocks of those names
        self._set_state: list[tuple[Storage, Storage]] = []  # its home, and its copy for the run
        if self.has_sets:
            self.begin_block(())  # the first block is kept for making those copies

    def setting(self, numbers: Sequence[float]) -> Value:
        """A constant with a number for each channel of the bay; a residual's is ignored. It reads as the running
        phase's, so one that differs within a set can be used only within `each_phase`."""
        channels = [channel for group in self.groups for channel in group.phases] or range(len(numbers))
        if self.groups and len(numbers) != sum(len(group.members) for group in self.groups):
            raise ValueError(f"a setting needs one number for each channel of the bay, not {len(numbers)}")
        bits = tuple(float_bits(float(numbers[channel])) for channel in channels)
        if len(set(bits)) == 1:
            return Value(self, constant_ref(float(numbers[channels[0]])))
        if not self.groups:
            raise ValueError("settings that differ need a machine that knows its groups")
        return Value(self, Ref(Setting(bits)))

    @property
    def in_set(self) -> Value:
        """1 if the running group is a three-phase set, and 0 for a lone channel."""
        sets = {channel: group.is_set for group in self.groups for channel in group.members}
        return self.setting([sets[channel] for channel in sorted(sets)] or [0])

    def ref(self, operand: Operand) -> Ref:
        ref = super().ref(operand)
        if self._member != "phase" and self.groups and isinstance(ref.source, Setting):
            bits = iter(ref.source.bits)
            if any(len({next(bits) for _ in group.phases}) > 1 for group in self.groups):
                self.require_phase("a setting that differs within a set")
        return ref

    def require_phase(self, what: str) -> None:
        if self.groups and self._member != "phase":
            raise NameError(f"{what} is a phase's own: use it within `m.each_phase()`")

    def state(self, name: str = "state") -> Variable:
        """A variable that each channel keeps from sample to sample. It starts at zero."""
        return Variable(self, self._reserve(Storage(name, per_channel=True)), of_phase=True)

    def set_state(self, name: str = "set state") -> Variable:
        """State that a set's phases share; a lone channel has its own. It can be used anywhere."""
        home = self._reserve(Storage(name, per_channel=True))
        if not self.has_sets:
            return Variable(self, home)
        # It lives with the first phase's state, which the others cannot address, so each run works on a copy.
        copy = self._reserve(Storage(name, per_channel=False))
        self.blocks[0].assigned[copy] = Ref(Read(home, self.blocks[0]))
        self._set_state.append((home, copy))
        return Variable(self, copy)

    def phase_local(self, name: str = "phase local") -> Variable:
        """Carries a phase's value from one `each_phase` to a later one, within a sample: assign it before reading."""
        return Variable(self, self._reserve(Storage(name, per_channel=self.has_sets)), of_phase=True)

    def close(self) -> None:
        """End the program, as the compiler does."""
        for home, copy in self._set_state:
            Variable(self, home).value = Variable(self, copy).value

    def local(self, initial: Operand = 0.0, name: str = "local") -> Variable:
        """A variable for this sample only: the way a value leaves a `when` or goes round a `repeat`."""
        variable = Variable(self, self._reserve(Storage(name, per_channel=False)))
        variable.value = initial
        return variable

    def array(self, size: int, name: str = "array", *, per_channel: bool = True) -> Array:
        """At least `size` words, zero at the start. A shared one is scratch: write it before reading, every sample."""
        return Array(self, self._reserve(Storage(name, per_channel, _power_of_two(size))))

    def table(self, numbers: Iterable[Operand], name: str = "table") -> Array:
        """Constants or settings, padded with the last up to a power of two. Each takes an instruction word."""
        entries = [Recorder.ref(self, number) for number in numbers]
        entries += entries[-1:] * (_power_of_two(len(entries)) - len(entries))
        for entry in entries:
            constant_bits(entry)  # which refuses anything else
        differs = not all(isinstance(entry.source, Constant) for entry in entries)
        return Array(self, self._reserve(Storage(name, differs, len(entries), tuple(entries))))

    def history(self, length: int, name: str = "history") -> History:
        """A ring of at least `length` words. Each read costs two operations; a few are cheaper as `taps`."""
        return History(self.array(length, name), self.state(f"{name} position"))

    def taps(self, newest: Operand, depth: int, name: str = "tap") -> list[Value]:
        """`newest` and what it was 1 to `depth` samples ago. Each tap is a word of state and an operation."""
        values = [self.constant(newest)]
        for age in range(1, depth + 1):
            tap = self.state(f"{name}[{age}]")
            values.append(tap.value)
            tap.value = values[-2]
        return values

    def input(self, port: Input | Aligned) -> Value:
        if self._member != "residual":
            self.require_phase("an input")
        return self.record(Op.IN, -INTEGER_BIAS, port=port)

    def output(self, port: Output | Residual, value: Operand) -> None:
        """Round to the nearest integer, saturating at 23 bits. An output that is never written is zero."""
        if self._member != "residual":
            self.require_phase("an output")
        self.record(Op.OUT, value, INTEGER_BIAS, port=port)

    @contextmanager
    def each_phase(self) -> Iterator[None]:
        """Run the body for each phase of the group in turn, on that phase's state, arrays, settings and ports."""
        with self._running("phase"):
            if not self.has_sets:
                yield
                return
            with self._region(passes=PHASES) as region:
                yield
                self.block.target, self.block.branch = region.first, Op.NEXT

    @contextmanager
    def residual(self) -> Iterator[None]:
        """Run the body if the group has a residual, on that channel's ports. It must come after every `each_phase`."""
        before = self.block
        with self._running("residual"), self._region():
            yield
        before.target, before.branch = self.block.index, Op.RESIDUAL

    @contextmanager
    def _running(self, member: str) -> Iterator[None]:
        if self._member or any(block.branch is Op.RESIDUAL for block in self.blocks):
            raise SyntaxError("`each_phase` and `residual` do not nest, and neither may follow `residual`")
        self._member = member
        yield
        self._member = None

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
