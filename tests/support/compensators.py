"""Cases and runs for the tests of the two published compensators."""

from dataclasses import dataclass, replace

import numpy as np

from ctsat.golden import core
from ctsat.sim.plant import CORES, Acquisition, Circuit, Feeder, Grid, Scenario, Stage, fault, simulate
from ctsat.spec.formats import Status
from ctsat.spec.image import configure

GRID = Grid(50)
LOAD = Stage(0, rms=3, angle=0)
START = 0.0603


def through_ct(primary, cycle=32, duration=0.2, core="power", volts=300, inductance=0.0, remanence=0.0, **adc):
    circuit = Circuit(CORES[core](), volts, 4.0, inductance, 50, remanence)
    return simulate(Scenario(primary, circuit, Acquisition(rate=50 * cycle, **adc), duration, START, fault_rms=60))


def offset_fault(*later, rms=60, angle=0, **circuit):
    return through_ct(Feeder(GRID, LOAD, fault(GRID, START, rms, 20, angle), *later), **circuit)


@dataclass
class Run:
    """Rows line up with the input, less the last `delay`, for which nothing came out."""

    results: np.ndarray
    step: float
    delay: int

    @property
    def current(self):
        return self.results["compensated"] * self.step

    @property
    def phasor(self):
        return (self.results["real"] + 1j * self.results["imaginary"]) * self.step

    def has(self, status: Status):
        return self.results["status"] & status.value != 0


def run_codes(codes, settings):
    image = configure(settings)
    results = core.run(image, np.asarray(codes, np.int32)[:, None])[image.delay :, 0]
    return Run(results, settings.amperes_per_code, image.delay)


def run(case, method, **changes):
    return run_codes(case.codes, replace(case.settings(method), **changes))


def nrms(case, current, first=None, cycles=5):
    """Shi's equation 15, in per cent."""
    first = case.start if first is None else first
    span = slice(first, first + int(cycles * case.cycle))
    return 100 * np.sqrt(np.mean((current[span] - case.primary[span]) ** 2)) / np.ptp(case.primary[span])
