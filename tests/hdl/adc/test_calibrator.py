import numpy as np
from amaranth.sim import Simulator

from ctsat.hdl.adc.calibrator import Calibrator
from ctsat.spec.link.converters import Calibration


def test_it_equals_the_model_at_the_corners_and_between():
    rng = np.random.default_rng(2)
    cases = [
        (Calibration(gain, offset), code)
        for gain in (-1.999, -1, 0.25, 1, 1.999)
        for offset in (-0.5, 0, 0.5)
        for code in (-32768, -1, 0, 32767)
    ]
    for _ in range(120):
        calibration = Calibration(rng.uniform(0.25, 1.99) * rng.choice([-1, 1]), rng.uniform(-0.1, 0.1))
        cases.append((calibration, int(rng.integers(-32768, 32768))))
    calibrator = Calibrator()

    async def bench(ctx):
        for number, (calibration, code) in enumerate(cases):
            ctx.set(calibrator.calibration.as_value(), calibration.word)
            ctx.set(calibrator.codes.payload, {"channel": number % 8, "code": code})
            ctx.set(calibrator.codes.valid, 1)
            assert ctx.get(calibrator.codes.ready)
            await ctx.tick()
            ctx.set(calibrator.codes.valid, 0)
            await ctx.tick().repeat(Calibrator.CYCLES - 2 + number % 3)
            beat = ctx.get(calibrator.samples.payload)
            assert ctx.get(calibrator.samples.valid)
            assert (beat.channel, beat.sample) == (number % 8, calibration.apply(code)), (calibration, code)
            ctx.set(calibrator.samples.ready, 1)
            await ctx.tick()
            ctx.set(calibrator.samples.ready, 0)

    simulator = Simulator(calibrator)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
