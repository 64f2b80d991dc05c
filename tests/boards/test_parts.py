"""A part of the test's own, plugged into a top level."""

import dataclasses

from amaranth.hdl import Module, Signal

from ctsat.boards import top as top_level
from ctsat.boards.part import Part
from ctsat.boards.parts import parts_of
from ctsat.spec.link.setup import usual_setup
from support.boards import ICEBREAKER
from support.streams import simulate

PERIOD = 700


class Pacer(Part):
    def __init__(self):
        super().__init__("pacing")

    def elaborate(self, platform):
        m = Module()
        timer = Signal(range(PERIOD))
        m.d.sync += timer.eq((timer + 1) % PERIOD)
        m.d.comb += [self.pacing.paces.eq(1), self.pacing.all_inputs.eq(1), self.pacing.tick.eq(timer == PERIOD // 2)]
        return m


def test_a_part_paces_the_adc_and_sees_every_input_but_the_core_gets_only_its_own(monkeypatch):
    pacer, seen = Pacer(), {"frames": [], "inputs": [], "results": []}
    monkeypatch.setattr(top_level, "parts_of", lambda *both: parts_of(*both) | {"pacer": pacer})
    board = dataclasses.replace(ICEBREAKER, parts=())
    top = top_level.Top(board, dataclasses.replace(usual_setup(board), channels=1))

    async def testbench(ctx):
        for cycle in range(3 * PERIOD + PERIOD // 2):
            await ctx.tick()
            for name, beats in seen.items():
                tap = getattr(pacer.taps, name)
                if ctx.get(tap.valid):
                    beats.append(cycle if name == "frames" else ctx.get(tap.payload.channel))

    simulate(top, testbench)
    assert [cycle - seen["frames"][0] for cycle in seen["frames"]] == [0, PERIOD, 2 * PERIOD]
    assert seen["inputs"] == list(range(8)) * 3 and seen["results"] == [0] * 3
