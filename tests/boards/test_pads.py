"""Pads and start-up cells must survive the tools: the routed configuration is what the chip obeys."""

import re

import pytest
from amaranth.hdl import Elaboratable, Module, Signal
from amaranth.lib import io

from ctsat.boards.board import find
from ctsat.boards.flow import place_and_route, synthesise
from ctsat.boards.toolchain import run_tool

BOARD = find("ulx3s")


class Blinker(Elaboratable):
    def elaborate(self, platform):
        m, count = Module(), Signal(8)
        BOARD.chip.clock(m, platform, 120_000_000)
        BOARD.chip.claim_pads(m, platform, BOARD.idle_pads)
        BOARD.chip.flash_clock(m, count[3])
        m.submodules.led = led = io.Buffer("o", platform.request("led", 0, dir="-"))
        m.d.sync += count.eq(count + 1)
        m.d.comb += led.o.eq(count[-1])
        return m


@pytest.mark.slow
def test_the_ulx3s_idle_pads_keep_their_pulls_and_its_clock_is_gated(tmp_path):
    platform = BOARD.devices["25F"]()
    plan = platform.prepare(Blinker(), "top")
    for name in ("top.il", "top.lpf"):
        (tmp_path / name).write_text(plan.files[name])
    synthesise(tmp_path, BOARD.chip.family)
    timing = place_and_route(tmp_path, BOARD.chip.family, BOARD.chip.route_options(platform), clock_mhz=120)
    run_tool(BOARD.chip.packer, BOARD.chip.packer_arguments, tmp_path)
    assert timing.fmax_mhz > 120 and not timing.other_clocks

    pulls = {ball: pull for pull, balls in BOARD.idle_pads.items() for ball in balls.split()}
    assert [pulls[ball] for ball in ("L2", "F1", "J5")] == ["UP"] * 3  # the ESP32's GPIO0 and enable, old and new
    header = platform.connectors["gpio", 0].mapping
    assert {pulls[header[f"{pin}{side}"]] for pin in range(14, 18) for side in "+-"} == {"NONE"}
    config = (tmp_path / "top.config").read_text()
    routed = re.findall(r"PULLMODE (\w+)", config)
    assert routed.count("UP") == list(pulls.values()).count("UP") and routed.count("NONE") >= 8
    assert all("PLL" in source for source in re.findall(r"DCC\w+CLKI (\w+)", config))
    assert re.search(r"DCC_\w+\.MODE DCCA", config) and "CCLK.MODE USRMCLK" in config
