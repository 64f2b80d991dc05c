"""Turns a product and a sum into one multiply-add. It rounds twice, so no bit changes; only the timing does."""

from ..graph import Block, Node, Ref
from ..isa import LATENCY, Op
from .simplify import Operation, needed, results

# A multiply-add saves a slot but needs its addend earlier than a plain add does. Each plan is the share of
# the block's length to which fusing may stretch a dependent chain; the compiler keeps the best outcome.
FUSION_PLANS = (0.5, 0.9, float("inf"))


def fused(block: Block, exported: set[Node], stretch: float) -> dict[Node, Operation]:
    """The block's operations, by the node whose value each gives. The block itself is not changed."""
    remaining = dict.fromkeys(block.nodes, 0)  # the longest chain that waits for each node
    for node in reversed(block.nodes):
        for ref in node.operands:
            if ref.source in remaining:
                remaining[ref.source] = max(remaining[ref.source], remaining[node] + LATENCY[node.op])
    allowed = stretch * max([1, len(block.nodes), *remaining.values()])

    ready: dict[object, int] = {}

    def finish(operation: Operation) -> int:
        return max(ready.get(ref.source, 0) for ref in operation[1]) + LATENCY[operation[0]]

    operations: dict[Node, Operation] = {}
    for node in block.nodes:
        plain = (node.op, node.operands)
        best = min(_multiply_adds(node), key=finish, default=plain)
        operations[node] = best if finish(best) <= max(finish(plain), allowed - remaining[node]) else plain
        ready[node] = finish(operations[node])
    return needed(operations, [*exported, *(ref.source for ref in results(block))])


def _multiply_adds(node: Node) -> list[Operation]:
    """The ways to write this node as a multiply-add."""
    if node.op is not Op.ADD:
        return []
    ways: list[Operation] = []
    for term, addend in (node.operands, node.operands[::-1]):
        product = term.source
        if isinstance(product, Node) and product.op is Op.MUL and product.block is node.block:
            a, b = (Ref(ref.source, absolute=True) if term.absolute else ref for ref in product.operands)
            a, b = (b, a) if a.absolute else (a, b)
            if not a.absolute:  # the word has room for one factor's flags
                negate = a.negate ^ b.negate ^ term.negate
                ways.append((Op.MULADD, [Ref(a.source), b._replace(negate=negate), addend]))
    return ways
