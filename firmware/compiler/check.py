"""Checks finished words against the pipeline's rules, knowing nothing of how they were scheduled."""

from collections.abc import Mapping, Sequence

from ..isa import (
    BRANCH_CYCLES,
    BRANCHES,
    INPUTS,
    LATENCY,
    LOAD_READ_CYCLE,
    LOCATION,
    OUTPUTS,
    READS,
    SUMS,
    Instruction,
    Op,
)
from ..program import Cost, Program, ProgramError


def check(program: Program) -> None:
    """Raise ProgramError unless the pipeline gives what running the words one after another would, in bounds."""
    words = program.instructions
    if words[-1].op is not Op.HALT or words[program.entry - 1].op is not Op.HALT:
        raise ProgramError("each part of a program must end in HALT")
    joins = {target for word in words if word.op in BRANCHES for target in (word.d, word.c)}
    if not all(program.entry <= target < len(words) for target in joins):
        raise ProgramError("a branch leaves the program")
    if any(word.op is not Op.CONST or word.d >= _data_words(program) for word in words[: program.entry - 1]):
        raise ProgramError("the first part of a program may only set constants, within its memory")
    constants = {word.d for word in words[: program.entry - 1]}
    pipeline = _Pipeline()  # the constants have landed before a run can begin
    for address, word in enumerate(words[program.entry :], program.entry):
        try:
            _check_bounds(program, word, constants)
            if address in joins or word.op is Op.HALT:
                pipeline.require_empty()
            if word.op not in LATENCY and word.wait:
                raise ProgramError("cannot be followed by idle cycles")
            pipeline.start(word)
        except ProgramError as error:
            raise ProgramError(f"word {address} ({word.op.name}) {error}") from None


def _data_words(program: Program) -> int:
    return program.data_words(sum(len(group.phases) for group in program.groups))


def _span(location: int, mask: int = 0) -> range:
    return range(location & LOCATION, (location & LOCATION) + mask + 1)


def _read(word: Instruction) -> list[int]:
    return [getattr(word, name) & LOCATION for name in READS[word.op]]


def _written(word: Instruction) -> range:
    if word.op in (Op.HALT, Op.OUT, *BRANCHES):
        return range(0)
    return _span(word.d, word.c if word.op is Op.STORE else 0)


def _check_bounds(program: Program, word: Instruction, constants: set[int]) -> None:
    spans = [*map(_span, _read(word)), _written(word), _span(word.b, word.c) if word.op is Op.LOAD else range(0)]
    state = range(program.shared_words, program.data_words(1))
    for span in filter(None, spans):
        if not any(span[0] in area and span[-1] in area for area in (range(program.shared_words), state)):
            raise ProgramError("reaches outside the shared words and its own channel's state")
    if not constants.isdisjoint(_written(word)):
        raise ProgramError("overwrites a constant")
    if (word.op is Op.IN and word.a >= INPUTS) or (word.op is Op.OUT and word.d >= OUTPUTS):
        raise ProgramError("names a port that does not exist")


class _Pipeline:
    """What is in flight, in cycles counted along the words in address order."""

    def __init__(self) -> None:
        self.now = 0
        self.empty_at = 0
        self.readable_at: dict[int, int] = {}
        self.loaded_at: dict[int, int] = {}
        self.write_port: set[int] = set()
        self.port_c: set[int] = set()

    def require_empty(self) -> None:
        if self.empty_at > self.now:
            raise ProgramError("can be reached while results are still in flight")

    def start(self, word: Instruction) -> None:
        if any(self.readable_at.get(location, 0) > self.now for location in _read(word)):
            raise ProgramError("reads a result before it is written")
        if "c" in READS[word.op] and self.now in self.port_c:
            raise ProgramError("needs the memory port that a LOAD has borrowed")
        if word.op is Op.LOAD:
            self._load(_span(word.b, word.c), self.now + LOAD_READ_CYCLE)
        if word.op in LATENCY:
            self._write(_written(word), self.now + LATENCY[word.op])
        self.now += _cycles(word)

    def _load(self, span: range, cycle: int) -> None:
        if any(self.readable_at.get(location, 0) > cycle for location in span):
            raise ProgramError("loads a result before it is written")
        self.port_c.add(cycle)
        self.loaded_at.update(dict.fromkeys(span, cycle))

    def _write(self, span: range, lands: int) -> None:
        if lands in self.write_port:
            raise ProgramError("finishes in the same cycle as an earlier word")
        if any(self.readable_at.get(at, 0) > lands or self.loaded_at.get(at, 0) >= lands - 1 for at in span):
            raise ProgramError("overtakes an earlier word's access to its destination")
        self.write_port.add(lands)
        self.readable_at.update(dict.fromkeys(span, lands))
        self.empty_at = max(self.empty_at, lands)


def _cycles(word: Instruction) -> int:
    return BRANCH_CYCLES if word.op in BRANCHES else 1 + word.wait


def _cost(word: Instruction) -> Cost:
    return Cost(_cycles(word), word.op in LATENCY, word.op in SUMS, word.op in (Op.MUL, Op.MULADD))


def worst_case(words: Sequence[Instruction], entry: int, loop_limits: Mapping[int, int], of_set: bool = False) -> Cost:
    """The cost of the longest path, for a lone channel or a set. `loop_limits` gives each backward branch's passes."""

    def longest(first: int, last: int) -> Cost:
        onward = {last: _cost(words[last])}
        for address in range(last - 1, first - 1, -1):
            word, rest = words[address], onward[address + 1]
            if address in loop_limits:
                if of_set or word.op is not Op.NEXT:
                    rest = rest.plus(longest(word.d, address), loop_limits[address] - 1)
            elif word.op in BRANCHES:
                always_taken = not of_set if word.op is Op.RESIDUAL else word.a == 0  # address 0 holds zero
                rest = onward[word.d] if always_taken else max(onward[word.d], onward[word.c])
            onward[address] = rest.plus(_cost(word))
        return onward[first]

    return longest(entry, len(words) - 1)
