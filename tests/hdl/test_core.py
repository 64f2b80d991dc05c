"""The whole core under Verilator against its model: programs, timing, settings and reset."""

from dataclasses import replace

import numpy as np
import pytest

from ctsat.firmware import values
from ctsat.firmware.compiler import compile_program
from ctsat.firmware.isa import LATENCY, MAX_PROGRAM_WORDS, READS, Input, Instruction, Op, Output
from ctsat.firmware.language import Machine
from ctsat.golden import core as golden
from ctsat.hdl.core import Core
from ctsat.sim import rtl
from ctsat.spec import registers
from ctsat.spec.formats import FULL_SCALE_CODE, MAX_DELAY, Status
from ctsat.spec.image import CHANNEL_OVERHEAD_CYCLES, FRONT_END_CYCLES, image_of
from ctsat.spec.settings import Settings
from support import programs, softfloat

BARE = Settings(4000, method="none")


def random_image(seed, channels=1, delay=0, settings=BARE):
    statements = programs.random_statements(seed, programs.EXACT + programs.APPROXIMATE)
    return image_of(programs.compiled(statements), delay, settings, channels)


def noise(samples, channels=1, size=99, seed=0):
    return np.random.default_rng(seed).integers(-size, size, (samples, channels))


def assert_follows_model(core, codes):
    np.testing.assert_array_equal(core.feed(codes), golden.run(core.image, codes))


@pytest.mark.parametrize("count", [150, pytest.param(3000, marks=pytest.mark.slow)])
def test_random_programs_give_the_models_bits_in_the_models_time(count):
    core = rtl.Simulator(random_image(0))
    for seed in range(count):
        core.load(image := random_image(seed, channels=1 + seed % 8, delay=seed % 5))
        codes, model = noise(8, image.channels, seed=seed), golden.Model(image)
        np.testing.assert_array_equal(core.feed(codes), model.feed(codes), f"seed {seed}")
        longest = max(channel.processor.most_cycles for channel in model.channels)
        assert longest <= image.program.worst_cycles
        assert np.diff(core.result_cycles).max() <= max(longest + CHANNEL_OVERHEAD_CYCLES, FRONT_END_CYCLES)


@pytest.mark.parametrize("op", [op for op in LATENCY if op not in (Op.CONST, Op.LOAD, Op.STORE, Op.IN, Op.OUT)])
def test_every_bit_of_every_operation(op):
    rng = np.random.default_rng(op)
    a, b = softfloat.random_pairs(1024, seed=op)
    a[:300], b[:300] = np.array(softfloat.corner_pairs())[:, rng.integers(0, 100_000, 300)]
    b[300:340], a[340:380] = a[300:340], a[340:380] | 0xFF
    m = Machine()
    k, tables = m.input(Input.SAMPLE), [m.table(bits[:512].view(np.float32).tolist()) for bits in (a, b)]
    operands = [tables[0][k], -tables[1][k], abs(tables[1].at(k, 1))]
    result = m.record(op, *operands[: len(READS[op])])
    m.output(Output.REAL, (m.record(Op.MANTISSA, result) - 1.5) * 2**23)
    m.output(Output.IMAGINARY, m.record(Op.EXPONENT, result) - 1.5 * 2**23)
    m.output(Output.UNSURE, values.rough_reciprocal(result) < 0)  # sees the sign of a zero too
    m.output(Output.CURRENT, result)
    m.output(Output.REPLACE, 1)
    assert_follows_model(rtl.Simulator(image_of(compile_program(m), 0, BARE)), np.arange(512))


@pytest.mark.parametrize(("bits", "exponent", "fraction"), [(0x7FC0_0000, 254, 2**22 - 1), (0x0000_1234, 0, -(2**22))])
def test_a_constant_cannot_be_a_nan_or_subnormal(bits, exponent, fraction):
    m = Machine()
    m.output(Output.REAL, m.record(Op.EXPONENT, 42.0) - 1.5 * 2**23)
    m.output(Output.IMAGINARY, (m.record(Op.MANTISSA, 42.0) - 1.5) * 2**23)
    program = compile_program(m)
    words = [
        Instruction.constant(word.d, bits) if word == Instruction.constant(word.d, 0x4228_0000) else word
        for word in program.instructions
    ]
    image = image_of(replace(program, words=tuple(word.encode() for word in words)), 0, BARE)
    for engine in (golden, rtl):
        result = engine.run(image, [0])[0, 0]
        assert (result["real"], result["imaginary"]) == (exponent, fraction)


@pytest.mark.parametrize("delay", [0, 1, 97, MAX_DELAY])
def test_the_measurement_passes_bit_for_bit(delay):
    image = image_of(compile_program(Machine()), delay, BARE, channels=8)
    codes = noise(300, 8, FULL_SCALE_CODE)
    codes[5], codes[6] = -FULL_SCALE_CODE, FULL_SCALE_CODE - 1
    results = rtl.run(image, codes)
    np.testing.assert_array_equal(results, golden.run(image, codes))
    np.testing.assert_array_equal(results["compensated"], np.pad(codes, ((delay, 0), (0, 0)))[:300])
    assert (results["status"][delay + 5 : delay + 7] == Status.CLIPPED).all()


def test_the_model_gives_the_same_in_pieces():
    image, codes = random_image(3, 2, delay=9, settings=replace(BARE, detector="lifting")), noise(200, 2, 30_000)
    model = golden.Model(image)
    pieces = [model.feed(piece) for piece in np.split(codes, [0, 1, 4, 4, 90])]
    np.testing.assert_array_equal(np.concatenate(pieces), golden.run(image, codes))
    assert_follows_model(rtl.Simulator(image), codes)


def resummed(writes):
    return [*writes[:-1], (registers.APPLY, registers.checksum(writes[:-1]))]


SPOILED = {
    "lost": lambda writes: writes[:40] + writes[41:],
    "doubled": lambda writes: writes[:41] + writes[40:],
    "swapped": lambda writes: [*writes[:40], writes[41], writes[40], *writes[42:]],
    "changed": lambda writes: [*writes[:3], (writes[3][0], writes[3][1] ^ 1), *writes[4:]],
    "misaddressed": lambda writes: [*writes[:3], (writes[3][0] ^ 1, writes[3][1]), *writes[4:]],
    "unfinished": lambda writes: writes[:-1],
    "another version": lambda writes: resummed([(registers.BEGIN, registers.VERSION + 1), *writes[1:]]),
}


@pytest.mark.parametrize("spoil", SPOILED)
def test_a_spoiled_image_changes_nothing(spoil):
    old, new, codes = random_image(1, 2), random_image(2, 3, delay=2), noise(20, 2)
    core = rtl.Simulator(old)
    before = core.feed(codes[:10])
    assert not core.write(SPOILED[spoil](new.writes))
    np.testing.assert_array_equal(np.concatenate([before, core.feed(codes[10:])]), golden.run(old, codes))
    core.load(new)
    assert_follows_model(core, noise(10, 3))


def test_a_repeated_apply_does_not_switch_back_to_the_old_program():
    core = rtl.Simulator(random_image(1))
    core.load(random_image(2))
    assert not core.write(core.image.writes[-1:])
    assert_follows_model(core, noise(10))


@pytest.mark.parametrize("step", [7, pytest.param(1, marks=pytest.mark.slow)])
def test_a_reset_in_any_cycle_restarts_with_the_same_image(step):
    image = random_image(4, delay=3, settings=replace(BARE, detector="moment"))
    core, codes = rtl.Simulator(random_image(5)), noise(6, size=30_000)
    core.load(image)
    want = golden.run(image, codes)
    for cycles in range(0, image.cycles_per_frame + 2, step):
        core.wait(cycles, code=12_345)
        core.wait(1, reset=True)
        core.wait(cycles * 3)  # so that the second reset falls all through the restart
        core.wait(1, reset=True)
        np.testing.assert_array_equal(core.feed(codes), want, f"reset after {cycles} cycles")


def test_a_reset_costs_at_most_4100_cycles_even_with_memory_full_of_constants():
    m = Machine()
    tables = [m.table([float(size + k) for k in range(size)]) for size in (1024, 512, 256, 128, 64, 32, 16)]
    x = m.input(Input.SAMPLE)
    m.output(Output.REAL, sum(table[x] for table in tables))
    image = image_of(compile_program(m), 0, BARE)
    assert image.program.entry > 2032
    core = rtl.Simulator(image)
    core.feed([0])
    (before,) = core.result_cycles
    core.wait(1, reset=True)
    assert_follows_model(core, [3])
    assert core.result_cycles[0] - before <= 4100 + image.cycles_per_frame


def test_a_program_that_nearly_fills_the_memory_runs_in_either_bank():
    def summing(first):
        m = Machine()
        x, totals = m.input(Input.SAMPLE), [m.state() for _ in range(16)]
        for step in range(1300):
            with m.when(x > first + step % 7):
                totals[step % 16].value += x
        m.output(Output.REAL, sum(total.value for total in totals))
        return image_of(compile_program(m), 0, BARE)

    core = rtl.Simulator(summing(0))
    assert 0.8 * MAX_PROGRAM_WORDS < len(core.image.program.words) <= MAX_PROGRAM_WORDS
    assert_follows_model(core, noise(12, size=9))
    core.load(summing(2))
    assert_follows_model(core, noise(12, size=9))


def test_a_reset_abandons_a_half_written_image():
    core, writes = rtl.Simulator(random_image(1)), random_image(2).writes
    core.write(writes[:50])
    core.wait(1, reset=True)
    assert not core.write(writes[50:])
    assert_follows_model(core, noise(10))


@pytest.mark.slow
def test_waveforms_cover_the_samples_asked_for(tmp_path):
    image, codes = random_image(6), noise(9)
    np.testing.assert_array_equal(rtl.run(image, codes, (tmp_path / "x.vcd", 4, 5)), golden.run(image, codes))
    times = [int(line[1:]) for line in (tmp_path / "x.vcd").read_text().splitlines() if line.startswith("#")]
    assert 0 < (times[-1] - times[0]) / 10 <= 2 * image.cycles_per_frame


@pytest.mark.parametrize(
    "arguments",
    [{"channels": 0}, {"channels": 9}, {"program_words": 1000}, {"channels": 1, "built_in": random_image(0, 2)}],
)
def test_parameters_are_checked(arguments):
    with pytest.raises(ValueError, match=r"channels|power of two"):
        Core(**arguments)
