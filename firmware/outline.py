"""A traced program as one value that can be compared with another's."""

from collections.abc import Callable, Hashable, Sequence

from .graph import Constant, Node, Read, Ref, Setting
from .language import Machine


def outline(machine: Machine, number: Callable[[int], int], results: Sequence[Ref] = ()) -> Hashable:
    """All that was traced, and these values, with the bits of each constant replaced by `number(bits)`."""
    places: dict[object, int] = {item: place for place, item in enumerate(machine.storage)}
    places |= {node: place for place, node in enumerate(node for block in machine.blocks for node in block.nodes)}

    def use(ref: Ref) -> Hashable:
        source = ref.source
        if isinstance(source, Constant):
            return "constant", number(source.bits), ref[1:]
        if isinstance(source, Setting):
            return "setting", tuple(map(number, source.bits)), ref[1:]
        if isinstance(source, Read):
            return places[source.variable], source.block.index, ref[1:]
        return places[source], ref[1:]

    def operation(node: Node) -> Hashable:
        return node.op, node.port, node.of_flags, places.get(node.array), *map(use, node.operands)

    storage = tuple((item.name, item.per_channel, item.size, *map(use, item.contents)) for item in machine.storage)
    blocks = tuple(
        (
            tuple((region.first, region.last, region.passes) for region in block.regions),
            tuple(map(operation, block.nodes)),
            tuple((places[variable], use(ref)) for variable, ref in block.assigned.items()),
            block.condition and use(block.condition),
            block.target,
            block.branch,
        )
        for block in machine.blocks
    )
    return machine.groups, machine.compact, storage, blocks, tuple(map(use, results))
