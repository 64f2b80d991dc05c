"""Gives every scheduled operation its word."""

from collections.abc import Sequence
from itertools import accumulate

from ..graph import ZERO, Node, Read, Ref, Storage
from ..isa import ABSOLUTE, LOCATION, MAX_PROGRAM_WORDS, MAX_WAIT, NEGATE, READS, Instruction, Op
from ..program import Group, Program, ProgramError
from .check import check, worst_case
from .layout import Layout
from .schedule import Schedule, Slot


def assemble(
    schedules: Sequence[Schedule], storage: Sequence[Storage], exported: set[Node], groups: tuple[Group, ...] = ()
) -> Program:
    layout = Layout(schedules, storage, exported, phases=sum(len(group.phases) for group in groups) or 1)
    words = [*(Instruction.constant(address, bits) for address, bits in layout.initial), Instruction(Op.HALT)]
    sizes = (len(schedule.slots) + (schedule.block.target is not None) for schedule in schedules)
    starts = list(accumulate(sizes, initial=len(words)))
    if starts[-1] + 1 > MAX_PROGRAM_WORDS:
        raise ProgramError(f"the program needs {starts[-1] + 1} instruction words; the unit has {MAX_PROGRAM_WORDS}")

    loop_limits = {}
    for schedule in schedules:
        block = schedule.block
        next_cycles = [slot.cycle for slot in schedule.slots[1:]]
        next_cycles.append(schedule.cycles if block.target is None else schedule.branch_cycle)
        for slot, next_cycle in zip(schedule.slots, next_cycles, strict=False):
            words.append(_instruction(layout, slot, wait=min(next_cycle - slot.cycle - 1, MAX_WAIT)))
        if block.target is not None:
            if block.target <= block.index:
                loop_limits[len(words)] = block.regions[-1].passes
            condition = _operand(layout, block.condition or ZERO)
            words.append(Instruction(block.branch, d=starts[block.target], a=condition, c=len(words) + 1))
    words.append(Instruction(Op.HALT))

    has_sets = any(group.is_set for group in groups)
    program = Program(
        tuple(word.encode() for word in words),
        starts[0],
        layout.shared_words,
        tuple(layout.state_names),
        worst_case(words, starts[0], loop_limits),
        worst_case(words, starts[0], loop_limits, of_set=True) if has_sets else None,
        layout.setting_words,
        groups if has_sets or layout.setting_words else (),
    )
    check(program)
    return program


def _operand(layout: Layout, ref: Ref) -> int:
    source = ref.source.variable if isinstance(ref.source, Read) else ref.source
    return layout.address[source] | ABSOLUTE * ref.absolute | NEGATE * ref.negate


def _instruction(layout: Layout, slot: Slot, wait: int) -> Instruction:
    node = slot.node
    fields = {name: _operand(layout, ref) for name, ref in zip(READS[slot.op], slot.operands, strict=True)}
    fields["d"] = layout.address.get(node, 0)
    if slot.op is Op.SELECT:
        fields["a"] &= LOCATION  # a condition's sign does not matter
    if node.array:
        fields["b" if slot.op is Op.LOAD else "d"] = layout.address[node.array]
        fields["c"] = node.array.size - 1
    elif slot.op in (Op.IN, Op.OUT):
        fields["a" if slot.op is Op.IN else "d"] = int(node.port)
    return Instruction(slot.op, wait, **fields)
