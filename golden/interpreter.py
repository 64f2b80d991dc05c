"""The plain interpreter of the instruction words, compiled by numba. It is the measure of the native code."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..firmware import isa
from ..firmware.isa import INPUTS, OUTPUTS, Instruction, Op
from ..firmware.program import Group, Program
from .memory import LONE, first_phase

_SEEDS = np.array(isa.seed_table(), np.uint32) << np.uint32(23 - isa.SEED_BITS)
_SIGN, _BIAS = 1 << 31, 127
_SMALLEST_BITS, _LARGEST_BITS = isa.float_bits(isa.SMALLEST), isa.float_bits(isa.LARGEST)
_INTEGER_LIMIT = 2.0 ** (isa.INTEGER_BITS - 1)
# Results are rounded before they are flushed, so this much below the smallest normal number still reaches it.
_FLUSH_BELOW = isa.SMALLEST * (1 - 2.0**-25)

_OPERAND = [("address", "<u4"), ("keep", "<u4"), ("flip", "<u4")]
_STEP = np.dtype(
    [("op", "<u4"), ("cycles", "<u4"), ("d", "<u4"), ("literal", "<u4")]
    + [(f"{name}_{part}", kind) for name in "abc" for part, kind in _OPERAND]
)
# The fields of each operation that are data addresses.
_ADDRESSES = {op: isa.READS[op] + "d" * (op in isa.LATENCY and op is not Op.OUT) + "b" * (op is Op.LOAD) for op in Op}


def interpret(
    program: Program,
    group: Group,
    entry: int,
    memory: NDArray[np.float32],
    inputs: NDArray[np.int32],
    outputs: NDArray[np.int32],
) -> int:
    """Run the words from `entry` for each row of ports[row, member, port]. Returns the most cycles that a row took."""
    members = len(group.members)
    ports = inputs.reshape(-1, members * INPUTS), outputs.reshape(-1, members * OUTPUTS)
    return _run(_steps(program, group if program.groups else LONE), entry, memory, *ports)


def unrolled(program: Program, group: Group) -> list[Instruction]:
    """The constants' words, and then the run's words once for each member of the group, with that member built in.

    Addresses are absolute, port p of member k is k * INPUTS + p or k * OUTPUTS + p, and NEXT and RESIDUAL have become
    BRANCHes with two equal targets. It starts at `program.entry` too.
    """
    words, run = program.instructions[: program.entry], program.instructions[program.entry :]
    phases, first = len(group.phases), first_phase(program, group)
    for member in range(len(group.members)):
        offset = (first + member % phases) * program.channel_words
        for word in run:
            fields = {name: getattr(word, name) for name in "dabc"}
            for name in _ADDRESSES[word.op]:
                fields[name] += offset * (fields[name] & isa.LOCATION >= program.shared_words)
            if word.op is Op.IN:
                fields["a"] += member * INPUTS
            elif word.op is Op.OUT:
                fields["d"] += member * OUTPUTS
            elif word.op is Op.BRANCH:
                fields |= {name: fields[name] + member * len(run) for name in "dc"}
            elif word.op in isa.BRANCHES:
                runs, target = _successor(word, member, group)
                fields["d"] = fields["c"] = target + runs * len(run)
            words.append(Instruction(Op.BRANCH if word.op in isa.BRANCHES else word.op, word.wait, **fields))
    return words


def _successor(word: Instruction, member: int, group: Group) -> tuple[int, int]:
    """The member that runs after a NEXT or RESIDUAL, and the word that it runs from."""
    if word.op is Op.NEXT:
        return (member + 1, word.d) if member + 1 < len(group.phases) else (0, word.c)
    return (member, word.d) if group.residual is None else (len(group.phases), word.c)


@lru_cache(maxsize=32)
def _steps(program: Program, group: Group) -> NDArray[np.void]:
    return _decode(unrolled(program, group))


def _decode(words: Sequence[Instruction]) -> NDArray[np.void]:
    """Unpack the words once, turning each sign flag into a mask."""
    op, wait, d, *operands = np.array([(w.op, w.wait, w.d, w.a, w.b, w.c) for w in words], np.uint32).T
    steps = np.zeros(len(words), _STEP)
    steps["op"] = 1 << op  # one-hot: a chain of tests is predicted far better than a jump table
    steps["cycles"] = np.where(op == Op.BRANCH, isa.BRANCH_CYCLES, wait + 1)
    steps["d"], steps["literal"] = d, operands[-1]
    for name, field in zip("abc", operands, strict=True):
        steps[f"{name}_address"] = field % isa.DATA_WORDS
        steps[f"{name}_keep"] = np.where(field & isa.ABSOLUTE, _SIGN - 1, 2 * _SIGN - 1)
        steps[f"{name}_flip"] = np.where(field & isa.NEGATE, _SIGN, 0)
    return steps


@njit(inline="always")
def _number(bits: int) -> np.float32:
    return np.uint32(bits).view(np.float32)


@njit
def _limited(exact: float) -> np.float32:
    """A product of binary32 numbers is exact in binary64, and a sum is near enough to decide its fate."""
    kept = 0.0 if abs(exact) < _FLUSH_BELOW else 1.0
    return np.float32(min(max(exact * kept, -isa.LARGEST), isa.LARGEST))


@njit(inline="always")
def _at_a_limit(x: np.float32) -> bool:
    """Infinite, or not zero and at most the smallest normal number. Elsewhere the unit is plain IEEE 754."""
    size = np.uint64(np.float32(x).view(np.uint32) & np.uint32(_SIGN - 1))
    return bool((size - np.uint64(1) < np.uint64(_SMALLEST_BITS)) | (size == np.uint64(_LARGEST_BITS + 1)))


@njit(inline="always")
def _sum(a: np.float32, b: np.float32) -> np.float32:
    return _limited(np.float64(a) + np.float64(b)) if _at_a_limit(a + b) else a + b


@njit(inline="always")
def _product(a: np.float32, b: np.float32) -> np.float32:
    return _limited(np.float64(a) * np.float64(b)) if _at_a_limit(a * b) else a * b


@njit(inline="always")
def _exponent(bits: np.int64) -> np.int64:
    return bits >> 23 & 0xFF


@njit(inline="always")
def _normal(bits: np.int64) -> np.int64:
    """A subnormal number becomes zero; infinity and NaN become the largest number."""
    if _exponent(bits) == 0:
        return bits & _SIGN
    return bits & _SIGN | _LARGEST_BITS if _exponent(bits) == 0xFF else bits


@njit(inline="always")
def _reciprocal_seed(bits: np.int64) -> np.int64:
    """The table holds 2/m, so the exponent is negated and lowered by one."""
    exponent = 2 * _BIAS - 1 - _exponent(bits)
    return bits & _SIGN | (exponent << 23 | _SEEDS[bits >> 14 & 0x1FF] if exponent > 0 else 0)


@njit(inline="always")
def _root_seed(bits: np.int64) -> np.int64:
    """The same with the exponent halved; its lowest bit is part of the index."""
    exponent = (3 * _BIAS - 1 - _exponent(bits)) >> 1
    return exponent << 23 | _SEEDS[0x200 | bits >> 15 & 0x1FF]


@njit(cache=True, nogil=True)
def _run(
    steps: NDArray[np.void],
    entry: int,
    memory: NDArray[np.float32],
    inputs: NDArray[np.int32],
    outputs: NDArray[np.int32],
) -> int:
    """Run the words from `entry` once for each row of inputs. Returns the most cycles that a row took."""
    bits = memory.view(np.uint32)
    most_cycles = 0
    for row in range(len(inputs)):
        address, cycles = np.uint64(entry), 0
        while True:
            step = steps[address]
            address += np.uint64(1)
            cycles += step.cycles
            op, d = step.op, step.d
            a_bits = bits[step.a_address] & step.a_keep ^ step.a_flip
            a = _number(a_bits)
            b = _number(bits[step.b_address] & step.b_keep ^ step.b_flip)
            if op & 1 << Op.MULADD.value:
                memory[d] = _sum(_product(a, b), _number(bits[step.c_address] & step.c_keep ^ step.c_flip))
            elif op & 1 << Op.MUL.value:
                memory[d] = _product(a, b)
            elif op & 1 << Op.ADD.value:
                memory[d] = _sum(a, b)
            elif op & 1 << Op.SELECT.value:
                c = _number(bits[step.c_address] & step.c_keep ^ step.c_flip)
                memory[d] = b if a != 0 else c
            elif op & 1 << Op.MIN.value:
                memory[d] = a if a < b else b
            elif op & 1 << Op.MAX.value:
                memory[d] = b if a < b else a
            elif op & 1 << Op.LESS.value:
                memory[d] = a < b
            elif op & 1 << Op.AT_MOST.value:
                memory[d] = a <= b
            elif op & 1 << Op.EQUAL.value:
                memory[d] = a == b
            elif op & 1 << Op.MOVE.value:
                memory[d] = a
            elif op & 1 << Op.LOAD.value:
                memory[d] = memory[step.b_address + (a_bits & step.literal)]
            elif op & 1 << Op.STORE.value:
                memory[d + (a_bits & step.literal)] = b
            elif op & 1 << Op.RECIP_SEED.value:
                bits[d] = _reciprocal_seed(np.int64(a_bits))
            elif op & 1 << Op.RSQRT_SEED.value:
                bits[d] = _root_seed(np.int64(a_bits))
            elif op & 1 << Op.EXPONENT.value:
                memory[d] = isa.INTEGER_BIAS + _exponent(np.int64(a_bits))
            elif op & 1 << Op.MANTISSA.value:
                bits[d] = _BIAS << 23 | a_bits & 0x7F_FFFF
            elif op & 1 << Op.POWER.value:
                bits[d] = min(a_bits & 0xFF, 254) << 23
            elif op & 1 << Op.IN.value:
                memory[d] = _sum(np.float32(isa.INTEGER_BIAS + inputs[row, step.a_address]), b)
            elif op & 1 << Op.OUT.value:
                whole = float(_sum(a, b)) - isa.INTEGER_BIAS
                outputs[row, d] = int(min(max(whole, -_INTEGER_LIMIT), _INTEGER_LIMIT - 1))
            elif op & 1 << Op.CONST.value:
                bits[d] = _normal(np.int64(step.literal))
            elif op & 1 << Op.BRANCH.value:
                address = np.uint64(step.literal if a != 0 else d)
            else:
                break
        most_cycles = max(most_cycles, cycles)
    return most_cycles
