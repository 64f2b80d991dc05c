import numpy as np
import pytest

from ctsat.golden import detect
from ctsat.hdl.detect import FrontEnd
from ctsat.spec.settings import DETECTORS
from support.fixed_cores import detector_input, detector_registers, front_end_beats
from support.streams import exchange, simulate

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")


async def configure(ctx, front_end, registers):
    ctx.set(front_end.settings, registers)
    ctx.set(front_end.clear, 1)
    await ctx.tick()
    ctx.set(front_end.clear, 0)


async def expect(ctx, front_end, registers, channels, flow="both"):
    beats, expected = front_end_beats(registers, channels)
    results, latencies = await exchange(ctx, front_end.samples, front_end.detections, beats, flow)
    assert results == expected
    assert max(latencies) <= front_end.latency
    return results, latencies


def test_each_detector_in_turn_equals_the_model_and_leaves_nothing_behind():
    front_end, random = FrontEnd(2), np.random.default_rng(0)

    async def testbench(ctx):
        for name in (*DETECTORS, "moment"):
            registers = detector_registers(name, 18, 16)
            await configure(ctx, front_end, registers)
            results, _ = await expect(ctx, front_end, registers, [detector_input(random, 50, 18, 16) for _ in "ab"])
            assert any(result["saturated"] for result in results) == (name != "auto")

    simulate(front_end, testbench)


def test_the_stated_latency_is_reached_with_the_longest_window():
    front_end, registers = FrontEnd(1), detector_registers("moment", 18, 96) | {"window": 15}

    async def testbench(ctx):
        await configure(ctx, front_end, registers)
        _, latencies = await expect(ctx, front_end, registers, [np.arange(3)])
        assert set(latencies) == {front_end.latency} == {60}

    simulate(front_end, testbench)


@pytest.mark.parametrize("detectors", [(), ("lifting",)])
def test_a_detector_that_was_left_out_only_marks_clipping(detectors):
    front_end = FrontEnd(1, detectors)
    codes = np.array([0, 999, 1000, -999, -1000, 131071, -131072])

    async def testbench(ctx):
        await configure(ctx, front_end, detector_registers("seo", 18, 16) | {"clip_level": 1000})
        results, _ = await expect(ctx, front_end, detector_registers("auto", 18, 16) | {"clip_level": 1000}, [codes])
        assert [result["clipped"] for result in results] == [0, 0, 1, 0, 1, 1, 1]

    simulate(front_end, testbench)


@pytest.mark.parametrize("wait", [0, 1, 9, 30])
def test_a_clear_during_a_beat_waits_for_it(wait):
    front_end, registers = FrontEnd(1, ("diff3",)), detector_registers("diff3", 18, 16)

    async def testbench(ctx):
        await configure(ctx, front_end, registers)
        ctx.set(front_end.samples.payload.sample, 5000)
        ctx.set(front_end.samples.valid, 1)
        await ctx.tick()
        ctx.set(front_end.samples.valid, 0)
        for _ in range(wait):
            await ctx.tick()
        await configure(ctx, front_end, registers)
        await ctx.tick().repeat(front_end.latency)
        assert ctx.get(front_end.detections.valid)
        ctx.set(front_end.detections.ready, 1)
        await ctx.tick()
        await expect(ctx, front_end, registers, [np.array([1, 2])], "steady")

    simulate(front_end, testbench)


@pytest.mark.parametrize("detectors", [("fourier",), ("seo", "seo"), ("auto",)])
def test_unknown_or_repeated_detectors_are_refused(detectors):
    with pytest.raises(ValueError, match="once each"):
        FrontEnd(1, detectors)


def test_the_settings_are_the_models_registers():
    assert [name for name, _ in FrontEnd(1).settings.shape()] == [register.name for register in detect.REGISTERS]
