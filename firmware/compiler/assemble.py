"""Gives every value an address and every scheduled operation its word."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, count

from ..graph import ZERO, Constant, Node, Read, Ref, Setting, Storage
from ..isa import ABSOLUTE, DATA_WORDS, LOCATION, MAX_PROGRAM_WORDS, MAX_WAIT, NEGATE, READS, Instruction, Op
from ..program import Group, Program, ProgramError
from ..values import constant_bits
from .check import check, worst_case
from .schedule import Schedule, Slot


def assemble(
    schedules: Sequence[Schedule], storage: Sequence[Storage], exported: set[Node], groups: tuple[Group, ...] = ()
) -> Program:
    memory = _Memory(schedules, storage, exported, phases=sum(len(group.phases) for group in groups) or 1)
    words = [*(Instruction.constant(address, bits) for address, bits in memory.initial), Instruction(Op.HALT)]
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
            words.append(memory.instruction(slot, wait=min(next_cycle - slot.cycle - 1, MAX_WAIT)))
        if block.target is not None:
            if block.target <= block.index:
                loop_limits[len(words)] = block.regions[-1].passes
            condition = memory.operand(block.condition or ZERO)
            words.append(Instruction(block.branch, d=starts[block.target], a=condition, c=len(words) + 1))
    words.append(Instruction(Op.HALT))

    has_sets = any(group.is_set for group in groups)
    program = Program(
        tuple(word.encode() for word in words),
        starts[0],
        memory.shared_words,
        tuple(memory.state_names),
        worst_case(words, starts[0], loop_limits),
        worst_case(words, starts[0], loop_limits, of_set=True) if has_sets else None,
        memory.setting_words,
        groups if has_sets or memory.setting_words else (),
    )
    check(program)
    return program


def _refs(schedule: Schedule) -> Iterator[Ref]:
    for slot in schedule.slots:
        yield from slot.operands
    if schedule.block.condition:
        yield schedule.block.condition


class _Memory:
    """In order: constants, tables and locals, values that cross blocks, scratch; then each phase's own words."""

    def __init__(
        self, schedules: Sequence[Schedule], storage: Sequence[Storage], exported: set[Node], phases: int
    ) -> None:
        slots = [slot for schedule in schedules for slot in schedule.slots]
        sources = [ZERO.source, *(ref.source for schedule in schedules for ref in _refs(schedule))]
        used = {source.variable for source in sources if isinstance(source, Read)}
        used |= {item for slot in slots for item in (slot.variable, slot.node.array) if item}

        constants = list(dict.fromkeys(source for source in sources if isinstance(source, Constant)))
        self.address: dict[object, int] = {constant: k for k, constant in enumerate(constants)}
        self.initial = [(k, constant.bits) for k, constant in enumerate(constants)]
        free = len(constants)
        storage = [item for item in storage if item in used]
        for item in (item for item in storage if not item.per_channel):
            self.address[item] = free
            self.initial += enumerate((constant_bits(entry)[0] for entry in item.contents), free)
            free += item.size
        for node in (slot.node for slot in slots if slot.node in exported):
            self.address[node] = free
            free += 1
        self.shared_words = max(self._share_scratch(schedule, free) for schedule in schedules)

        settings = list(dict.fromkeys(source for source in sources if isinstance(source, Setting)))
        self.state_names: list[str] = []
        self.setting_words = self._place_own([item for item in storage if item.per_channel], settings, phases)
        self.address.update((slot.node, self.address[slot.variable]) for slot in slots if slot.variable)

    def _place_own(self, storage: Sequence[Storage], settings: Sequence[Setting], phases: int) -> int:
        """A phase's state, then its tables and settings. Returns the words that those two take."""
        for item in (item for item in storage if not item.contents):
            self.address[item] = self.shared_words + len(self.state_names)
            self.state_names += [item.name] if item.size == 1 else [f"{item.name}[{k}]" for k in range(item.size)]
        first = self.shared_words + len(self.state_names)
        entries: list[Ref] = []
        for constants in (*(item for item in storage if item.contents), *settings):
            self.address[constants] = first + len(entries)
            entries += constants.contents if isinstance(constants, Storage) else [Ref(constants)]
        stride = len(self.state_names) + len(entries)
        if (needed := self.shared_words + (phases if entries else 1) * stride) > DATA_WORDS:
            raise ProgramError(f"the program needs {needed} data words; the unit has {DATA_WORDS}")
        for address, entry in enumerate(entries, first):
            bits = constant_bits(entry)
            self.initial += ((address + phase * stride, bits[phase % len(bits)]) for phase in range(phases))
        return len(entries)

    def _share_scratch(self, schedule: Schedule, first: int) -> int:
        """Reuse each scratch word once its last reader has started. Returns the first address left untouched."""
        last_reader = {ref.source: slot for slot in schedule.slots for ref in slot.operands}
        if schedule.block.condition:
            last_reader.pop(schedule.block.condition.source, None)
        fresh, freed = count(first), []
        held: dict[object, int] = {}
        for slot in schedule.slots:
            for source, *_ in slot.operands:
                if source in held and last_reader.get(source) is slot:
                    freed.append(held.pop(source))
            if not (slot.variable or slot.node in self.address or slot.op in (Op.STORE, Op.OUT)):
                self.address[slot.node] = held[slot.node] = freed.pop() if freed else next(fresh)
        return next(fresh)

    def operand(self, ref: Ref) -> int:
        source = ref.source.variable if isinstance(ref.source, Read) else ref.source
        return self.address[source] | ABSOLUTE * ref.absolute | NEGATE * ref.negate

    def instruction(self, slot: Slot, wait: int) -> Instruction:
        node = slot.node
        fields = {name: self.operand(ref) for name, ref in zip(READS[slot.op], slot.operands, strict=True)}
        fields["d"] = self.address.get(node, 0)
        if slot.op is Op.SELECT:
            fields["a"] &= LOCATION  # a condition's sign does not matter
        if node.array:
            fields["b" if slot.op is Op.LOAD else "d"] = self.address[node.array]
            fields["c"] = node.array.size - 1
        elif slot.op in (Op.IN, Op.OUT):
            fields["a" if slot.op is Op.IN else "d"] = int(node.port)
        return Instruction(slot.op, wait, **fields)
