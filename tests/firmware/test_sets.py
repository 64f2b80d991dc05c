"""Loops over phases, set state and settings do what their Python says, and misuse is named."""

import numpy as np
import pytest

from ctsat.firmware.compiler import compile_program
from ctsat.firmware.isa import INPUTS, Input, Op, Output
from ctsat.firmware.language import Machine
from ctsat.firmware.methods.alignment import delayed_flag
from ctsat.firmware.program import Group
from ctsat.firmware.values import where
from ctsat.firmware.variants import for_each_channel
from ctsat.golden.fpu import Processor

GROUPS = (Group((1,)), Group((4, 0, 2), residual=3))
SAMPLES = np.random.default_rng(0).integers(-50, 50, (120, 5))


def run(program, samples=SAMPLES, groups=GROUPS):
    """outputs[sample, channel, port]."""
    outputs = np.zeros((*samples.shape, len(Output)), int)
    for group in groups:
        inputs = np.zeros((len(samples), len(group.members), INPUTS), np.int32)
        inputs[..., Input.SAMPLE] = samples[:, group.members]
        processor = Processor(program, group)
        outputs[:, group.members] = processor.run_group(inputs)[..., : len(Output)]
        assert processor.most_cycles <= program.worst_cycles_of(group)
    return outputs


def test_phases_have_their_own_state_and_settings_and_share_the_sets():
    m, gains = Machine(GROUPS), np.array([2, 3, 5, 99, -7])
    total, shared, own, scaled = m.local(), m.set_state(), m.state(), m.phase_local()
    with m.each_phase():
        scaled.value = m.setting(gains) * m.input(Input.SAMPLE)
        total.value += scaled.value
        own.value += scaled.value
    shared.value += total.value
    with m.each_phase():
        m.output(Output.CURRENT, own.value)
        m.output(Output.REAL, shared.value)
        m.output(Output.IMAGINARY, total.value - scaled.value)
        m.output(Output.UNSURE, m.in_set)
    with m.residual():
        m.output(Output.CURRENT, m.input(Input.SAMPLE) + total.value)
    outputs, scaled = run(compile_program(m)), SAMPLES * gains

    for phases, _ in GROUPS:
        total = scaled[:, phases].sum(axis=1)
        for k in phases:
            want = [scaled[:, k].cumsum(), total.cumsum(), total - scaled[:, k]]
            np.testing.assert_array_equal(outputs[:, k, :3].T, want)
            assert (outputs[:, k, Output.UNSURE] == (len(phases) == 3)).all()
    np.testing.assert_array_equal(outputs[:, 3, Output.CURRENT], SAMPLES[:, 3] + scaled[:, [4, 0, 2]].sum(axis=1))


def smoothing(groups):
    m = Machine(groups)
    with m.each_phase():
        x, levels = m.input(Input.SAMPLE), [m.state() for _ in range(100)]
        for level in levels:
            level.value = m.setting([0.5] * (5 if groups else 1)) * level.value + x
        m.output(Output.CURRENT, sum(level.value for level in levels[::50]))
        with m.when(sum(level.value for level in levels)):
            pass
    return compile_program(m)


def test_a_loop_is_one_copy_of_the_code_and_as_fast_as_straight_code():
    lone, looped = smoothing(()), smoothing(GROUPS)
    assert len(looped.words) == len(lone.words) + 1
    assert looped.setting_words == 0
    assert looped.worst_set.cycles <= 3 * (lone.worst_cycles + 8)
    assert Op.NEXT not in {word.op for word in lone.instructions}


def test_what_is_a_phases_own_cannot_be_used_outside_its_loop():
    m = Machine(GROUPS)
    state, array, total = m.state("flux"), m.array(4), m.local()
    for misuse in (
        lambda: state.value,
        lambda: array[0],
        lambda: m.input(Input.SAMPLE),
        lambda: m.output(Output.REAL, 1),
        lambda: total.value + m.setting([1, 2, 3, 4, 5]),
    ):
        with pytest.raises(NameError, match="each_phase"):
            misuse()
    total.value += m.setting([1, 2, 1, 4, 1])  # the same throughout the set
    with pytest.raises(ValueError, match="each channel"):
        m.setting([1, 2, 3])
    with m.each_phase():
        inner = state.value + 1
        with pytest.raises(SyntaxError, match="nest"), m.each_phase():
            pass
    with pytest.raises(NameError, match="local"):
        total.value = inner


def written_for_one_channel(m, gain, x):
    """Gains of 0 and 1 would be folded away, 3 meets another constant, and above 5 the operations differ."""
    level, table = m.state(), m.table([gain, 3, -gain, 2 * gain])
    level.value = where(x > 3, gain * x + level.value, x - gain) if gain <= 5 else level.value - gain * x
    return [level.value, table[x], gain]


@pytest.mark.parametrize("gains", [(0, 1, 3, 0, -1), (2, 2, 2, 9, 2), (1, 7, 0, 0, 8)])
def test_code_for_one_channel_serves_channels_that_differ(gains):
    def compiled(groups, parameters):
        m = Machine(groups)
        with m.each_phase():
            results = for_each_channel(m, written_for_one_channel, parameters, [m.input(Input.SAMPLE)])
            for port, result in zip(Output, results, strict=False):
                m.output(port, result)
        return compile_program(m)

    together = run(compiled(GROUPS, gains))
    for k in (0, 1, 2, 4):
        alone = run(compiled((), gains[k : k + 1]), SAMPLES[:, k : k + 1], [Group((0,))])
        np.testing.assert_array_equal(together[:, k], alone[:, 0])


@pytest.mark.parametrize("samples", [0, 1, 23, 24, 90])
def test_values_and_flags_are_held_back_and_a_wrong_word_is_shifted_out(samples):
    m = Machine()
    x = m.input(Input.SAMPLE)
    m.output(Output.CURRENT, m.taps(x, samples)[-1])
    m.output(Output.REAL, delayed_flag(m, x > 0, samples))
    processor, codes = Processor(compile_program(m)), SAMPLES.ravel()
    inputs, want = np.c_[codes, np.zeros((len(codes), 3), int)], np.pad(codes, (samples, 0))[: len(codes)]
    np.testing.assert_array_equal(processor.run(inputs)[:, :2].T, [want, want > 0])
    processor.state[:] = -3e30
    np.testing.assert_array_equal(processor.run(inputs)[samples:, 1], want[samples:] > 0)
