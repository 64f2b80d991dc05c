"""CT cores: magnetising current as a function of flux linkage.

Every core is sized as the IEEE PSRC's CT saturation calculator sizes it: by the RMS voltage that draws 10 A RMS.
Flux is in units of that voltage's peak flux, so one shape serves a CT of any size.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

SATURATION_CURRENT = 10.0  # A RMS
_CURRENTS = np.r_[0, np.geomspace(1e-5, 1e5, 3000)]
_QUARTER_WAVE = np.sin((np.arange(512) + 0.5) * np.pi / 1024)


@dataclass(frozen=True, eq=False)
class Iron:
    """An odd, single-valued curve, plus hysteresis as a sum of stop operators (Prandtl-Ishlinskii).

    A stop follows every change of flux until it reaches plus or minus its range. Minor loops therefore close, and
    remanence outlasts any load current.
    """

    name: str
    flux: np.ndarray  # rising from zero
    current: np.ndarray  # amperes, rising from zero
    stop_ranges: np.ndarray = field(default_factory=lambda: np.zeros(0))  # flux
    stop_currents: np.ndarray = field(default_factory=lambda: np.zeros(0))  # amperes at the end of the range

    def curve(self, flux: np.ndarray | float) -> np.ndarray:
        return np.sign(flux) * np.interp(np.abs(flux), self.flux, self.current)

    def rms_current(self, peak_flux: float) -> float:
        """What an excitation test reads, with a sinusoidal voltage and the loop settled."""
        flux = peak_flux * np.r_[-_QUARTER_WAVE[::-1], _QUARTER_WAVE]
        current = self.curve(flux)
        for reach, amperes in zip(self.stop_ranges, self.stop_currents, strict=True):
            current += amperes / reach * np.minimum(flux + peak_flux - min(reach, peak_flux), reach)
        return float(np.sqrt(np.mean(current**2)))

    @property
    def most_remanence(self) -> float:
        """The flux that hysteresis can hold or, without hysteresis, that 0.1 A is slow to drain."""
        return float(np.interp(self.stop_currents.sum() or 0.1, self.current, self.flux))


def _sized(name: str, flux: np.ndarray, current: np.ndarray = _CURRENTS, coercive: float = 0.0) -> Iron:
    """Stretch the flux axis until unit flux draws the saturation current."""
    ranges = np.array([0.03, 0.1, 0.3]) if coercive else np.zeros(0)
    currents = coercive * np.array([0.5, 0.3, 0.2]) if coercive else np.zeros(0)
    low, high = np.interp([SATURATION_CURRENT, 100 * SATURATION_CURRENT], current, flux)
    for _ in range(24):
        unit = (low + high) / 2
        core = Iron(name, flux / unit, current, ranges, currents)
        low, high = (unit, high) if core.rms_current(1.0) < SATURATION_CURRENT else (low, unit)
    return core


def power_law(exponent: float = 22.0) -> Iron:
    """The IEEE PSRC's core. The exponent is the inverse slope of the log-log excitation curve above the knee."""
    return _sized("power", _CURRENTS ** (1 / exponent))


def hysteretic(coercive: float = 0.06, knee_current: float = 0.012, air_current: float = 2500.0) -> Iron:
    """Grain-oriented steel: a Langevin curve with a loop round it. Past saturation only the winding's air is left."""
    x = _CURRENTS[1:] / knee_current
    langevin = np.r_[0, np.where(x < 1e-2, x / 3, 1 / np.tanh(x) - 1 / x)]
    return _sized("hysteretic", langevin + _CURRENTS / air_current, coercive=coercive)


def sinh_law(steepness: float = 14.0, air_current: float = 3000.0) -> Iron:
    """A soft knee: the current grows by a factor of e for each 1/steepness of flux."""
    return _sized("sinh", np.arcsinh(_CURRENTS / 30 * np.sinh(steepness)) / steepness + _CURRENTS / air_current)


def frolich(knee_current: float = 0.1, air_current: float = 1500.0) -> Iron:
    """A knee that starts to bend early. `knee_current` magnetises the iron half way."""
    return _sized("frolich", _CURRENTS / (knee_current + _CURRENTS) + _CURRENTS / air_current)


def two_slope(knee_current: float = 0.05, air_current: float = 3000.0) -> Iron:
    """The hardest knee: two straight lines."""
    current = np.array([0, knee_current, _CURRENTS[-1]])
    return _sized("two-slope", np.array([0, 1, 1 + _CURRENTS[-1] / air_current]), current)


def tabulated(flux: np.ndarray, current: np.ndarray) -> Iron:
    """A measured peak curve, with flux in any unit. It runs on straight past its last point."""
    beyond = flux[-1] + _CURRENTS[-1] * (flux[-1] - flux[-2]) / (current[-1] - current[-2])
    return _sized("tabulated", np.r_[0, flux, beyond], np.r_[0, current, current[-1] + _CURRENTS[-1]])


CORES: dict[str, Callable[..., Iron]] = {
    "power": power_law,
    "hysteretic": hysteretic,
    "sinh": sinh_law,
    "frolich": frolich,
    "two-slope": two_slope,
}
