"""Folds `~x` into the operation that uses it: a SELECT can swap its arms for nothing. No bit changes."""

from collections.abc import Sequence

from ..graph import ONE, ZERO, Block, Node, Ref
from ..isa import Op


def fold_inversions(blocks: Sequence[Block]) -> None:
    """Inversions that this leaves unused stay in their blocks, for `simplify` to drop."""
    flags = {ZERO, ONE}  # values that can only be 0 or 1; not variables, which an upset may fill with anything
    for block in blocks:
        for node in block.nodes:
            _fold(node, flags)
            if gives_flag(node, flags):
                flags.add(Ref(node))


def _fold(node: Node, flags: set[Ref]) -> None:
    if node.op is Op.SELECT:
        condition, if_true, if_false = node.operands
        if x := _inverted(condition):
            node.operands = [x, if_false, if_true]
    elif node.op in (Op.MIN, Op.MAX) and flags.issuperset(node.operands):
        for flag, other in (node.operands, node.operands[::-1]):
            if x := _inverted(other):
                # flag & ~x is where(x, 0, flag), and flag | ~x is where(x, flag, 1).
                node.operands = [x, ZERO, flag] if node.op is Op.MIN else [x, flag, ONE]
                node.op = Op.SELECT
                return


def _inverted(ref: Ref) -> Ref | None:
    """x, if `ref` is ~x."""
    node = ref.source
    if isinstance(node, Node) and node.op is Op.EQUAL and node.operands[1] == ZERO:
        return node.operands[0]
    return None


def gives_flag(node: Node, flags: set[Ref]) -> bool:
    if node.op in (Op.MIN, Op.MAX, Op.SELECT):
        return flags.issuperset(node.operands[-2:])
    return node.op in (Op.LESS, Op.AT_MOST, Op.EQUAL)
