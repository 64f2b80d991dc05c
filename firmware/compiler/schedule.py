"""Schedules one block: operations with the longest chain behind them choose first, each the first cycle that fits."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from ..graph import Block, Node, Read, Ref, Storage
from ..isa import BRANCH_CYCLES, LATENCY, LOAD_READ_CYCLE, READS, Op
from .simplify import Operation

# For the operations that use operand c's memory port, the cycles from their start until they do.
_PORT_C_CYCLE = {op: 0 for op in Op if "c" in READS[op]} | {Op.LOAD: LOAD_READ_CYCLE}


@dataclass(eq=False)
class Slot:
    """An operation, and once scheduled its cycle."""

    node: Node
    op: Op
    operands: list[Ref]
    order: int  # in the program; it breaks ties
    cycle: int = 0  # until it is placed, the earliest that its inputs allow
    variable: Storage | None = None  # where the result goes, if not to scratch
    followers: list[tuple[Slot, int]] = field(default_factory=list)  # each with the cycles that must pass
    height: int = 0  # cycles from its start to the end of the longest chain that follows it


@dataclass(frozen=True)
class Schedule:
    block: Block
    slots: list[Slot]  # in time order
    branch_cycle: int  # if the block ends in one
    cycles: int  # until the next block may start


def schedule(block: Block, operations: dict[Node, Operation], exported: set[Node]) -> Schedule:
    slots = _Scheduler(block, operations, exported).run()
    landed = max((slot.cycle + LATENCY[slot.op] for slot in slots), default=0)
    if block.target is None:
        return Schedule(block, slots, 0, landed)
    decided = [
        slot.cycle + LATENCY[slot.op] for slot in slots if block.condition and slot.node is block.condition.source
    ]
    branch = max(landed - BRANCH_CYCLES, slots[-1].cycle + 1 if slots else 0, *decided)
    return Schedule(block, slots, branch, branch + BRANCH_CYCLES)


def _follow(first: Slot, second: Slot, gap: int) -> None:
    first.followers.append((second, gap))


def _first_free(taken: int, earliest: int) -> int:
    """The position of the lowest zero bit from `earliest` up."""
    later = taken >> earliest
    return earliest + (~later & (later + 1)).bit_length() - 1


class _Scheduler:
    """A result goes straight into its variable if nothing still needs the old value; else a MOVE follows later."""

    def __init__(self, block: Block, operations: dict[Node, Operation], exported: set[Node]) -> None:
        self.block, self.exported = block, exported
        self.slots = {node: Slot(node, *operation, order) for order, (node, operation) in enumerate(operations.items())}
        self.destination = {ref.source: variable for variable, ref in block.assigned.items()}
        self.old_readers: dict[Storage, list[Slot]] = defaultdict(list)
        self.started = self.write_port = self.port_c = 0  # a bit for each cycle in which it is taken
        self.placed: set[Slot] = set()
        self._link()

    def _link(self) -> None:
        ordered: dict[object, list[Slot]] = defaultdict(list)  # accesses since the last write to an array or output
        for slot in self.slots.values():
            for ref in slot.operands:
                if isinstance(ref.source, Read):
                    self.old_readers[ref.source.variable].append(slot)
                elif isinstance(ref.source, Node) and ref.source in self.slots:
                    _follow(self.slots[ref.source], slot, LATENCY[self.slots[ref.source].op])
            if slot.op in (Op.LOAD, Op.STORE, Op.OUT):
                earlier = ordered[slot.node.array or slot.node.port]
                if slot.op is not Op.LOAD:
                    while earlier:
                        _follow(earlier.pop(), slot, 1)
                elif earlier and earlier[0].op is Op.STORE:
                    _follow(earlier[0], slot, LATENCY[Op.STORE] - LOAD_READ_CYCLE)
                earlier.append(slot)
        for slot in reversed(self.slots.values()):
            slot.height = max([LATENCY[slot.op], *(gap + follower.height for follower, gap in slot.followers)])

    def run(self) -> list[Slot]:
        order = sorted(self.slots.values(), key=lambda slot: (-slot.height, slot.order))
        for slot in order:
            if slot.followers or slot.node not in self.destination:
                self._place(slot)
        self._place_last_assignments([slot for slot in order if slot not in self.placed])
        for slot in order:
            if variable := self.destination.get(slot.node):
                self._deliver(slot, variable)
        return sorted(self.placed, key=lambda slot: slot.cycle)

    def _place_last_assignments(self, assignments: list[Slot]) -> None:
        """Nothing waits for these, so each can wait until the old value has been read."""
        while assignments:
            free = [slot for slot in assignments if self.placed.issuperset(self._rivals(slot))]
            for slot in free:
                self._place(slot, self._last_read(slot) + 1)
            if not free:  # a circle of assignments, as in a swap
                self._place(assignments[0])
            assignments = [slot for slot in assignments if slot not in self.placed]

    def _deliver(self, slot: Slot, variable: Storage) -> None:
        if slot.cycle > self._last_read(slot) and slot.node not in self.exported:
            slot.variable = variable
        else:
            node = Node(Op.MOVE, [Ref(slot.node)], self.block)
            move = Slot(node, Op.MOVE, node.operands, 0, slot.cycle + LATENCY[slot.op], variable)
            self._place(move, self._last_read(slot) + 1)

    def _rivals(self, slot: Slot) -> list[Slot]:
        """The others that read the value that this one replaces."""
        return [reader for reader in self.old_readers[self.destination[slot.node]] if reader is not slot]

    def _last_read(self, slot: Slot) -> int:
        return max((reader.cycle for reader in self._rivals(slot)), default=-1)

    def _place(self, slot: Slot, earliest: int = 0) -> None:
        latency, c_cycle = LATENCY[slot.op], _PORT_C_CYCLE.get(slot.op)
        taken = self.started | self.write_port >> latency
        if c_cycle is not None:
            taken |= self.port_c >> c_cycle
        slot.cycle = _first_free(taken, max(earliest, slot.cycle))
        self.started |= 1 << slot.cycle
        self.write_port |= 1 << (slot.cycle + latency)
        if c_cycle is not None:
            self.port_c |= 1 << (slot.cycle + c_cycle)
        self.placed.add(slot)
        for follower, gap in slot.followers:
            follower.cycle = max(follower.cycle, slot.cycle + gap)
