"""The crossings alone, between unrelated clocks. tests/boards/test_ethernet.py has them in a board."""

import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from ctsat.hdl.ethernet.crossing import FromCore, ToCore


def simulate(part, sync_mhz, *benches):
    m = Module()
    m.domains.sync, m.domains.rmii, m.submodules.part = ClockDomain("sync"), ClockDomain("rmii", reset_less=True), part
    simulator = Simulator(m)
    simulator.add_clock(1e-6 / sync_mhz)
    simulator.add_clock(20.01e-9, domain="rmii")
    for bench in benches:
        simulator.add_testbench(bench)
    simulator.run_until(30e-6)


async def give(ctx, port, payloads, domain="sync"):
    for payload in payloads:
        ctx.set(port.payload, payload)
        ctx.set(port.valid, 1)
        await ctx.tick(domain)
        ctx.set(port.valid, 0)


async def take(ctx, port, count, domain):
    taken = []
    for _ in range(count):
        ctx.set(port.ready, 1)
        taken += await ctx.tick(domain).sample(port.payload).until(port.valid)
        ctx.set(port.ready, 0)
    return taken


@pytest.mark.parametrize("sync_mhz", [24, 120])
def test_a_frame_crosses_whole_whichever_half_comes_last(sync_mhz):
    part, heard = FromCore(), []

    async def core(ctx):
        ctx.set(part.sampling, 1)
        ctx.set(part.last_channel, 2)
        for frame in range(4):
            ctx.set(part.stamp, {"count": frame, "synch": 2, "failed": frame == 3})
            inputs = (part.inputs, [{"channel": k, "sample": -10 * frame - k} for k in range(8)])
            results = (part.results, [{"channel": k, "compensated": 10 * frame + k, "status": k} for k in range(3)])
            for half in (inputs, results)[:: 1 - 2 * (frame % 2)]:
                await give(ctx, *half)
                await ctx.tick().repeat(sync_mhz)

    async def station(ctx):
        ctx.set(part.rmii_restart, 1)  # the first frame is missed, as by a PHY whose clock starts late
        await ctx.delay(2.5e-6)
        ctx.set(part.rmii_restart, 0)
        for _ in range(3):
            values, verdicts = await take(ctx, part.sampled, 8, "rmii"), await take(ctx, part.verdicts, 3, "rmii")
            heard.append([(v.position, v.value, v.count, v.synch, v.quality) for v in values])
            heard.append([(v.compensated, v.status) for v in verdicts])
        await ctx.delay(3e-6)
        heard.append(ctx.get(part.sampled.valid))

    simulate(part, sync_mhz, core, station)
    assert heard.pop() == 0  # nothing more is offered
    assert heard[::2] == [[(k, -10 * n - k, n, 2, 0x41 * (n == 3)) for k in range(8)] for n in (1, 2, 3)]
    assert heard[1::2] == [[(10 * n + k, k) for k in range(3)] for n in (1, 2, 3)]


@pytest.mark.parametrize("sync_mhz", [24, 120])
def test_samples_reach_the_core_once_and_not_across_a_restart(sync_mhz):
    part, frames = ToCore(), []

    async def station(ctx):
        for frame in range(3):
            await give(ctx, part.fed, [{"channel": k, "sample": -10 * frame - k} for k in range(4)], "rmii")
            ctx.set(part.awaiting, 1)
            await ctx.tick("rmii").repeat(100)
            ctx.set(part.awaiting, 0)

    async def core(ctx):
        ctx.set(part.last_channel, 3)
        ctx.set(part.restart, 1)
        await ctx.tick().repeat(sync_mhz)
        ctx.set(part.restart, 0)
        for _ in range(2):
            await ctx.tick().until(part.offering)
            ctx.set(part.taken, 1)
            await ctx.tick()
            ctx.set(part.taken, 0)
            frames.append([(each.channel, each.sample) for each in await take(ctx, part.samples, 4, "sync")])
        await ctx.delay(3e-6)
        frames.append(ctx.get(part.offering))

    simulate(part, sync_mhz, station, core)
    assert frames.pop() == 0
    assert frames == [[(k, -10 * n - k) for k in range(4)] for n in (1, 2)]
