"""The floating-point unit's instruction set: operations, their timing, and the 54-bit word.

The unit starts one operation a cycle, reads its operands from data memory and writes the result back
there. It has no interlocks: each word says how many idle cycles follow it, and the compiler makes that enough.

The program runs once for each group: a three-phase set, or a lone channel. One member of the group is the running
one, at first its first phase. IN and OUT reach that member's ports, and every address from the program's
`shared_words` up is moved to the running phase's own part of the memory.
"""

import enum
import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass

ADDRESS_BITS = 11
DATA_WORDS = 1 << ADDRESS_BITS
MAX_PROGRAM_WORDS = 4096

LARGEST = float.fromhex("0x1.fffffep127")
SMALLEST = 2.0**-126

# Adding this to a number of at most 22 bits rounds it to a whole one, which is left in the mantissa's low bits.
INTEGER_BIAS = 1.5 * 2**23
INTEGER_BITS = 23


class Op(enum.IntEnum):
    HALT = 0  # so that blank memory stops
    BRANCH = 1  # go to word d if a is zero, else to word c
    CONST = 2  # d = the 32 bits held in place of the operands
    MOVE = 3  # d = a
    ADD = 4  # d = a + b
    MUL = 5  # d = a * b
    MULADD = 6  # d = a * b + c, rounded after each step
    MIN = 7
    MAX = 8
    LESS = 9  # d = 1.0 if a < b, else 0.0
    AT_MOST = 10
    EQUAL = 11
    SELECT = 12  # d = b if a is not zero, else c
    RECIP_SEED = 13  # d is about 1 / a
    RSQRT_SEED = 14  # d is about 1 / sqrt(|a|)
    LOAD = 15  # d = memory[address b + (a's low bits & literal c)]
    STORE = 16  # memory[address d + (a's low bits & literal c)] = b
    IN = 17  # d = (INTEGER_BIAS + the integer at input a) + b
    OUT = 18  # output d = (a + b) - INTEGER_BIAS, as a saturated integer
    EXPONENT = 19  # d = INTEGER_BIAS + a's exponent field
    MANTISSA = 20  # d = |a| scaled by a power of two into [1, 2)
    POWER = 21  # d = the power of two whose exponent field is a's low eight bits, but at most 254
    NEXT = 22  # if the group has another phase, run that from word d; else the first again, from word c
    RESIDUAL = 23  # if the group has a residual, run that from word c, on the first phase's memory; else go to word d


class Input(enum.IntEnum):
    SAMPLE = 0
    SATURATED = 1
    NEGATIVE = 2
    CLIPPED = 3


class Output(enum.IntEnum):
    CURRENT = 0
    REAL = 1
    IMAGINARY = 2
    REPLACE = 3  # from here on, flags: only the lowest bit counts
    UNSURE = 4
    PHASOR_VALID = 5
    SATURATED = 6


class Aligned(enum.IntEnum):
    """Further inputs, from the delay line: the sample that this run's outputs describe, and the front end's marks."""

    SAMPLE = 4
    SATURATED = 5
    CLIPPED = 6
    OVERFLOW = 7


class Residual(enum.IntEnum):
    """Further outputs, with which a residual takes over what the front end found on its phases."""

    MEASURED = 7  # counts only for a derived one
    CLIPPED = 8
    OVERFLOW = 9


INPUTS, OUTPUTS = len(Input) + len(Aligned), len(Output) + len(Residual)
PHASES = 3

BRANCHES = (Op.BRANCH, Op.NEXT, Op.RESIDUAL)
SUMS = (Op.ADD, Op.MULADD, Op.IN, Op.OUT)  # these go through the adder

# Cycles from starting an operation until another may start that reads its result.
LATENCY = {
    **dict.fromkeys((Op.MOVE, Op.MIN, Op.MAX, Op.LESS, Op.AT_MOST, Op.EQUAL, Op.SELECT, Op.STORE), 5),
    **dict.fromkeys((Op.CONST, Op.EXPONENT, Op.MANTISSA, Op.POWER), 5),
    **dict.fromkeys((Op.RECIP_SEED, Op.RSQRT_SEED), 7),
    Op.MUL: 8,
    Op.LOAD: 9,
    **dict.fromkeys((Op.ADD, Op.IN, Op.OUT), 11),
    Op.MULADD: 15,
}
BRANCH_CYCLES = 8  # from a branch to the next word, whichever way it goes
LOAD_READ_CYCLE = 4  # a LOAD borrows operand c's memory port this many cycles after it starts
LOAD_READ_DELAY = LOAD_READ_CYCLE  # its released name

# The operand fields that an operation reads from memory; its other fields are literal or unused.
READS = {
    **dict.fromkeys((Op.HALT, Op.CONST, Op.NEXT, Op.RESIDUAL), ""),
    **dict.fromkeys((Op.BRANCH, Op.MOVE, Op.RECIP_SEED, Op.RSQRT_SEED, Op.LOAD), "a"),
    **dict.fromkeys((Op.EXPONENT, Op.MANTISSA, Op.POWER), "a"),
    **dict.fromkeys((Op.ADD, Op.MUL, Op.MIN, Op.MAX, Op.LESS, Op.AT_MOST, Op.EQUAL, Op.STORE, Op.OUT), "ab"),
    **dict.fromkeys((Op.MULADD, Op.SELECT), "abc"),
    Op.IN: "b",
}

# An operand is an address and these flags.
LOCATION = DATA_WORDS - 1
ABSOLUTE = 1 << ADDRESS_BITS
NEGATE = ABSOLUTE << 1  # after ABSOLUTE

# A word fills six of a block RAM's nine-bit columns. Its fields, from bit 0 up:
FIELD_BITS = {"d": 11, "a": 11, "b": 11, "c": 11, "b_flags": 2, "other_flags": 2, "select": 1, "cycles": 4, "parity": 1}
WORD_BITS = sum(FIELD_BITS.values())
# MULADD and SELECT have `cycles` = 1 + wait, and `other_flags` are c's. Every other operation has `cycles` = 0,
# `other_flags` are a's, and in place of c stand:
SHORT_BITS = {"op": 5, "wait": 4, "high": 2}
# `high` holds the top bits of a branch's two targets, whose others are in d and b; or, below `other_flags`, the
# number of index bits of a LOAD or STORE. A CONST's bits lie in a, b, wait, high, b_flags and other_flags.
_LITERAL_BITS = {"a": 11, "b": 11, "wait": 4, "high": 2, "b_flags": 2, "other_flags": 2}
MAX_WAIT = 14  # after which even the longest operation has finished


@dataclass(frozen=True)
class Instruction:
    """`c` is a plain number for CONST, LOAD, STORE and the branches. Some cannot have flags on `a`: see `encode`."""

    op: Op
    wait: int = 0
    d: int = 0
    a: int = 0
    b: int = 0
    c: int = 0

    @classmethod
    def constant(cls, destination: int, bits: int) -> "Instruction":
        return cls(Op.CONST, d=destination, c=bits)

    def encode(self) -> int:
        """Raises ValueError for what no word can say."""
        fields = {"op": self.op, "wait": self.wait, "d": self.d, "a": self.a & LOCATION, "b": self.b & LOCATION}
        fields |= {"b_flags": self.b >> ADDRESS_BITS, "other_flags": self.a >> ADDRESS_BITS}
        if self.op is Op.CONST:
            fields |= _unpack(self.c, _LITERAL_BITS)
        elif self.op in BRANCHES:
            high = self.d >> ADDRESS_BITS | self.c >> ADDRESS_BITS << 1
            fields |= {"d": self.d & LOCATION, "b": self.c & LOCATION, "high": high}
        elif self.op in (Op.LOAD, Op.STORE):
            fields["other_flags"], fields["high"] = divmod(self.c.bit_length(), 4)
        if "c" in READS[self.op]:
            fields |= {"c": self.c & LOCATION, "other_flags": self.c >> ADDRESS_BITS}
            fields |= {"select": self.op is Op.SELECT, "cycles": 1 + self.wait}
        else:
            fields["c"] = _pack(fields, SHORT_BITS)
        word = _pack(fields, FIELD_BITS)
        if self.wait > MAX_WAIT or Instruction.decode(word) != self:
            raise ValueError(f"no word can hold {self}")
        return word | (word.bit_count() & 1) << (WORD_BITS - 1)  # which makes the number of ones even

    @classmethod
    def decode(cls, word: int) -> "Instruction":
        fields = _unpack(word, FIELD_BITS)
        d, a, b = fields["d"], fields["a"], fields["b"] | fields["b_flags"] << ADDRESS_BITS
        flags = fields["other_flags"] << ADDRESS_BITS
        if fields["cycles"]:
            return cls(Op.SELECT if fields["select"] else Op.MULADD, fields["cycles"] - 1, d, a, b, fields["c"] | flags)
        fields |= _unpack(fields["c"], SHORT_BITS)
        op, wait, high = Op(fields["op"]), fields["wait"], fields["high"]
        if op is Op.CONST:
            return cls.constant(d, _pack(fields, _LITERAL_BITS))
        if op in BRANCHES:
            return cls(op, wait, d | (high & 1) << ADDRESS_BITS, a | flags, c=fields["b"] | high >> 1 << ADDRESS_BITS)
        if op in (Op.LOAD, Op.STORE):
            return cls(op, wait, d, a, b, (1 << 4 * fields["other_flags"] + high) - 1)
        return cls(op, wait, d, a | flags, b)


def _pack(fields: Mapping[str, int], widths: Mapping[str, int]) -> int:
    packed = 0
    for name in reversed(list(widths)):
        packed = packed << widths[name] | fields.get(name, 0) & ((1 << widths[name]) - 1)
    return packed


def _unpack(packed: int, widths: Mapping[str, int]) -> dict[str, int]:
    fields = {}
    for name, width in widths.items():
        fields[name] = packed & ((1 << width) - 1)
        packed >>= width
    return fields


def float_bits(number: float) -> int:
    """The nearest binary32 that the unit can hold."""
    if math.isnan(number):
        raise ValueError("the floating-point unit has no NaN")
    magnitude = min(abs(number), LARGEST) if abs(number) >= SMALLEST else 0.0
    return int.from_bytes(struct.pack(">f", math.copysign(magnitude, number)))


def bits_float(bits: int) -> float:
    return float(struct.unpack(">f", bits.to_bytes(4))[0])


SEED_BITS = 16


def seed_table() -> list[int]:
    """The top mantissa bits of the first guesses, taken at the middle of each interval.

    Entries 0 to 511 are 2/m by the top nine bits of the mantissa m. The rest are 2/sqrt(m) by the exponent's
    lowest bit and the top eight bits of m, with m doubled where that exponent is even.
    """
    guesses = [2 / (1 + (k + 0.5) / 512) for k in range(512)]
    guesses += [2 / math.sqrt(scale * (1 + (k + 0.5) / 256)) for scale in (2, 1) for k in range(256)]
    return [round((guess - 1) * 2**SEED_BITS) for guess in guesses]
