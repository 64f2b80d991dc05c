"""A traced program as C++, for `kernel.cpp`. Its settings stay open, as the array `given`."""

from ctsat.firmware.graph import Block, Constant, Node, Read, Ref, Setting, Storage
from ctsat.firmware.isa import Op, bits_float
from ctsat.firmware.language import Machine


class Translation:
    """Each block becomes a function. What depends on the settings alone is `derived` once."""

    def __init__(self, m: Machine) -> None:
        m.close()
        self.derive: list[str] = []
        self.words: dict[Storage, int] = {}
        self._names: dict[Node, str] = {}
        self._functions = [self._function(block) for block in m.blocks]
        self._calls = [
            f"for (int phase = 0; phase < phases; phase++) block{block.index}(c, phase);"
            if block.branch is Op.NEXT or not m.has_sets
            else f"block{block.index}(c, 0);"
            for block in m.blocks
        ]

    def _function(self, block: Block) -> str:
        lines = []
        for number, node in enumerate(block.nodes):
            operands = [self._operand(ref, block) for ref in node.operands]
            call = f"{node.op.name}({', '.join(operands)})"
            if node.op is Op.OUT:
                lines.append(f"c.give({int(node.port)}, phase, {operands[0]});")
            elif node.op is not Op.IN and all(map(self._unchanging, node.operands)):
                self._names[node] = f"c.derived[{len(self.derive)}]"
                self.derive.append(f"{self._names[node]} = {call};")
            else:
                self._names[node] = f"t{number}"
                value = f"c.take({int(node.port)}, phase)" if node.op is Op.IN else call
                lines.append(f"const Floats t{number} = {value};")
        # Every read is of what a word held as the block began.
        lines += [f"const Floats s{k} = {self._operand(ref, block)};" for k, ref in enumerate(block.assigned.values())]
        lines += [f"{self._word(word)} = s{k};" for k, word in enumerate(block.assigned)]
        return "\n".join(
            [f"__attribute__((noinline)) static void block{block.index}(Context& c, int phase) {{", *lines, "}"]
        )

    def _word(self, word: Storage) -> str:
        return f"c.memory[{'phase' if word.per_channel else 0}][{self.words.setdefault(word, len(self.words))}]"

    def _unchanging(self, ref: Ref) -> bool:
        source = ref.source
        if isinstance(source, Node):
            return self._names[source].startswith("c.derived")
        return not isinstance(source, Read)

    def _operand(self, ref: Ref, block: Block) -> str:
        source = ref.source
        if isinstance(source, Constant):
            name = f"all({bits_float(source.bits).hex()}f)"
        elif isinstance(source, Setting):
            name = f"c.given[{source.bits[0]}]"
        elif source.block is not block and not self._unchanging(ref):
            raise ValueError("the kernel passes values between blocks only through variables")
        else:
            name = self._word(source.variable) if isinstance(source, Read) else self._names[source]
        return "-" * ref.negate + (f"magnitude({name})" if ref.absolute else name)

    def __str__(self) -> str:
        derive = ["static void derive(Context& c) {", *self.derive, "}"]
        return "\n".join([*derive, *self._functions, "static void step(Context& c, int phases) {", *self._calls, "}"])
