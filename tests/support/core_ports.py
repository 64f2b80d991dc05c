"""Drives the whole core's ports in Amaranth's simulator."""

from amaranth.sim import Simulator


async def send(ctx, stream, payload):
    ctx.set(stream.payload, payload)
    ctx.set(stream.valid, 1)
    await ctx.tick().until(stream.ready)
    ctx.set(stream.valid, 0)


async def load(ctx, core, image):
    """Whether it was applied."""
    for address, data in image.writes:
        await send(ctx, core.writes, {"address": address, "data": data})
    (applied,) = await ctx.tick().sample(core.applied).until(core.applied | core.rejected)
    return applied


def simulate(core, *benches, background=()):
    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    for bench in (*benches, *background):
        simulator.add_testbench(bench, background=bench in background)
    simulator.run()
