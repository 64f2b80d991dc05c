"""Joins a primary current, a CT and an ADC, and runs them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...spec.formats import FULL_SCALE_CODE
from ...spec.settings import Settings
from .acquisition import Acquisition, AntiAlias
from .ct import Circuit, Integrator
from .currents import Waveform

STEPS_PER_CYCLE = 2048  # at least
_BLOCK = 4096  # samples integrated at a time, which bounds the memory that the fine steps take


@dataclass(frozen=True)
class Scenario:
    """Everything that decides a recording."""

    primary: Waveform
    circuit: Circuit
    acquisition: Acquisition
    duration: float  # seconds
    inception: float = 0.0  # when the event begins; for scoring only
    event: str = "fault"
    fault_rms: float | None = None  # the symmetrical current, if the event is a fault
    seed: int = 0  # of the noise

    def with_snr(self, decibels: float) -> "Scenario":
        """Set the noise this far below the primary's RMS from inception on."""
        current = self.primary(np.linspace(self.inception, self.duration, 4001))
        noise = float(np.sqrt(np.mean(current**2))) * 10 ** (-decibels / 20)
        return replace(self, acquisition=replace(self.acquisition, noise=noise))


@dataclass(frozen=True, eq=False)
class Trace:
    """Samples, in amperes. The truth has been through the same filter as the measurement, but not through the ADC."""

    time: np.ndarray
    secondary: np.ndarray  # as measured
    primary: np.ndarray
    magnetising: np.ndarray
    flux: np.ndarray  # as a share of the saturation flux; not filtered


@dataclass(frozen=True, eq=False)
class Case(Trace):
    """A whole recording, with what made it."""

    scenario: Scenario

    @property
    def rate(self) -> float:
        return self.scenario.acquisition.rate

    @property
    def cycle(self) -> float:
        """Samples in a nominal cycle."""
        return self.rate / self.scenario.circuit.frequency

    @property
    def start(self) -> int:
        """The first sample of the event."""
        return math.ceil(self.scenario.inception * self.rate)

    @property
    def codes(self) -> np.ndarray:
        """The measurement as the gateware's 18-bit samples."""
        codes = np.round(self.secondary * FULL_SCALE_CODE / self.scenario.acquisition.full_scale)
        return np.clip(codes, -FULL_SCALE_CODE, FULL_SCALE_CODE - 1).astype(np.int32)

    def settings(self, method: str = "auto", detector: str | None = None, *, with_ct: bool = False) -> Settings:
        """What a user would set for this recording. The CT's data goes to `snlls`, and to others if asked."""
        circuit = self.scenario.circuit
        return Settings(
            rate=self.rate,
            frequency=circuit.frequency,
            full_scale=self.scenario.acquisition.full_scale,
            method=method,
            detector=detector,
            ct=circuit.datasheet() if with_ct or method == "snlls" else None,
        )


class Plant:
    """A running CT and ADC, which keep their state from one stretch of samples to the next."""

    def __init__(self, primary: Waveform, circuit: Circuit, acquisition: Acquisition, seed: int = 0) -> None:
        self.acquisition = acquisition
        cycle = acquisition.rate / circuit.frequency
        self._substeps = math.ceil(STEPS_PER_CYCLE / cycle)
        self._step = 1 / (acquisition.rate * self._substeps)
        self._random = np.random.default_rng(seed)
        self._filter = AntiAlias(acquisition, self._step, rows=2)

        # A cycle before time zero lets the filter settle. The load's flux starts out swinging about the remanence.
        lead_in = math.ceil(cycle)
        self.position = -lead_in
        steps = np.arange(round(cycle * self._substeps)) - (lead_in + 1) * self._substeps
        load = primary(steps * self._step)
        swing = circuit.inductance * load[0] - circuit.resistance * self._step * np.mean(np.cumsum(load) - load / 2)
        flux = circuit.remanence + float(swing) / circuit.saturation_flux
        self._integrator = Integrator(circuit, self._step, flux, float(load[0]))
        self._sample(primary, lead_in)

    def advance(self, primary: Waveform, samples: int) -> Trace:
        first = self.position
        blocks = [self._sample(primary, min(_BLOCK, samples - done)) for done in range(0, samples, _BLOCK)]
        true, secondary, flux = np.concatenate(blocks, axis=1)
        measured = self.acquisition.digitise(secondary, first, self._random)
        return Trace(np.arange(first, self.position) / self.acquisition.rate, measured, true, true - secondary, flux)

    def _sample(self, primary: Waveform, samples: int) -> np.ndarray:
        steps = (self.position - 1) * self._substeps + 1 + np.arange(samples * self._substeps)
        true = primary(steps * self._step)
        secondary, flux = self._integrator.advance(true)
        self.position += samples
        instants = slice(self._substeps - 1, None, self._substeps)
        return np.vstack([self._filter(np.array([true, secondary]))[:, instants], flux[instants]])


def simulate(scenario: Scenario) -> Case:
    plant = Plant(scenario.primary, scenario.circuit, scenario.acquisition, scenario.seed)
    trace = plant.advance(scenario.primary, round(scenario.duration * scenario.acquisition.rate))
    return Case(trace.time, trace.secondary, trace.primary, trace.magnetising, trace.flux, scenario)
