"""What a whole board shows only when an APPLY happens to meet a frame. The rest is in tests/host/board."""

from amaranth.sim import Simulator

from ctsat.hdl.flash.store import Store


def test_no_byte_is_played_while_an_apply_waits():
    store = Store(clock_hz=1e6, build=0xFFFF_FFFF)  # so that a data line held high is a slot of this build

    async def bench(ctx):
        async def played(cycles):
            return sum([(await ctx.tick().sample(store.playback.octets.valid))[-1] for _ in range(cycles)])

        ctx.set(store.pins.cipo, 1)
        assert await played(700) > 2
        await ctx.tick().until(store.playback.octets.valid)
        ctx.set(store.playback.pause, 1)
        assert await played(200) <= 1  # the byte that was already under way
        ctx.set(store.playback.pause, 0)
        assert await played(200) > 2

    simulator = Simulator(store)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
