"""Gives every value an address in data memory, sharing words between values that are never alive together."""

from collections.abc import Iterator, Sequence
from itertools import count

from ..graph import ZERO, Constant, Node, Read, Ref, Setting, Storage
from ..isa import DATA_WORDS, Op
from ..program import ProgramError
from ..values import constant_bits
from .schedule import Schedule


def _refs(schedule: Schedule) -> Iterator[Ref]:
    for slot in schedule.slots:
        yield from slot.operands
    if schedule.block.condition:
        yield schedule.block.condition


def _touched(schedule: Schedule) -> Iterator[object]:
    """Everything that the block reads or writes."""
    yield from (ref.source.variable if isinstance(ref.source, Read) else ref.source for ref in _refs(schedule))
    yield from (item for slot in schedule.slots for item in (slot.node, slot.variable, slot.node.array) if item)


class Layout:
    """In order: constants, shared arrays and tables, scratch; then for each phase its state, tables and settings.

    `initial` holds the (address, bits) of every constant.
    """

    def __init__(
        self, schedules: Sequence[Schedule], storage: Sequence[Storage], exported: set[Node], phases: int
    ) -> None:
        blocks: dict[object, list[int]] = {ZERO.source: []}  # in which each thing is used
        for schedule in schedules:
            for item in _touched(schedule):
                blocks.setdefault(item, []).append(schedule.block.index)
        storage = [item for item in storage if item in blocks]
        arrays = {slot.node.array for schedule in schedules for slot in schedule.slots}

        constants = [item for item in blocks if isinstance(item, Constant)]
        self.address: dict[object, int] = {constant: k for k, constant in enumerate(constants)}
        self.initial = [(k, constant.bits) for k, constant in enumerate(constants)]
        first = len(constants)
        for item in (item for item in storage if item in arrays and not item.per_channel):
            self.address[item] = first
            self.initial += enumerate((constant_bits(entry)[0] for entry in item.contents), first)
            first += item.size

        taken: list[set[int]] = [set() for _ in schedules]
        local = {item for item in storage if not (item.per_channel or item in arrays)}
        for crossing in (item for item in blocks if item in local or item in exported):
            alive = _alive(schedules, blocks[crossing], assigned_once=crossing in exported)
            busy = set().union(*(taken[block] for block in alive))
            self.address[crossing] = next(address for address in count(first) if address not in busy)
            for block in alive:
                taken[block].add(self.address[crossing])
        self._variable: dict[Node, Storage] = {}  # the values that lie in a variable's word
        for schedule, busy in zip(schedules, taken, strict=True):
            self._share_scratch(schedule, (address for address in count(first) if address not in busy))
        self.shared_words = max(first, max(self.address.values()) + 1)

        self.state_names: list[str] = []
        settings = [item for item in blocks if isinstance(item, Setting)]
        self.setting_words = self._place_own([item for item in storage if item.per_channel], settings, phases)
        self.address.update((node, self.address[variable]) for node, variable in self._variable.items())

    def _share_scratch(self, schedule: Schedule, fresh: Iterator[int]) -> None:
        """A word can be written again once its last reader has started.

        That holds for a variable's word too, which is free from its last reading to its assignment.
        """
        slots = schedule.slots
        last_read = {ref.source: k for k, slot in enumerate(slots) for ref in slot.operands}
        if schedule.block.condition:
            last_read[schedule.block.condition.source] = len(slots)
        self._variable.update((slot.node, slot.variable) for slot in slots if slot.variable)
        gaps = [
            (last_read.get(Read(slot.variable, schedule.block), 0), k, slot.variable)
            for k, slot in enumerate(slots)
            if slot.variable
        ]
        lives = [
            (k, last_read.get(slot.node, len(slots)), slot.node)
            for k, slot in enumerate(slots)
            if not (slot.variable or slot.node in self.address or slot.op in (Op.STORE, Op.OUT))
        ]
        for start, end, node in sorted(lives, key=lambda life: life[0] - life[1]):  # the longest choose first
            if fitting := [gap for gap in gaps if gap[0] <= start and end <= gap[1]]:
                opens, closes, variable = gap = min(fitting, key=lambda gap: gap[1] - gap[0])
                gaps.remove(gap)
                gaps += [part for part in ((opens, start, variable), (end, closes, variable)) if part[0] < part[1]]
                self._variable[node] = variable

        free_from: dict[int, int] = {}
        for start, end, node in lives:
            if node not in self._variable:
                freed = next((address for address, k in free_from.items() if k <= start), None)
                self.address[node] = next(fresh) if freed is None else freed
                free_from[self.address[node]] = end

    def _place_own(self, storage: Sequence[Storage], settings: Sequence[Setting], phases: int) -> int:
        """A phase's state, then its tables and settings. Returns the words that those two take."""
        for item in (item for item in storage if not item.contents):
            self.address[item] = self.shared_words + len(self.state_names)
            self.state_names += [item.name] if item.size == 1 else [f"{item.name}[{k}]" for k in range(item.size)]
        first = self.shared_words + len(self.state_names)
        entries: list[Ref] = []
        fixed: list[Storage | Setting] = [*(item for item in storage if item.contents), *settings]
        for constants in fixed:
            self.address[constants] = first + len(entries)
            entries += constants.contents if isinstance(constants, Storage) else [Ref(constants)]
        stride = len(self.state_names) + len(entries)
        if (needed := self.shared_words + (phases if entries else 1) * stride) > DATA_WORDS:
            raise ProgramError(f"the program needs {needed} data words; the unit has {DATA_WORDS}")
        for address, entry in enumerate(entries, first):
            bits = constant_bits(entry)
            self.initial += ((address + phase * stride, bits[phase % len(bits)]) for phase in range(phases))
        return len(entries)


def _alive(schedules: Sequence[Schedule], used_in: Sequence[int], assigned_once: bool) -> range:
    """From the first block to the last, and all of any loop that may carry the value round."""
    first, last = used_in[0], used_in[-1]
    loops = [region for block in (first, last) for region in schedules[block].block.regions if region.passes]
    if assigned_once:
        loops = [loop for loop in loops if loop.first > first]
    return range(min([first, *(loop.first for loop in loops)]), max([last, *(loop.last for loop in loops)]) + 1)
