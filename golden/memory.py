"""The unit's data memory: its constants, and where each group's words lie."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..firmware import isa
from ..firmware.program import Group, Program

LONE = Group((0,))
_SIGN, _EXPONENT = 1 << 31, 0xFF << 23


def normal_bits(bits: int) -> int:
    """A subnormal number becomes zero; infinity and NaN become the largest number."""
    if bits & _EXPONENT == _EXPONENT:
        return bits & _SIGN | isa.float_bits(isa.LARGEST)
    return bits if bits & _EXPONENT else bits & _SIGN


@lru_cache(maxsize=64)
def initial_memory(program: Program) -> NDArray[np.float32]:
    """As the program's first part leaves it; read-only."""
    bits = np.zeros(isa.DATA_WORDS, np.uint32)
    for word in program.instructions[: program.entry - 1]:
        if word.op is isa.Op.CONST:
            bits[word.d] = normal_bits(word.c)
        else:
            raise ValueError(f"the words before a program's entry may only set constants, not {word}")
    bits.flags.writeable = False
    return bits.view(np.float32)


def first_phase(program: Program, group: Group) -> int:
    """How many phases have their own words before this group's."""
    earlier = program.groups[: program.groups.index(group)] if program.groups else ()
    return sum(len(other.phases) for other in earlier)
