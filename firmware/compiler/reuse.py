"""Programs that differ only in their numbers are compiled once: another CT or rating changes nothing but constants."""

from collections.abc import Callable, Hashable
from dataclasses import replace

from ..graph import ONE, ZERO, Constant, Read, Ref, Setting
from ..isa import Instruction
from ..language import Machine
from ..program import Program
from ..values import constant_bits

_MOST_KEPT = 32
_SIGN = 1 << 31
_compiled: dict[Hashable, tuple[Program, list[int]]] = {}


def reusing(machine: Machine, compile_afresh: Callable[[Machine], Program]) -> Program:
    """The very program that `compile_afresh` gives. That must look at no number but 0 and 1."""
    outline, numbers = _outline(machine)
    program, earlier = _compiled.pop(outline, None) or (compile_afresh(machine), numbers)
    _compiled[outline] = program, earlier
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
    places: dict[object, int] = {item: place for place, item in enumerate(machine.storage)}
    places |= {node: place for place, node in enumerate(node for block in machine.blocks for node in block.nodes)}

    def number(bits: int) -> int:
        return numbers.setdefault(bits & ~_SIGN, len(numbers)) | bits & _SIGN

    def use(ref: Ref) -> Hashable:
        source = ref.source
        if isinstance(source, Constant):
            return "constant", number(source.bits), ref[1:]
        if isinstance(source, Setting):
            return "setting", tuple(map(number, source.bits)), ref[1:]
        if isinstance(source, Read):
            return places[source.variable], source.block.index, ref[1:]
        return places[source], ref[1:]

    storage = tuple((item.name, item.per_channel, item.size, *map(use, item.contents)) for item in machine.storage)
    blocks = tuple(
        (
            tuple((region.first, region.last, region.passes) for region in block.regions),
            tuple((node.op, node.port, places.get(node.array), *map(use, node.operands)) for node in block.nodes),
            tuple((places[variable], use(ref)) for variable, ref in block.assigned.items()),
            block.condition and use(block.condition),
            block.target,
            block.branch,
        )
        for block in machine.blocks
    )
    return (machine.groups, storage, blocks), list(numbers)
