"""CTs in star: d(flux)/dt = R i + L di/dt + Rn (the sum of the phases' i), so each core feels the others' current."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from ....spec.settings import CurrentTransformer
from ..cores import Iron
from ..ct import Circuit


def gapped(circuit: Circuit, seconds: float) -> Circuit:
    """The CT with an air gap that gives it this secondary time constant, and leaves little remanence."""
    core = circuit.core
    gap = core.flux * circuit.saturation_flux / (seconds * circuit.resistance)
    return replace(circuit, core=Iron("gapped", core.flux, core.current + gap, core.stop_ranges, core.stop_currents))


@dataclass(frozen=True)
class Star:
    """Three CTs of one type. With one row of current it is a lone CT, whose loop includes the return lead."""

    circuit: Circuit  # its own remanence is not used
    neutral_resistance: float = 0.0
    remanence: tuple[float, ...] = (0.0, 0.0, 0.0)  # shares of the saturation flux
    sizes: tuple[float, ...] = (1.0, 1.0, 1.0)  # each core's saturation flux, over the type's
    eddy_current: float = 0.0  # amperes RMS at the saturation voltage

    def datasheet(self) -> CurrentTransformer:
        """The type's true data. The eddy current is taken to be in quadrature with the rest."""
        sheet, siemens = self.circuit.datasheet(), self.eddy_current / self.circuit.saturation_voltage
        points = tuple(
            (volts, float(f"{math.hypot(amperes, volts * siemens):.5g}")) for volts, amperes in sheet.excitation
        )
        return replace(sheet, excitation=points, neutral_resistance=self.neutral_resistance)

    def linear_flux(self, primary: np.ndarray, step: float, cycle: int) -> np.ndarray:
        """Volt-seconds in cores that never saturate. It swings about zero for the first `cycle` steps."""
        volts = self.circuit.resistance * primary + self.neutral_resistance * primary.sum(axis=0)
        flux = step * (np.cumsum(volts, axis=1) - volts / 2) + self.circuit.inductance * primary
        return flux - flux[:, :cycle].mean(axis=1, keepdims=True)

    def respond(self, primary: np.ndarray, step: float, cycle: int) -> tuple[np.ndarray, np.ndarray]:
        """The secondary currents, and each flux as a share of its saturation flux. The first cycle must be steady."""
        circuit, core, rows = self.circuit, self.circuit.core, len(primary)
        unit = circuit.saturation_flux * np.array(self.sizes[:rows])
        flux = np.array(self.remanence[:rows]) + self.linear_flux(primary[:, :cycle], step, cycle)[:, 0] / unit
        held = np.clip(-core.curve(flux) / (core.stop_currents.sum() or 1), -1, 1)
        hysteresis = (np.outer(held, core.stop_ranges), core.stop_ranges, core.stop_currents / core.stop_ranges)
        curve = (np.r_[-core.flux[:0:-1], core.flux], np.r_[-core.current[:0:-1], core.current])
        eddy = self.eddy_current / circuit.saturation_voltage * unit / step
        burden = np.array([circuit.resistance, self.neutral_resistance, circuit.inductance * 1.5 / step])
        per_step = np.outer(burden, step / 1.5 / unit)
        return _steps(np.ascontiguousarray(primary), flux, core.curve(flux), per_step, eddy, curve, hysteresis)


@njit(cache=True)
def _steps(
    primary: np.ndarray,
    flux: np.ndarray,
    at_rest: np.ndarray,
    burden: np.ndarray,
    eddy: np.ndarray,
    curve: tuple[np.ndarray, np.ndarray],
    hysteresis: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The lone CT's integrator, with a search for the neutral current round it.

    The phases' sum falls as the neutral current that is assumed rises, in straight pieces. Newton's method lands
    on the answer, and halving a bracket keeps it from circling a knee.
    """
    fluxes, currents = curve
    stops, ranges, slopes = hysteresis
    own, shared, inductance = burden[0], burden[1], burden[2]
    rows, count = primary.shape
    secondary, history = np.empty((rows, count)), np.empty((rows, count))
    first = primary[:, 0] - at_rest - (stops * slopes).sum(axis=1)
    neutral = first.sum()
    rise = 1.5 * (own * first + shared * neutral)
    linked = flux - inductance * first - rise
    earlier = linked - rise
    segment, available = np.full(rows, len(fluxes) // 2), np.empty(rows)
    for n in range(count):
        for p in range(rows):
            available[p] = primary[p, n] + eddy[p] * flux[p]
            for j in range(len(ranges)):
                available[p] -= slopes[j] * stops[p, j]
        low, high = -math.inf, math.inf
        for _ in range(60):
            excess, slope = -neutral, 1.0
            for p in range(rows):
                z, k = own[p] + inductance[p], segment[p]
                stiff = 1 + z * eddy[p]
                drive = (4 * linked[p] - earlier[p]) / 3 + shared[p] * neutral + z * available[p]
                while k < len(fluxes) - 2 and drive > stiff * fluxes[k + 1] + z * currents[k + 1]:
                    k += 1
                while k > 0 and drive <= stiff * fluxes[k] + z * currents[k]:
                    k -= 1
                wide, tall = fluxes[k + 1] - fluxes[k], currents[k + 1] - currents[k]
                share = (drive - stiff * fluxes[k] - z * currents[k]) / (stiff * wide + z * tall)
                segment[p], history[p, n] = k, fluxes[k] + share * wide
                secondary[p, n] = available[p] - currents[k] - share * tall - eddy[p] * history[p, n]
                excess += secondary[p, n]
                slope += shared[p] * (tall + eddy[p] * wide) / (stiff * wide + z * tall)
            if abs(excess) < 1e-7:
                break
            low, high = (neutral, high) if excess > 0 else (low, neutral)
            neutral += excess / slope
            if not low < neutral < high:
                neutral = (low + high) / 2
        for p in range(rows):
            for j in range(len(ranges)):
                stops[p, j] = min(max(stops[p, j] + history[p, n] - flux[p], -ranges[j]), ranges[j])
            earlier[p], linked[p], flux[p] = linked[p], history[p, n] - inductance[p] * secondary[p, n], history[p, n]
    return secondary, history
