"""Runs the auto method's bit-exact model on simulated currents, and measures what it did."""

from dataclasses import dataclass

import numpy as np

from ctsat.golden import core
from ctsat.sim import plant
from ctsat.sim.plant.cores import hysteretic
from ctsat.spec.formats import FULL_SCALE_CODE, Status
from ctsat.spec.image import configure

LOAD = plant.Stage(0, 3.0, -25.0)
CYCLES_BEFORE = 3.2


@dataclass
class Outcome:
    """Amperes, sample by sample."""

    measured: np.ndarray
    current: np.ndarray
    phasor: np.ndarray  # complex and peak; its real part is the fundamental
    status: np.ndarray

    @classmethod
    def of(cls, results, settings):
        step = settings.amperes_per_code
        phasor = (results["real"] + 1j * results["imaginary"]) * step
        return cls(results["measured"] * step, results["compensated"] * step, phasor, results["status"])

    def has(self, bits):
        return (self.status & int(bits)) != 0

    @property
    def untouched(self):
        return not self.has(Status.SATURATED | Status.COMPENSATED).any() and (self.current == self.measured).all()


def run(case, settings=None):
    """Aligned with the case. For the look-ahead, its last samples are carried on."""
    settings = settings or case.settings()
    image, codes = configure(settings), list(case.codes)
    for _ in range(image.delay):
        codes.append(np.clip(2 * codes[-1] - codes[-2], -FULL_SCALE_CODE, FULL_SCALE_CODE - 1))
    return Outcome.of(core.run(image, np.array(codes, np.int32)[:, None])[image.delay :, 0], settings)


def nrms(truth, current):
    """Per cent of the peak-to-peak."""
    return 100 * np.sqrt(np.mean((current - truth) ** 2)) / np.ptp(truth)


def error(case, current, cycles=None):
    span = slice(case.start, cycles and case.start + round(cycles * case.cycle))
    return nrms(case.primary[span], current[span])


def recall(case, outcome):
    """The share flagged of the samples that lack a tenth of the peak."""
    return outcome.has(Status.SATURATED)[np.abs(case.magnetising) > 0.1 * np.abs(case.primary).max()].mean()


def record(primary, *, frequency=50, per_cycle=80, cycles=6, volts=300.0, steel=None, burden=(4.0, 0.0008), **adc):
    """`primary`, through a CT and a noisy ADC, until `cycles` after the event that `start` times."""
    rate = frequency * per_cycle
    circuit = plant.Circuit(steel or hysteretic(), volts, *burden, frequency, adc.pop("remanence", 0.0))
    acquisition = plant.Acquisition(rate, 0.35 * rate, **{"noise": 0.1, "offset": 0.05, **adc})
    duration = (CYCLES_BEFORE + cycles) / frequency
    return plant.simulate(plant.Scenario(primary, circuit, acquisition, duration, start(frequency)))


def start(frequency=50, cycles=0.0):
    """Seconds, so many cycles into the event."""
    return (CYCLES_BEFORE + cycles) / frequency


def faulted(*later, frequency=50, detuning=0.0, rms=60.0, x_over_r=20.0, angle=20.0):
    """A load, a fault, and then the `later` events."""
    grid = plant.Grid(frequency + detuning)
    return plant.Feeder(grid, LOAD, plant.fault(grid, start(frequency), rms, x_over_r, angle), *later)
