"""Native code against the plain interpreter: equal outputs, state and cycles."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from ctsat.firmware import isa
from ctsat.firmware.isa import ABSOLUTE, INPUTS, NEGATE, READS, Instruction, Op
from ctsat.firmware.program import Cost, Program
from ctsat.golden import core
from ctsat.golden.fpu import Processor, run_on
from ctsat.golden.native import choice, compiler
from ctsat.golden.native.kernel import Kernel
from ctsat.golden.native.shape import shape_of
from ctsat.sim.plant import cases
from ctsat.spec.bay import Bay, BayChannel, PhaseSet
from ctsat.spec.image import configure_bay
from ctsat.spec.settings import Settings
from support import programs, softfloat
from support.bays import bay_of

pytestmark = pytest.mark.skipif(not choice.SUPPORTED, reason="native code is for x86-64")
# This computer's own instructions, and those that every x86-64 has.
FORMS = [("own", 4), ("own", 16), ("oldest", 4), ("oldest", 8)]


def kernel(program, processor, lanes):
    target = compiler.this_computer() if processor == "own" else compiler.Target("x86-64")
    shape = shape_of(program)
    return Kernel(shape, lanes, compiler.linked(compiler.compiled(shape, lanes, target), target))


def assert_equal(native, make_processors, *pieces):
    """Each piece holds the inputs of every processor. Returns the outputs for the last."""
    ours, theirs = make_processors(), make_processors()
    for inputs in pieces:
        outputs = run_on(None, theirs, inputs)
        for got, expected in zip(run_on(native, ours, inputs), outputs, strict=True):
            np.testing.assert_array_equal(got, expected)
        for got, expected in zip(ours, theirs, strict=True):
            np.testing.assert_array_equal(got.states.view(np.uint32), expected.states.view(np.uint32))
            assert got.most_cycles == expected.most_cycles
    return outputs


def check_random_program(seed):
    program = programs.compiled(programs.random_statements(seed, programs.EXACT + programs.APPROXIMATE, size=90))
    random = np.random.default_rng(seed)
    count = random.choice([1, 3, 16, 21])

    def inputs():
        sizes = (1 << random.integers(1, 23, count)).tolist()
        return [random.integers(-size, size, (random.integers(0, 30), 1, INPUTS), np.int32) for size in sizes]

    assert_equal(
        kernel(program, *FORMS[seed % 4]), lambda: [Processor(program) for _ in range(count)], inputs(), inputs()
    )


@pytest.mark.parametrize("seed", range(24))
def test_random_programs_on_lanes_that_branch_apart_and_end_apart(seed):
    check_random_program(seed)


@pytest.mark.parametrize("seed", range(8))
def test_random_programs_for_sets(seed):
    groups = bay_of("interleaved, residual first", Settings(4000)).groups
    program, random = programs.compiled_for_bay(seed, groups), np.random.default_rng(seed)
    native = kernel(program, *FORMS[seed % 4])
    for group in groups:
        inputs = [random.integers(-99, 99, (10 + k, len(group.members), INPUTS), np.int32) for k in range(6)]
        assert_equal(native, lambda group=group: [Processor(program, group) for _ in range(6)], inputs, inputs[::-1])


@pytest.mark.slow
def test_many_more_random_programs():
    for seed in range(24, 1000):
        check_random_program(seed)


def every_operation():
    """Words that apply each operation, with each sign flag, to the first three words of state."""
    first, words = 1, []
    a, b, c = range(first, first + 3)
    signs = (0, ABSOLUTE, NEGATE, ABSOLUTE | NEGATE)
    plain = [op for op in isa.LATENCY if op not in (Op.LOAD, Op.STORE, Op.IN, Op.OUT, Op.CONST)]
    for op, sign, other in itertools.product(plain, signs, signs[::2]):
        fields = {"a": a | sign, "b": b | other, "c": c}
        if len(READS[op]) == 3:
            fields = {"a": a, "b": b | other, "c": c | sign}
        words.append(Instruction(op, d=c + 1 + len(words), **{name: fields[name] for name in READS[op]}))
    flag, opposite = c + 1 + len(words), c + 2 + len(words)
    words += [Instruction(Op.LESS, d=flag, a=a, b=b), Instruction(Op.AT_MOST, d=opposite, a=c, b=a)]
    for op, other in itertools.product((Op.MIN, Op.MAX, Op.MUL, Op.ADD), (opposite, opposite | NEGATE, c)):
        words.append(Instruction(op, d=c + 1 + len(words), a=flag, b=other))
    for bits in (1, 0x807F_FFFF, 0xFF80_0000, 0x7FC0_0001, 0x3DCC_CCCD):
        words.append(Instruction.constant(c + 1 + len(words), bits))
    words.append(Instruction(Op.IN, d=c + 1 + len(words), a=0, b=b))
    names = tuple(map(str, range(3 + len(words))))
    words += [Instruction(Op.OUT, d=0, a=a, b=b), Instruction(Op.OUT, d=1, a=c | NEGATE, b=0), Instruction(Op.HALT)]
    return Program(tuple(word.encode() for word in [Instruction(Op.HALT), *words]), 1, first, names, Cost())


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_every_operation_on_corner_values(form):
    a, b = np.hstack([np.array(softfloat.corner_pairs())[:, ::41], softfloat.random_pairs(2000, seed=1)])
    limits = np.float32(isa.INTEGER_BIAS + np.array([-(2**22) - 0.5, -(2**22), 0, 2**22 - 1, 2**22])).view(np.uint32)
    c = np.concatenate([limits ^ np.uint32(1 << 31), np.random.default_rng(2).permutation(a)[len(limits) :]])
    operands, program = softfloat.flushed(np.stack([a, b, c], axis=1)), every_operation()
    native, inputs = kernel(program, *form), [np.full((1, 1, INPUTS), k - 9, np.int32) for k in range(len(a))]
    states = []
    for engine in (native, None):
        units = [Processor(program) for _ in operands]
        for unit, three in zip(units, operands, strict=True):
            unit.state.view(np.uint32)[:3] = three
        outputs = np.array(run_on(engine, units, inputs))[:, 0, 0]
        states.append(np.hstack([np.array([unit.state for unit in units]).view(np.int32), outputs]))
    np.testing.assert_array_equal(*states)


@pytest.mark.parametrize("lanes", [pytest.param(4, marks=pytest.mark.slow), 16])
@pytest.mark.parametrize("method", ["auto", "snlls", "ar", "none"])
def test_every_method_on_sets_and_lone_channels(method, lanes):
    faults = cases("field", 5)
    settings = replace(faults[0].settings(method, with_ct=True), rate=4000)
    channels = tuple(BayChannel(f"I{k}", replace(settings, full_scale=500 + 50 * k)) for k in range(8))
    image = configure_bay(Bay(channels, (PhaseSet("A", (0, 1, 2), 3), PhaseSet("B", (6, 4, 5)))))
    native, wild = kernel(image.program, "own", lanes), np.random.default_rng(0).integers(-(2**17), 2**17, 400)
    signals = [*(fault.codes[:600] for fault in faults), wild, np.zeros(200, int)]
    for group in image.bay.groups:

        def inputs(first, group=group):
            codes = (np.resize(signals[(first + k) % 7], len(signals[first])) for k in range(4))
            own = [core.Channel(image, member, None).take(next(codes)) for member in group.members]
            return np.stack(own, axis=1)

        outputs = assert_equal(
            native, lambda g=group: [Processor(image.program, g) for _ in signals], list(map(inputs, range(7)))
        )
        assert method == "none" or any(each[..., isa.Output.REPLACE].any() for each in outputs)


def test_the_callers_arithmetic_keeps_its_subnormal_numbers():
    program = every_operation()
    run_on(kernel(program, "own", 4), [Processor(program)], [np.zeros((1, 1, INPUTS), np.int32)])
    assert (np.array([isa.SMALLEST], np.float32) / 4).view(np.uint32)[0] == 1 << 21
