"""The model's arithmetic, and the routines built on it, against Berkeley SoftFloat and numpy."""

import numpy as np
import pytest

from ctsat.firmware import values
from ctsat.firmware.compiler import compile_program
from ctsat.firmware.isa import INPUTS, LARGEST, Input, Output
from ctsat.firmware.language import Machine
from ctsat.golden.fpu import Processor, run_on
from ctsat.golden.native import choice
from ctsat.golden.native.shape import shape_of
from support import softfloat

LANES = 64  # more would take longer to compile than they save in calls


def evaluate(function, *operands):
    """`function` of each set of binary32 operands, by writing them straight into a channel's state.

    The interpreter and the native code must agree on it.
    """
    m = Machine()
    arguments = [[m.state(f"argument {k}") for _ in range(LANES)] for k in range(len(operands))]
    results = m.array(LANES, "result")
    for lane, variables in enumerate(zip(*arguments, strict=True)):
        results[lane] = function(*(variable.value for variable in variables))
    processor = Processor(compile_program(m))
    state = processor.state.view(np.uint32).reshape(-1, LANES)
    count = len(operands[0])
    padded = np.pad(softfloat.flushed(np.array(operands).view(np.uint32)), ((0, 0), (0, -count % LANES)))
    native = choice.Chooser().kernel(shape_of(processor.program), 1, [10**9])
    out = []
    for start in range(0, count, LANES):
        for kernel in (None, native):
            state[:-1], state[-1] = padded[:, start : start + LANES], 0
            run_on(kernel, [processor], [np.zeros(INPUTS, np.int32)])
            out.append(state[-1].copy())
    np.testing.assert_array_equal(out[::2], out[1::2])
    return np.concatenate(out[::2])[:count]


def numbers(function, *operands):
    return evaluate(function, *(np.asarray(x, np.float32) for x in operands)).view(np.float32)


OPERATIONS = {
    "add": lambda a, b: a + b,
    "mul": lambda a, b: a * b,
    "lt": lambda a, b: a < b,
    "le": lambda a, b: a <= b,
    "eq": lambda a, b: a == b,
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_arithmetic_equals_softfloat(name):
    a, b = np.hstack([softfloat.corner_pairs(), softfloat.random_pairs(150_000, seed=3)])
    np.testing.assert_array_equal(evaluate(OPERATIONS[name], a, b), softfloat.expected(name, a, b))


def test_a_multiply_add_rounds_twice():
    a, b = softfloat.random_pairs(50_000, seed=4)
    want = softfloat.expected("add", softfloat.expected("mul", a, b), b)
    np.testing.assert_array_equal(evaluate(lambda x, y: x * y + y, a, b), want)


def ordinary(count, seed):
    rng = np.random.default_rng(seed)
    return (rng.choice([-1, 1], count) * 2 ** rng.uniform(-50, 50, count)).astype(np.float32).view(np.uint32)


def units_apart(got, want):
    return np.abs(got.astype(np.int64) - want).max()


def test_quotients_are_within_two_units_of_softfloat():
    a, b = ordinary(300_000, 5), ordinary(300_000, 6)
    assert units_apart(evaluate(lambda x, y: x / y, a, b), softfloat.ieee("div", a, b)) <= 2


def test_roots_are_within_two_units_of_softfloat():
    a = ordinary(300_000, 7)
    size = a & np.uint32(softfloat.SIGN - 1)
    assert units_apart(evaluate(values.sqrt, a), softfloat.ieee("sqrt", size)) <= 2
    want = (size.view(np.float32).astype(float) ** -0.5).astype(np.float32)
    assert units_apart(evaluate(values.rsqrt, a), want.view(np.uint32)) <= 2


def test_zero_gives_no_infinity_or_nan():
    quotients = numbers(lambda x, y: x / y, [0, 1, -1e30, 1], [0, 0, 0, LARGEST])
    assert quotients[0] == 0
    assert 1e38 < quotients[1] <= LARGEST
    assert list(quotients[2:]) == [-LARGEST, 0]
    assert numbers(values.sqrt, [0]) == 0
    assert 1e18 < numbers(values.rsqrt, [0]) <= LARGEST


def test_the_rough_routines_keep_their_stated_bounds():
    x = ordinary(50_000, 8).view(np.float32)
    np.testing.assert_allclose(numbers(values.rough_reciprocal, x), 1 / x, rtol=1e-3)
    np.testing.assert_allclose(numbers(values.rough_rsqrt, x), abs(x) ** -0.5, rtol=1e-3)
    np.testing.assert_allclose(numbers(values.rough_sqrt, x), abs(x) ** 0.5, rtol=1e-3)
    np.testing.assert_allclose(numbers(values.log2, x), np.log2(abs(x)), atol=1e-3, rtol=0)
    powers = np.linspace(-125, 127, 50_001, dtype=np.float32)
    np.testing.assert_allclose(numbers(values.exp2, powers), np.exp2(powers), rtol=2e-4)


def test_integers_convert_exactly_round_to_even_and_saturate():
    m = Machine()
    x = m.input(Input.SAMPLE)
    scales = {Output.CURRENT: 1.0, Output.REAL: 0.25, Output.IMAGINARY: 100.7}
    for port, scale in scales.items():
        m.output(port, x * scale)
    inputs = np.zeros((30_000, len(Input)), np.int32)
    inputs[:, 0] = np.random.default_rng(9).integers(-(2**17), 2**17, len(inputs))
    outputs = Processor(compile_program(m)).run(inputs)
    for port, scale in scales.items():
        exact = softfloat.nearest_integers((inputs[:, 0].astype(np.float32) * np.float32(scale)).view(np.uint32))
        np.testing.assert_array_equal(outputs[:, port], exact.clip(-(2**22), 2**22 - 1))
