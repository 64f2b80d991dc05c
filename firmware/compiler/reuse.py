"""Programs that differ only in their numbers are compiled once: another CT or rating changes nothing but constants."""

from collections.abc import Callable, Hashable
from dataclasses import replace

from ..graph import ONE, ZERO
from ..isa import Instruction
from ..language import Machine
from ..outline import outline
from ..program import Program
from ..values import constant_bits

_MOST_KEPT = 32
_SIGN = 1 << 31
_compiled: dict[Hashable, tuple[Program, list[int]]] = {}


def reusing(machine: Machine, compile_afresh: Callable[[Machine], Program]) -> Program:
    """The very program that `compile_afresh` gives. That must look at no number but 0 and 1."""
    key, numbers = _outline(machine)
    program, earlier = _compiled.pop(key) if key in _compiled else (compile_afresh(machine), numbers)
    _compiled[key] = program, earlier
    if len(_compiled) > _MOST_KEPT:
        del _compiled[next(iter(_compiled))]
    if earlier == numbers:
        return program
    now = dict(zip(earlier, numbers, strict=True))
    count = program.entry - 1  # of the words that set constants
    words = (
        Instruction.constant(word.d, now[word.c & ~_SIGN] | word.c & _SIGN) for word in program.instructions[:count]
    )
    return replace(program, words=(*(word.encode() for word in words), *program.words[count:]))


def _outline(machine: Machine) -> tuple[Hashable, list[int]]:
    """All that was traced, with each magnitude replaced by its place in the list that comes second."""
    numbers = {constant_bits(ref)[0]: place for place, ref in enumerate((ZERO, ONE))}

    def number(bits: int) -> int:
        return numbers.setdefault(bits & ~_SIGN, len(numbers)) | bits & _SIGN

    return outline(machine, number), list(numbers)
