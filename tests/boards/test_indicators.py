"""The lamps' times, in frames, as docs/boards.md states them."""

from itertools import groupby

import pytest

from ctsat.boards.indicators import Indicators
from ctsat.spec.formats import Status
from support.streams import simulate


def runs(pin, frames, status_of_second_frame=0):
    """The pin after each frame of two channels, as (level, length) pairs."""
    indicators, levels = Indicators(2), []

    async def testbench(ctx):
        ctx.set(indicators.sampling, 1)
        for frame in range(frames):
            ctx.set(indicators.results.valid, 1)
            for channel, status in enumerate([0, status_of_second_frame if frame == 1 else 0]):
                ctx.set(indicators.results.payload, {"channel": channel, "status": status})
                await ctx.tick()
            ctx.set(indicators.results.valid, 0)
            await ctx.tick().repeat(4)
            levels.append(ctx.get(getattr(indicators, pin)))

    simulate(indicators, testbench)
    return [(level, len(list(run))) for level, run in groupby(levels)]


def test_the_heartbeat_changes_every_2048_frames():
    assert runs("heartbeat", 4100) == [(0, 2047), (1, 2048), (0, 5)]


def test_the_saturation_lamp_stays_lit_for_1023_frames_after_the_flag():
    assert runs("saturation", 1030, Status.SATURATED.value) == [(0, 1), (1, 1 + 1023), (0, 5)]


@pytest.mark.parametrize(
    ("status", "expected"), [(Status.WATCHDOG, [(1, 1), (0, 255), (1, 4)]), (~Status.WATCHDOG, [(1, 260)])]
)
def test_of_the_status_bits_only_the_watchdog_makes_it_unhealthy(status, expected):
    assert runs("healthy", 260, status.value) == expected


def test_the_sign_of_life_changes_with_every_frame_but_only_while_healthy():
    assert runs("alive", 6) == [(1, 1), (0, 1)] * 3
    assert runs("alive", 260, Status.WATCHDOG.value)[:3] == [(1, 1), (0, 255), (1, 1)]
