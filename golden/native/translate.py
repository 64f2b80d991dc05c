"""A shape as an LLVM module, whose function `run` takes several lanes through rows of samples at once.

Each lane has its own place in the program. The blocks are visited in the order of their addresses, each with the lanes
that wait at it, so lanes that branch apart meet again. All lanes serve groups of one form, and pass NEXT together.
"""

from ...firmware import isa
from ...firmware.isa import INPUTS, LOCATION, OUTPUTS, READS, Instruction, Op
from ..memory import normal_bits
from .operations import Operations, seed_table
from .rows import ATTRIBUTES, rows_function
from .shape import Shape


def translate(shape: Shape, lanes: int, avx512: bool) -> str:
    operations = Operations(lanes, avx512)
    body = _Run(shape, operations).function()
    return "\n".join([seed_table(), *sorted(operations.declarations), body, rows_function(lanes)])


def _span(word: Instruction) -> range:
    """The addresses that a LOAD or STORE can reach."""
    first = (word.b if word.op is Op.LOAD else word.d) & LOCATION
    return range(first, first + word.c + 1)


def _destination(word: Instruction) -> int | None:
    return word.d if word.op in isa.LATENCY and word.op not in (Op.STORE, Op.OUT) else None


class _Run:
    """One run of the program. Within a block values stay in registers, and only those that outlive it are stored."""

    def __init__(self, shape: Shape, operations: Operations) -> None:
        self._shape, self._o = shape, operations
        self._indexed = {address for word in shape.words if word.op in (Op.LOAD, Op.STORE) for address in _span(word)}
        self._read_from_memory: set[int] = set()
        for block in shape.blocks:
            written: set[int | None] = set()
            for word in (shape.words[place] for place in block):
                self._read_from_memory |= {getattr(word, name) & LOCATION for name in READS[word.op]} - written
                written.add(_destination(word))

    def function(self) -> str:
        o = self._o
        o.lines += [
            f"define internal {o.integers} @once(ptr noalias %memory, ptr noalias %inputs, ptr noalias %outputs,"
            f" i32 %phases, i32 %members) {ATTRIBUTES} {{",
            "%member = alloca i32",
            "store i32 0, ptr %member",
        ]
        for name in ("%place", "%cycles"):
            o.lines += [f"{name} = alloca {o.integers}", f"store {o.integers} zeroinitializer, ptr {name}"]
        o.lines.append("br label %at0")
        for block in self._shape.blocks:
            self._block(block)
        o.lines.append(f"at{len(self._shape.words)}:")
        o.lines += [f"ret {o.integers} {o.emit(f'load {o.integers}, ptr %cycles')}", "}"]
        return "\n".join(o.lines)

    def _block(self, block: range) -> None:
        o, words = self._o, self._shape.words[block.start : block.stop]
        o.lines.append(f"at{block.start}:")
        here = o.on_bits("icmp eq", o.emit(f"load {o.integers}, ptr %place"), block.start)
        o.lines += [f"br i1 {o.any(here)}, label %in{block.start}, label %at{block.stop}", f"in{block.start}:"]
        self._active = here if block.start in self._shape.conditional else None
        self._values: dict[int, str] = {}
        self._member = o.emit("load i32, ptr %member")
        phase = o.emit(f"select i1 {o.emit(f'icmp ult i32 {self._member}, %phases')}, i32 {self._member}, i32 0")
        self._own = o.emit(f"getelementptr [{self._shape.channel_words} x {o.floats}], ptr %memory, i32 {phase}")

        last_write = {_destination(word): place for place, word in enumerate(words)}
        for place, word in enumerate(words):
            if word.op in isa.LATENCY:
                self._operation(word, last_write[_destination(word)] == place)
        cycles = sum(isa.BRANCH_CYCLES if word.op in isa.BRANCHES else 1 + word.wait for word in words)
        self._store("%cycles", o.on_bits("add", o.emit(f"load {o.integers}, ptr %cycles"), cycles), o.integers)
        self._leave(block, words[-1])

    def _operation(self, word: Instruction, is_last_write: bool) -> None:
        o = self._o
        operands = [self._operand(getattr(word, name)) for name in READS[word.op]]
        if word.op is Op.OUT:
            return self._store(self._port("%outputs", OUTPUTS, word.d), o.unbiased(o.add(*operands)), o.integers)
        if word.op is Op.STORE:
            return o.store(self._address(word.d), self._index(word, operands[0]), operands[1], self._active)
        if word.op is Op.LOAD:
            value = o.load(self._address(word.b & LOCATION), self._index(word, operands[0]))
        elif word.op is Op.IN:
            integer = o.emit(f"load {o.integers}, ptr {self._port('%inputs', INPUTS, word.a)}")
            value = o.add(o.biased(integer), operands[0])
        elif word.op is Op.CONST:
            value = o.number(isa.bits_float(normal_bits(word.c)))
        else:
            value = o.compute(word.op, operands)
        outlives = word.d >= self._shape.shared_words or word.d in self._read_from_memory
        if word.d not in self._indexed:
            self._values[word.d] = value
        if word.d in self._indexed or (is_last_write and outlives):
            self._store(self._address(word.d), value, o.floats)

    def _leave(self, block: range, word: Instruction) -> None:
        o, targets = self._o, (word.d, word.c) if word.op in isa.BRANCHES else ()
        if word.op is Op.BRANCH:
            place = o.select(o.truth(self._operand(word.a)), o.integer(word.c), o.integer(word.d), o.integers)
        elif targets:
            if word.op is Op.NEXT:
                following = o.emit(f"add i32 {self._member}, 1")
                to_d = o.emit(f"icmp ult i32 {following}, %phases")
                member = o.emit(f"select i1 {to_d}, i32 {following}, i32 0")
            else:
                to_d = o.emit("icmp eq i32 %members, %phases")
                member = o.emit(f"select i1 {to_d}, i32 {self._member}, i32 %phases")
            o.lines.append(f"store i32 {member}, ptr %member")
            place = o.emit(f"select i1 {to_d}, {o.integers} {o.integer(word.d)}, {o.integers} {o.integer(word.c)}")
        else:
            place = o.integer(len(self._shape.words) if word.op is Op.HALT else block.stop)
        self._store("%place", place, o.integers)
        if (earliest := min(targets, default=block.stop)) <= block.start:
            back = o.any(o.on_bits("icmp ule", o.emit(f"load {o.integers}, ptr %place"), block.start))
            o.lines.append(f"br i1 {back}, label %at{earliest}, label %at{block.stop}")
        else:
            o.lines.append(f"br label %at{block.stop}")

    def _address(self, address: int) -> str:
        base = self._own if address >= self._shape.shared_words else "%memory"
        return self._o.emit(f"getelementptr inbounds {self._o.floats}, ptr {base}, i32 {address}")

    def _port(self, ports: str, count: int, number: int) -> str:
        return self._o.emit(
            f"getelementptr [{count} x {self._o.integers}], ptr {ports}, i32 {self._member}, i32 {number}"
        )

    def _index(self, word: Instruction, a: str) -> str:
        return self._o.on_bits("and", self._o.bits(a), word.c)

    def _operand(self, field: int) -> str:
        o, address = self._o, field & LOCATION
        return o.signed(self._values.get(address) or o.emit(f"load {o.floats}, ptr {self._address(address)}"), field)

    def _store(self, pointer: str, value: str, kind: str) -> None:
        o = self._o
        if self._active:
            value = o.select(self._active, value, o.emit(f"load {kind}, ptr {pointer}"), kind)
        o.lines.append(f"store {kind} {value}, ptr {pointer}")
