"""Shortens `(a < k * x) & (b < m * y)` to `minimum(k * x - a, m * y - b) > 0`, where each product joins its sum.

The flag is the same unless two numbers differ by less than the smallest that the unit can hold. It comes later.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from ..graph import ONE, ZERO, Block, Node, Ref
from ..isa import Op
from .inversions import gives_flag
from .simplify import uses


def compare_once(blocks: Sequence[Block]) -> None:
    """A flag is a margin as it stands: it is true if it is above zero."""
    readers = Counter(ref.source for block in blocks for ref in uses(block))
    flags = {ZERO, ONE}
    for node in (node for block in blocks for node in block.nodes):
        if node.of_flags or gives_flag(node, flags):
            flags.add(Ref(node))

    def private(ref: Ref, block: Block) -> Node | None:
        node = ref.source
        return node if isinstance(node, Node) and node.block is block and readers[node] == 1 else None

    def tree(node: Node) -> Iterator[Node]:
        yield node
        if node.op in (Op.MIN, Op.MAX) and Ref(node) in flags:
            for part in filter(None, (private(ref, node.block) for ref in node.operands if ref in flags)):
                yield from tree(part)

    def saves_a_word(node: Node) -> bool:
        sides = filter(None, (private(ref, node.block) for ref in node.operands))
        return node.op is Op.LESS and (ZERO in node.operands or any(side.op is Op.MUL for side in sides))

    for block in blocks:
        seen: set[Node] = set()
        for root in block.nodes[::-1]:
            if root not in seen and Ref(root) in flags:
                seen.update(nodes := list(tree(root)))
                if len(comparisons := list(filter(saves_a_word, nodes))) > 1:
                    _rewrite(root, nodes, comparisons)


def _rewrite(root: Node, tree: Sequence[Node], comparisons: Sequence[Node]) -> None:
    for node in comparisons:
        low, high = node.operands
        node.op, node.operands = Op.ADD, [high, low._replace(negate=not low.negate)]
        if ZERO in (low, high):  # the other side is the margin already
            margin = node.operands[high == ZERO]
            for reader in tree:
                reader.operands = [margin if ref == Ref(node) else ref for ref in reader.operands]
    whole = Node(root.op, root.operands, root.block)
    root.block.nodes.insert(root.block.nodes.index(root), whole)
    root.op, root.operands = Op.LESS, [ZERO, Ref(whole)]
