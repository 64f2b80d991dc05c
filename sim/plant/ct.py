"""A CT with its burden: d(flux)/dt = R i + L di/dt, where i is the primary current less the magnetising current."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from ...spec.magnetisation import peak_curve
from ...spec.settings import CurrentTransformer
from .cores import Iron, tabulated


@dataclass(frozen=True)
class Circuit:
    """Referred to the secondary, with winding and burden together."""

    core: Iron
    saturation_voltage: float  # V RMS that draws 10 A RMS at `frequency`
    resistance: float
    inductance: float = 0.0
    frequency: float = 50.0
    remanence: float = 0.0  # as a share of the saturation flux

    @classmethod
    def from_datasheet(cls, ct: CurrentTransformer, frequency: float, remanence: float = 0.0) -> "Circuit":
        """A CT without hysteresis that has this excitation curve, on a system of this frequency."""
        flux, current = peak_curve(ct)
        core = tabulated(flux, current)
        voltage = float(flux[0] / core.flux[1]) * 2 * math.pi * frequency / math.sqrt(2)
        return cls(core, voltage, ct.resistance, ct.inductance, frequency, remanence)

    @property
    def saturation_flux(self) -> float:
        return math.sqrt(2) * self.saturation_voltage / (2 * math.pi * self.frequency)

    def datasheet(self) -> CurrentTransformer:
        """The RMS excitation curve that a test set would measure, up to some tens of amperes."""
        knee = np.interp(np.geomspace(0.15, 150, 11), self.core.current, self.core.flux)
        peaks = np.r_[knee[0] * np.array([0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95]), knee]
        points: list[tuple[float, float]] = []
        for peak in peaks:
            volts, amperes = (float(f"{x:.5g}") for x in (peak * self.saturation_voltage, self.core.rms_current(peak)))
            if amperes >= 1e-5 and (not points or (volts > 1.003 * points[-1][0] and amperes > points[-1][1])):
                points.append((volts, amperes))
        return CurrentTransformer(self.resistance, self.inductance, self.frequency, tuple(points))


class Integrator:
    """Steps a circuit by the second-order backward difference formula, which is stable however hard the knee.

    The state is the flux less the burden inductance's, whose rate is R i. As the core's curve is piecewise linear,
    each implicit step is one exact inverse look-up, with no iteration to fail. The hysteresis current lags a step.
    """

    def __init__(self, circuit: Circuit, step: float, flux: float, primary: float) -> None:
        core = circuit.core
        self._gain = 2 * step * circuit.resistance / 3 / circuit.saturation_flux
        self._inductance = circuit.inductance / circuit.saturation_flux
        self._current = np.r_[-core.current[:0:-1], core.current]
        self._flux = np.r_[-core.flux[:0:-1], core.flux]
        self._drive = self._flux + (self._gain + self._inductance) * self._current
        self._ranges, self._slopes = core.stop_ranges, core.stop_currents / core.stop_ranges
        curve = float(core.curve(flux))
        # At rest no current flows: the stops hold the remanence against the curve, as far as they can.
        self._stops = core.stop_ranges * np.clip(-curve / (core.stop_currents.sum() or 1), -1, 1)
        secondary = primary - curve - self._stops @ self._slopes
        linked = flux - self._inductance * secondary
        self._state = np.array([linked, linked - 1.5 * self._gain * secondary, flux])

    def advance(self, primary: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The secondary current and the flux, as a share of the saturation flux, after each step."""
        curve = (self._drive, self._flux, self._current)
        hysteresis = (self._stops, self._ranges, self._slopes)
        return _steps(primary, self._state, self._gain, self._inductance, curve, hysteresis)


_Three = tuple[np.ndarray, np.ndarray, np.ndarray]


@njit(cache=True)
def _steps(
    primary: np.ndarray, state: np.ndarray, gain: float, inductance: float, curve: _Three, hysteresis: _Three
) -> tuple[np.ndarray, np.ndarray]:
    drives, fluxes, currents = curve
    stops, ranges, slopes = hysteresis
    linked, earlier, flux = state[0], state[1], state[2]
    secondary, history = np.empty(len(primary)), np.empty(len(primary))
    k = len(drives) // 2
    for n in range(len(primary)):
        available = primary[n]
        for j in range(len(stops)):
            available -= slopes[j] * stops[j]
        past = (4 * linked - earlier) / 3
        drive = past + (gain + inductance) * available
        while k < len(drives) - 2 and drive > drives[k + 1]:
            k += 1
        while k > 0 and drive <= drives[k]:
            k -= 1
        share = (drive - drives[k]) / (drives[k + 1] - drives[k])
        secondary[n] = available - currents[k] - share * (currents[k + 1] - currents[k])
        history[n] = fluxes[k] + share * (fluxes[k + 1] - fluxes[k])
        for j in range(len(stops)):
            stops[j] = min(max(stops[j] + history[n] - flux, -ranges[j]), ranges[j])
        earlier, linked, flux = linked, past + gain * secondary[n], history[n]
    state[0], state[1], state[2] = linked, earlier, flux
    return secondary, history
