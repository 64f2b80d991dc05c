"""The floating-point unit's instruction set: operations, their timing, and the 64-bit word.

The unit starts one operation a cycle, reads its operands from data memory and writes the result back
there. It has no interlocks: each word says how many idle cycles follow it, and the compiler makes that enough.
"""

import enum
import math
import struct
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
BRANCH_CYCLES = 6  # from a branch to the next word, whichever way it goes
LOAD_READ_DELAY = 4  # a LOAD borrows operand c's memory port this many cycles after it starts

# The operand fields that an operation reads from memory; its other fields are literal or unused.
READS = {
    **dict.fromkeys((Op.HALT, Op.CONST), ""),
    **dict.fromkeys((Op.BRANCH, Op.MOVE, Op.RECIP_SEED, Op.RSQRT_SEED, Op.LOAD), "a"),
    **dict.fromkeys((Op.EXPONENT, Op.MANTISSA, Op.POWER), "a"),
    **dict.fromkeys((Op.ADD, Op.MUL, Op.MIN, Op.MAX, Op.LESS, Op.AT_MOST, Op.EQUAL, Op.STORE, Op.OUT), "ab"),
    **dict.fromkeys((Op.MULADD, Op.SELECT), "abc"),
    Op.IN: "b",
}

# An operand field is an address and these flags; the destination has the first flag only.
PER_CHANNEL = 1 << ADDRESS_BITS  # add the running channel's offset
ABSOLUTE = PER_CHANNEL << 1
NEGATE = PER_CHANNEL << 2  # after ABSOLUTE
LOCATION = ABSOLUTE - 1

FIELD_BITS = {"op": 5, "wait": 4, "d": 12, "a": 14, "b": 14, "c": 14}  # from bit 0 up
WORD_BITS = 64  # the top bit makes the number of ones even


@dataclass(frozen=True)
class Instruction:
    op: Op
    wait: int = 0
    d: int = 0
    a: int = 0
    b: int = 0
    c: int = 0

    @classmethod
    def constant(cls, destination: int, bits: int, wait: int = 0) -> "Instruction":
        """`bits` fill the operand fields, from the bottom of a."""
        return cls(Op.CONST, wait, destination, bits & 0x3FFF, bits >> 14 & 0x3FFF, bits >> 28)

    def encode(self) -> int:
        word = 0
        for name, width in reversed(FIELD_BITS.items()):
            value = getattr(self, name)
            if not 0 <= value < 1 << width:
                raise ValueError(f"field {name} of {self} needs more than {width} bits")
            word = word << width | value
        return word | (word.bit_count() & 1) << (WORD_BITS - 1)

    @classmethod
    def decode(cls, word: int) -> "Instruction":
        fields = []
        for width in FIELD_BITS.values():
            fields.append(word & ((1 << width) - 1))
            word >>= width
        return cls(Op(fields[0]), *fields[1:])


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
