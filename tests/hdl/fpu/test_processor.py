"""The unit in Amaranth's simulator, where its memories can be damaged: timing, parity and the watchdog."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth.sim import Simulator

from ctsat.firmware.compiler import compile_program
from ctsat.firmware.isa import Input, Op, Output
from ctsat.firmware.language import Machine
from ctsat.golden import core as golden
from ctsat.hdl.core import Core
from ctsat.spec.formats import Status
from ctsat.spec.image import image_of
from ctsat.spec.settings import Settings


def running_sum():
    """The sum so far, and 1000 more just after a 5: that goes through an array, so that LOAD is checked too."""
    m = Machine()
    total, kept = m.state("total"), m.array(1, "kept")
    x = m.input(Input.SAMPLE)
    total.value += x
    with m.when(x > 100), m.repeat(3):
        total.value += 1
    m.output(Output.CURRENT, total.value + 1000 * kept[0])
    m.output(Output.REPLACE, 1)
    kept[0] = x == 5
    return image_of(compile_program(m), 0, Settings(4000, method="none"), channels=3)


def simulate(image, script):
    core = Core(3, built_in=image, program_words=64, detectors=("diff3",))

    async def bench(ctx):
        async def step(channel, sample):
            ctx.set(core.samples.payload, {"channel": channel, "sample": sample})
            ctx.set(core.samples.valid, 1)
            await ctx.tick().until(core.samples.ready)
            ctx.set(core.samples.valid, 0)
            (result,) = await ctx.tick().sample(core.results.payload).until(core.results.valid)
            return result.compensated, result.status

        ctx.set(core.results.ready, 1)
        await script(ctx, core.processor, step)

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def flip(ctx, memory, address, bit):
    ctx.set(memory[address], ctx.get(memory[address]) ^ 1 << bit)


def test_a_damaged_word_passes_the_measurement_once_and_restarts_only_that_channel():
    image = running_sum()
    program = image.program
    second_channel = program.data_words(1)

    async def script(ctx, processor, step):
        copies, others = processor.datapath.memory.copies, 0
        damage = [(second_channel + program.state_names.index(name), bit) for name, bit in (("total", 3), ("kept", 34))]
        assert await step(0, 0) == (0, Status.COMPENSATED)
        assert await step(2, 30) == (30, Status.COMPENSATED)
        for address, bit in damage:
            assert (await step(1, 5))[1] == Status.COMPENSATED
            for copy in copies:
                flip(ctx, copy, address, bit)
            others += 7
            assert await step(0, 7) == (others, Status.COMPENSATED)
            assert await step(1, 9) == (9, Status.WATCHDOG)
            assert await step(1, 2) == (2, Status.COMPENSATED)
        assert await step(0, 1) == (others + 1, Status.COMPENSATED)
        assert await step(2, 1) == (31, Status.COMPENSATED)

        # A constant, in one copy only, is mended by the same restart.
        flip(ctx, copies[1], 1, 12)
        assert await step(1, 4) == (4, Status.WATCHDOG)
        assert await step(0, 1) == (others + 2, Status.COMPENSATED)

    simulate(image, script)


@pytest.mark.parametrize("where", ["operand", "halt", "constant"])
def test_with_a_damaged_program_the_measurement_passes(where):
    image = running_sum()
    last_sum = max(k for k, word in enumerate(image.program.instructions) if word.op is Op.ADD)
    address, bit = {"operand": (image.program.entry, 22), "halt": (last_sum, 35), "constant": (1, 20)}[where]

    async def script(ctx, processor, step):
        (halves,) = processor.sequencer.memory.pages
        upper, place = divmod(bit, halves[0].shape)
        flip(ctx, halves[upper], address, place)
        assert [await step(0, 300), await step(1, 600)] == [(300, Status.WATCHDOG), (600, Status.WATCHDOG)]

    simulate(image, script)


def test_the_watchdog_stops_a_run_one_cycle_over_its_limit():
    image = running_sum()
    assert golden.run(image, np.array([[101, 0, 0]]))["compensated"][0, 0] == 104
    tight = replace(image, registers={**image.registers, "cycle_limit": image.program.worst_cycles - 1})

    async def script(ctx, processor, step):
        assert await step(0, 50) == (50, Status.COMPENSATED)
        assert await step(0, 101) == (101, Status.WATCHDOG)
        assert await step(0, 20) == (20, Status.COMPENSATED)

    simulate(tight, script)
