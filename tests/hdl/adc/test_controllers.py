"""Each controller against the pin-level model of its part."""

import numpy as np
import pytest
from amaranth.hdl import Cat
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from ctsat.hdl.adc.acquisition import CONTROLLERS
from ctsat.sim.adc.part import Fault, Part
from ctsat.spec.link.packets import Health

RATE = 2000  # of the rows that the model plays


def convert(name, clock_hz, signal, faults, true_clock_hz=None):
    """One conversion for each row and fault. Returns the part and a (codes, fault) for each."""
    controller, part = CONTROLLERS[name](clock_hz), Part(name)
    part.play(signal, RATE)
    members = controller.PINS.members.items()
    outputs, inputs = (Cat(getattr(controller.pins, p) for p, kind in members if kind.flow == to) for to in (Out, In))
    conversions = []

    async def bench(ctx):
        now = 0.0

        async def cycle():
            nonlocal now
            now += 1e9 / (true_clock_hz or clock_hz)
            ctx.set(inputs, part.sense(now))
            await ctx.tick()
            part.drive(now, ctx.get(outputs))

        for row, fault in enumerate(faults):
            while not ctx.get(controller.idle) or not ctx.get(controller.awake):
                await cycle()
            now = max(now, (row + 0.6) * 1e9 / RATE)  # nothing moves while it is idle
            part.fail(fault)
            await cycle()
            codes, verdicts, busy = {}, [], 0
            ctx.set(controller.start, 1)
            while not busy or not ctx.get(controller.idle):
                await cycle()
                ctx.set(controller.start, 0)
                busy += 1
                assert busy <= controller.worst_cycles + 1
                if ctx.get(controller.codes.valid):
                    codes[ctx.get(controller.codes.payload.channel)] = ctx.get(controller.codes.payload.code)
                if ctx.get(controller.done):
                    verdicts.append(ctx.get(controller.fault))
            (verdict,) = verdicts
            conversions.append(([codes[k] for k in sorted(codes)], verdict))

    simulator = Simulator(controller)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return part, conversions


def rows(name, count):
    signal = np.random.default_rng(1).uniform(-1, 1, (count, Part(name).converter.channels))
    signal[0, :2] = -1, 1
    return signal


@pytest.mark.parametrize("clock_hz", [12e6, 24e6, 125e6])
@pytest.mark.parametrize("name", CONTROLLERS)
def test_it_reads_every_code_and_breaks_no_rule(name, clock_hz):
    signal = rows(name, 2)
    part, conversions = convert(name, clock_hz, signal, [Fault.NONE] * 2)
    assert conversions == [(codes, 0) for codes in part.converter.quantise(signal).tolist()]
    assert part.violations == []


@pytest.mark.parametrize(
    ("name", "fault", "health"),
    [
        ("ad7606", Fault.STUCK_BUSY, Health.STUCK),
        ("ad7606", Fault.DEAD, Health.DEAD),
        ("ad7606", Fault.WRONG_TAG, Health.WRONG_TAG),
        ("max11125", Fault.DEAD, Health.DEAD),
        ("max11125", Fault.WRONG_TAG, Health.WRONG_TAG),
        ("ad7476a", Fault.DEAD, Health.DEAD),
    ],
)
def test_it_names_a_fault_and_the_next_conversion_is_good(name, fault, health):
    signal = rows(name, 4)
    part, conversions = convert(name, 12e6, signal, [Fault.NONE, fault, fault, Fault.NONE])
    assert [verdict for _, verdict in conversions] == [0, health, health, 0]
    assert conversions[-1][0] == part.converter.quantise(signal)[-1].tolist()
    assert part.violations == []


@pytest.mark.parametrize("name", CONTROLLERS)
def test_the_model_catches_a_controller_that_is_clocked_too_fast(name):
    signal = rows(name, 1)
    true_clock_hz = 100e6 if name == "max11125" else 90e6  # its controller leaves the widest margin
    part, conversions = convert(name, 50e6, signal, [Fault.NONE], true_clock_hz=true_clock_hz)
    assert any("SCLK is too fast" in violation for violation in part.violations)
    if name != "ad7606":  # whose data still arrive in time
        assert conversions != [(part.converter.quantise(signal)[0].tolist(), 0)]
