"""The core's ports in Amaranth's simulator: gaps, back-pressure, and images that arrive while samples flow."""

import random
from dataclasses import replace

import numpy as np
import pytest

from ctsat.firmware.compiler import compile_program
from ctsat.firmware.isa import Input, Output
from ctsat.firmware.language import Machine
from ctsat.golden import core as golden
from ctsat.hdl.core import Core
from ctsat.spec.formats import RESULT
from ctsat.spec.image import image_of
from ctsat.spec.settings import Settings
from support.core_ports import load, send, simulate

SETTINGS = Settings(4000, method="none", detector="diff3")


def smoothing(gain, channels, delay=0, settings=SETTINGS, stages=1):
    m = Machine()
    x = m.input(Input.SAMPLE)
    for _ in range(stages):
        level = m.state()
        x = level.value = gain * level.value + x
    m.output(Output.CURRENT, x)
    m.output(Output.REPLACE, 1)
    return image_of(compile_program(m), delay, settings, channels)


@pytest.mark.parametrize("processor", [True, False])
def test_an_image_takes_over_between_whole_results_and_from_channel_zero(processor):
    old, new = smoothing(0.5, channels=2, delay=1), smoothing(-0.25, channels=3)
    core = Core(3, built_in=old, program_words=64, detectors=("diff3",), processor=processor)
    rng, codes = random.Random(1), np.random.default_rng(1).integers(-9999, 9999, (14, 4))
    taken, results = {old: [], new: []}, {old: [], new: []}

    def active(ctx):
        return old if ctx.get(core.checksum) == old.checksum else new

    async def source(ctx):
        for (row, channel), code in np.ndenumerate(codes):
            await ctx.tick().repeat(rng.choice([1, 1, 30]))
            await send(ctx, core.samples, {"channel": channel, "sample": int(code)})
            taken[active(ctx)].append((row, channel))
        await ctx.tick().repeat(600)

    async def sink(ctx):
        while True:
            ctx.set(core.results.ready, rng.random() < 0.03)
            *_, passed, beat = await ctx.tick().sample(core.results.valid & core.results.ready, core.results.payload)
            if passed:
                results[active(ctx)].append((beat.channel, *(beat[name] for name in RESULT.names)))

    async def host(ctx):
        while len(results[old]) < 5:
            await ctx.tick()
        for address, data in new.writes[:-1]:
            await send(ctx, core.writes, {"address": address, "data": data})
        while taken[old][-1][1] != 0:  # so that the switch cuts a frame in two
            await ctx.tick()
        await send(ctx, core.writes, dict(zip(("address", "data"), new.writes[-1], strict=True)))

    simulate(core, source, host, background=[sink])
    assert taken[new][0][1] != 0
    for image, beats in taken.items():
        rows = [row for row, channel in beats if channel == 0]
        want = golden.run(image, codes[rows, : image.channels], processor)
        used = [(row - rows[0], channel) for row, channel in beats if row >= rows[0] and channel < image.channels]
        assert len(used) > 5
        assert results[image] == [(channel, *want[row, channel].tolist()) for row, channel in used]


def test_an_image_that_the_core_cannot_run_is_rejected():
    core = Core(2, program_words=16, detectors=("diff3",))

    async def host(ctx):
        assert not await load(ctx, core, smoothing(0.5, channels=3))
        assert not await load(ctx, core, smoothing(0.5, 2, settings=replace(SETTINGS, detector="seo")))
        assert not await load(ctx, core, smoothing(0.5, 2, stages=12))
        assert ctx.get(core.active_channels) == 0
        assert await load(ctx, core, image := smoothing(0.5, 2))
        await ctx.tick()
        assert (ctx.get(core.active_channels), ctx.get(core.checksum)) == (2, image.checksum)

    simulate(core, host)
