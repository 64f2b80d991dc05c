"""Compiled programs do what their Python says, in no more than their stated time."""

import itertools

import numpy as np
import pytest

from ctsat.firmware.compiler import compile_program
from ctsat.firmware.isa import Input, Op, Output
from ctsat.firmware.language import Machine
from ctsat.firmware.program import ProgramError
from ctsat.firmware.values import dot, where
from ctsat.golden.fpu import Processor
from support import programs


def run(machine, samples):
    processor = Processor(compile_program(machine))
    inputs = np.zeros((len(samples), len(Input)), np.int32)
    inputs[:, Input.SAMPLE] = samples
    return processor.run(inputs), processor


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_random_programs_agree_with_numpy(first):
    for seed in range(first, first + 100):
        statements = programs.random_statements(seed)
        inputs = np.random.default_rng(seed).integers(-40, 40, (6, len(Input)), np.int32)
        processor = Processor(programs.compiled(statements))
        np.testing.assert_array_equal(processor.run(inputs), programs.expected(statements, inputs), f"seed {seed}")
        assert processor.most_cycles <= processor.program.worst_cycles


def test_a_multiply_add_keeps_every_sign():
    signs = (lambda v: v, lambda v: -v, abs, lambda v: -abs(v))
    for first, second, product in itertools.product(signs, repeat=3):
        m = Machine()
        x = m.input(Input.SAMPLE)
        m.output(Output.CURRENT, product(first(x) * second(x - 4)) + 100)
        outputs, processor = run(m, [-3, 2, 7])
        assert list(outputs[:, Output.CURRENT]) == [product(first(n) * second(n - 4)) + 100 for n in (-3, 2, 7)]
        both_absolute = product(-1) == product(1) or (first(-1) == first(1) and second(-1) == second(1))
        assert (Op.MULADD in {word.op for word in processor.program.instructions}) != both_absolute


def test_variables_can_be_swapped():
    m = Machine()
    a, b = m.state(), m.state()
    a.value, b.value = b.value, a.value
    m.output(Output.CURRENT, a.value)
    with m.when(m.input(Input.SAMPLE)):
        a.value = 7
    assert list(run(m, [1, 0, 0, 0, 0])[0][:, Output.CURRENT]) == [0, 0, 7, 0, 7]


def test_history_wraps():
    m = Machine()
    history, x = m.history(3), m.input(Input.SAMPLE)
    history.push(x)
    m.output(Output.CURRENT, history[3])
    m.output(Output.REAL, history[m.constant(1)])
    m.output(Output.PHASOR_VALID, history.before(1, m.constant(2)) == history[3])
    m.output(Output.IMAGINARY, dot(history.run(2, 3), [100, 10, 1]))
    outputs, _ = run(m, range(1, 12))
    assert list(outputs[:7, Output.IMAGINARY]) == [1, 12, 123, 234, 345, 456, 567]
    assert list(outputs[:, Output.CURRENT]) == [0, 0, 0, *range(1, 9)]
    assert list(outputs[:, Output.REAL]) == list(range(11))
    assert outputs[:, Output.PHASOR_VALID].all()


def test_the_worst_case_is_reached_and_takes_the_longer_branch_only():
    m = Machine()
    x = m.local(m.input(Input.SAMPLE))
    with m.when(x.value > 0), m.repeat(5) as loop:
        x.value = x.value * 0.5 + 1
        loop.stop_if(x.value < 3)
    with m.otherwise():
        x.value = x.value / (x.value - 1)
    m.output(Output.CURRENT, x.value)
    outputs, processor = run(m, [3202])
    assert outputs[0, Output.CURRENT] == 102
    assert processor.most_cycles == processor.program.worst_cycles


def test_wide_code_fills_the_pipeline_and_unused_code_costs_nothing():
    m = Machine()
    x, taps = m.input(Input.SAMPLE), [m.state() for _ in range(200)]
    m.output(Output.CURRENT, dot([tap.value for tap in taps], range(2, 202), chain=4))
    for tap in taps:
        tap.value = 0.5 * tap.value + x
    m.state("never read").value = x / (x + 1)
    program = compile_program(m)
    assert program.worst.operations / program.worst_cycles > 0.9
    assert "never read" not in program.state_names
    assert Op.RECIP_SEED not in {word.op for word in program.instructions}


@pytest.mark.parametrize(
    ("logic", "truth"),
    [
        (lambda a, b: a & ~b, [0, 0, 1, 0]),
        (lambda a, b: ~b | a, [1, 0, 1, 1]),
        (lambda a, b: where(~b, a, 7), [0, 7, 1, 7]),
    ],
)
def test_an_inversion_costs_nothing(logic, truth):
    m = Machine()
    x = m.input(Input.SAMPLE)
    m.output(Output.CURRENT, logic(x > 0, abs(x) > 1))
    outputs, processor = run(m, [-1, -2, 1, 2])
    assert list(outputs[:, Output.CURRENT]) == truth
    assert processor.program.worst.operations == 5  # in, two comparisons, the logic, out


@pytest.mark.parametrize("seed", range(20))
def test_a_compact_program_gives_the_same_flags_in_fewer_words(seed):
    def conditions(x, y, rng):
        """Works on numpy's integers too. Small numbers make many ties."""
        found = [x < 3 * y, 2 * x > y, x * y > 0, x * (y - 1) < 0, abs(x * 5) > y + 9, x <= y, x == 1, x + 1 < y]
        shared = found[rng.integers(len(found))]
        while len(found) > 1:
            a, b = (found.pop(rng.integers(len(found))) for _ in range(2))
            found.append(a & b if rng.random() < 0.5 else a | b)
        return found[0], shared

    inputs = np.array([(x, y, 0, 0) for x in range(-6, 7) for y in range(-6, 7)], np.int32)
    expected, sizes = np.transpose(conditions(*inputs.T[:2], np.random.default_rng(seed))), []
    for compact in (False, True):
        m = Machine()
        m.compact = compact
        flags = conditions(m.input(Input.SAMPLE), m.input(Input.SATURATED), np.random.default_rng(seed))
        for port, flag in zip((Output.CURRENT, Output.REAL), flags, strict=True):
            m.output(port, flag)
        processor = Processor(compile_program(m))
        np.testing.assert_array_equal(processor.run(inputs)[:, :2], expected)
        sizes.append(len(processor.program.words))
    assert sizes[1] < sizes[0]


def test_mistakes_in_a_program_are_named():
    m = Machine()
    x = m.input(Input.SAMPLE)
    with pytest.raises(TypeError, match="use `where`"):
        max(x, 0)
    with m.when(x):
        inner = x + 1
    with pytest.raises(NameError, match="local"):
        inner * 2
    x * 3
    with pytest.raises(SyntaxError, match="straight after"), m.otherwise():
        pass
    with pytest.raises(TypeError, match="constant"):
        m.table([1, 2])[x] = 3


def test_a_program_that_is_too_large_is_refused_with_both_numbers():
    m = Machine()
    m.output(Output.CURRENT, m.array(2048)[0])
    with pytest.raises(ProgramError, match=r"needs 205\d data words; the unit has 2048"):
        compile_program(m)
