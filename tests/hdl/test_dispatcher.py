"""Sets in Amaranth's simulator: samples that are missing or out of turn, a stalled sink, and damage."""

import random
from dataclasses import replace

from ctsat.firmware.compiler import compile_program
from ctsat.firmware.isa import Aligned, Input, Output, Residual
from ctsat.firmware.language import Machine
from ctsat.hdl.core import Core
from ctsat.spec.bay import Bay, BayChannel, PhaseSet
from ctsat.spec.formats import Status
from ctsat.spec.image import bay_image_of
from ctsat.spec.settings import Settings
from support.core_ports import load, send, simulate

GAINS = [2, 3, 5, 7, 0, 11]
GOOD, PASSED, FAILED = Status.COMPENSATED, Status.UNSURE, Status.WATCHDOG


def running_sums():
    """Channels 0, 2 and 3 are a set, 4 its derived residual, and 1 and 5 are lone. Each gives gain times sum."""
    channels = tuple(BayChannel(str(k), Settings(4000, method="none")) for k in range(6))
    bay = Bay(channels, (PhaseSet("feeder", (0, 2, 3), 4, derived=True),))
    m = Machine(bay.groups)
    total, own = m.local(), m.state("sum")
    with m.each_phase():
        own.value += m.input(Input.SAMPLE)
        total.value += m.input(Aligned.SAMPLE)
        m.output(Output.CURRENT, own.value * m.setting(GAINS))
        m.output(Output.REPLACE, 1)
    with m.residual():
        m.output(Residual.MEASURED, total.value)
    return bay_image_of(compile_program(m), 0, bay)


IMAGE = running_sums()


def play(script, image=IMAGE):
    core, rng, results = Core(6, built_in=image, program_words=64, detectors=()), random.Random(0), []

    async def sink(ctx):
        while True:
            ctx.set(core.results.ready, rng.random() < 0.2)
            *_, passed, beat = await ctx.tick().sample(core.results.valid & core.results.ready, core.results.payload)
            if passed:
                results.append((beat.channel, beat.compensated, beat.status))

    async def bench(ctx):
        async def offer(channels, wanted=None, sample=1):
            """The same sample for each; returns the results, once there are as many as wanted."""
            results.clear()
            for channel in channels:
                await send(ctx, core.samples, {"channel": channel, "sample": sample})
            for _ in range(3000):
                if len(results) == (len(channels) if wanted is None else wanted):
                    break
                await ctx.tick()
            return results

        await script(ctx, core, offer)

    simulate(core, bench, background=[sink])


def frame(*sums):
    return [(k, 3, 0) if k == 4 else (k, GAINS[k] * total, GOOD) for k, total in enumerate(sums)]


def test_a_set_that_lacks_a_sample_passes_as_measured_and_the_next_frame_is_whole():
    async def script(ctx, core, offer):
        assert await offer(range(6)) == frame(1, 1, 1, 1, 0, 1)
        lacks_the_first = await offer(range(1, 6))
        assert lacks_the_first == [(1, 6, GOOD), (2, 1, PASSED), (3, 1, PASSED), (4, 0, PASSED), (5, 22, GOOD)]
        lacks_a_middle_one = await offer([0, 1, 3, 4])
        assert lacks_a_middle_one == [(0, 1, PASSED), (1, 9, GOOD), (3, 1, PASSED), (4, 0, PASSED)]
        assert await offer([0, *range(6)]) == [(0, 1, PASSED), *frame(2, 4, 2, 2, 0, 3)]

    play(script)


def test_a_new_image_does_not_wait_for_the_rest_of_a_set():
    async def script(ctx, core, offer):
        await offer(range(6))
        results = await offer(range(3), wanted=0)
        assert await load(ctx, core, IMAGE)
        assert results == [(0, 1, PASSED), (1, 6, GOOD), (2, 1, PASSED)]
        assert await offer([3, 4, 5, *range(6)], wanted=6) == frame(1, 1, 1, 1, 0, 1)

    play(script)


def test_damage_to_one_phase_restarts_its_set_with_its_settings_and_no_other_channel():
    program = IMAGE.program

    async def script(ctx, core, offer):
        await offer(range(6))
        for count, word in ((2, 0), (4, program.state_words)):  # the set's last phase: its state, then its setting
            address = program.data_words(3) + word
            for copy in core.processor.datapath.memory.copies:
                ctx.set(copy[address], ctx.get(copy[address]) ^ 1 << 20)
            lone = [(k, GAINS[k] * count, GOOD) for k in (1, 5)]
            assert await offer(range(6)) == sorted([*lone, *((k, int(k != 4), FAILED) for k in (0, 2, 3, 4))])
            assert await offer(range(6)) == frame(1, count + 1, 1, 1, 0, count + 1)

    play(script)


def test_a_set_has_a_cycle_limit_of_its_own():
    tight = replace(IMAGE, registers={**IMAGE.registers, "set_cycle_limit": IMAGE.program.worst_set.cycles - 1})

    async def script(ctx, core, offer):
        assert [status for *_, status in await offer(range(6))] == [FAILED, GOOD, FAILED, FAILED, FAILED, GOOD]

    play(script, tight)


def test_what_is_sent_for_a_derived_residual_does_not_mark_it_as_clipped():
    async def script(ctx, core, offer):
        await offer(range(6))
        results = await offer([3, 4, 5], sample=(1 << 17) - 1)
        assert [status for *_, status in results] == [PASSED | Status.CLIPPED, PASSED, GOOD | Status.CLIPPED]

    play(script)
