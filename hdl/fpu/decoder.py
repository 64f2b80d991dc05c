"""Unpacks an instruction word, as `firmware.isa.Instruction.decode` does."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data

from ...firmware.isa import ADDRESS_BITS, BRANCHES, FIELD_BITS, SHORT_BITS, Op

Stored = data.StructLayout(FIELD_BITS)
Short = data.StructLayout(SHORT_BITS)

# `own`: the address lies in the running phase's part of the memory.
Field = data.StructLayout({"address": ADDRESS_BITS, "own": 1, "absolute": 1, "negate": 1})
Word = data.StructLayout(
    {"op": SHORT_BITS["op"], "wait": SHORT_BITS["wait"], "last": 1, **dict.fromkeys("dabc", Field)}
)


def decoded(m: Module, stored: Any, state_base: Any) -> Any:
    """`last` marks a word after which fetching stops. An operand that the operation does not read means nothing."""
    word, short = Signal(Word, name="decoded"), Short(stored.c)
    is_short = stored.cycles == 0
    m.d.comb += [
        word.op.eq(Mux(is_short, short.op, Mux(stored.select, Op.SELECT, Op.MULADD))),
        word.wait.eq(Mux(is_short, Mux(short.op == Op.CONST, 0, short.wait), stored.cycles - 1)),
        word.last.eq(is_short & short.op.matches(Op.HALT, *BRANCHES)),
        *(word[name].address.eq(stored[name]) for name in "dabc"),
        *(word[name].own.eq(stored[name] >= state_base) for name in "abc"),
        word.d.own.eq((stored.d >= state_base) & ~(is_short & (short.op == Op.OUT))),
        _flags(word.a).eq(Mux(is_short, stored.other_flags, 0)),
        _flags(word.b).eq(stored.b_flags),
        _flags(word.c).eq(stored.other_flags),
    ]
    return word


def _flags(field: Any) -> Any:
    return Cat(field.absolute, field.negate)


def literal(word: Any) -> Any:
    """Of a CONST."""
    short = Short(word.c.address)
    return Cat(word.a.address, word.b.address, short.wait, short.high, _flags(word.b), _flags(word.c))


def index_mask(word: Any) -> Any:
    """Of a LOAD or STORE."""
    index_bits = Cat(Short(word.c.address).high, _flags(word.c))
    return Cat(index_bits.matches(*range(bit + 1, 1 << len(index_bits))) for bit in range(ADDRESS_BITS))


def targets(word: Any) -> tuple[Any, Any]:
    """Of a branch: words d and c."""
    high = Short(word.c.address).high
    return Cat(word.d.address, high[0]), Cat(word.b.address, high[1])
