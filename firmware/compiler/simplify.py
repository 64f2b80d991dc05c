"""Whole-program clean-up, after which each block can be scheduled on its own."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from ..graph import Block, Node, Read, Ref, Storage
from ..isa import Op

Operation = tuple[Op, list[Ref]]


def simplify(blocks: Sequence[Block]) -> set[Node]:
    """Drop what is never used, and return the nodes whose values later blocks need."""
    _localise_reads(blocks)
    for block in blocks:
        _give_results_a_node(block)
    _drop_dead(blocks)
    return {
        ref.source
        for block in blocks
        for ref in uses(block)
        if isinstance(ref.source, Node) and ref.source.block is not block
    }


def results(block: Block) -> list[Ref]:
    """What a block hands on, apart from values that later blocks name."""
    return [*block.assigned.values(), *([block.condition] if block.condition else [])]


def needed(operations: Mapping[Node, Operation], kept: Iterable[object]) -> dict[Node, Operation]:
    """Those of a block's operations that have an effect or lead to a kept value, in the same order."""
    live = set(kept)
    for node, (op, operands) in reversed(list(operations.items())):
        if node in live or op in (Op.STORE, Op.OUT):
            live.update([node], (ref.source for ref in operands))
    return {node: operation for node, operation in operations.items() if node in live}


def uses(block: Block) -> Iterator[Ref]:
    for node in block.nodes:
        yield from node.operands
    yield from results(block)


def _localise_reads(blocks: Sequence[Block]) -> None:
    """A variable read in one block and used in another is read again there or, if it may have changed, copied."""
    copies: dict[Read, Node] = {}

    def localised(ref: Ref, user: Block) -> Ref:
        read = ref.source
        if not isinstance(read, Read) or read.block is user:
            return ref
        loops = [region for region in user.regions[len(read.block.regions) :] if region.passes]
        end = loops[0].last + 1 if loops else user.index
        if not any(read.variable in block.assigned for block in blocks[read.block.index : end]):
            return ref._replace(source=Read(read.variable, user))
        if read not in copies:
            copies[read] = Node(Op.MOVE, [Ref(read)], read.block)
            read.block.nodes.append(copies[read])
        return ref._replace(source=copies[read])

    for block in blocks:
        for node in block.nodes:
            node.operands = [localised(ref, block) for ref in node.operands]
        block.assigned = {variable: localised(ref, block) for variable, ref in block.assigned.items()}
        block.condition = block.condition and localised(block.condition, block)


def _give_results_a_node(block: Block) -> None:
    """Each assignment gets an operation of its own in this block, which can write straight into the variable."""

    def moved(ref: Ref) -> Ref:
        block.nodes.append(Node(Op.MOVE, [ref], block))
        return Ref(block.nodes[-1])

    taken: set[Ref] = set()
    for variable, ref in list(block.assigned.items()):
        own_result = isinstance(ref.source, Node) and ref.source.block is block and ref == Ref(ref.source)
        if ref == Ref(Read(variable, block)):
            del block.assigned[variable]
        elif ref in taken or not own_result:
            block.assigned[variable] = moved(ref)
        taken.add(ref)
    # The branch comes last, after the variable may have been overwritten.
    if block.condition and isinstance(read := block.condition.source, Read) and read.variable in block.assigned:
        block.condition = moved(block.condition)


def _drop_dead(blocks: Sequence[Block]) -> None:
    """Keep only what an output, a store or a branch depends on, through variables too."""
    assignments: dict[Storage, list[Ref]] = {}
    pending = [block.condition for block in blocks if block.condition]
    for block in blocks:
        pending += [Ref(node) for node in block.nodes if node.op in (Op.STORE, Op.OUT)]
        for variable, ref in block.assigned.items():
            assignments.setdefault(variable, []).append(ref)
    live: set[Node | Storage] = set()
    while pending:
        source = pending.pop().source
        if isinstance(source, Node) and source not in live:
            live.add(source)
            pending += source.operands
        elif isinstance(source, Read) and source.variable not in live:
            live.add(source.variable)
            pending += assignments.get(source.variable, [])
    for block in blocks:
        block.nodes = [node for node in block.nodes if node in live]
        block.assigned = {variable: ref for variable, ref in block.assigned.items() if variable in live}
