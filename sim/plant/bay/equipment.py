"""Three-phase equipment that wires itself into a network. Impedances are secondary ohms at the grid's frequency.

A bus is a name; its nodes are that name and a phase's letter.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..currents import Grid, Harmonics, Waveform
from .network import EARTH, Command, Limb, Network, during

PHASES = "ABC"
VOLTAGE = 110 / math.sqrt(3)  # RMS to earth, as a VT gives it
RATED_CURRENT = 5.0
LAGS = np.radians([[0], [120], [240]])
WINDINGS = ("star", "delta", "unearthed")  # the first and the last are stars
ALWAYS = during((-math.inf, math.inf))


def impedance(current: float, x_over_r: float) -> complex:
    """What draws this RMS current from the rated voltage."""
    return VOLTAGE / current * complex(1, x_over_r) / math.hypot(1, x_over_r)


def omega(grid: Grid) -> float:
    return 2 * math.pi * grid.frequency


def nodes(bus: str) -> list[str]:
    return [f"{bus}.{phase}" for phase in PHASES]


def phase_impedances(positive: complex, zero: complex) -> np.ndarray:
    return positive * np.eye(3) + (zero - positive) / 3


def line(
    network: Network, grid: Grid, starts: list[str], ends: list[str], positive: complex, zero: complex
) -> list[int]:
    """A transposed line, from its sequence impedances."""
    matrix = phase_impedances(positive, zero)
    return network.coupled(list(zip(starts, ends, strict=True)), matrix.real, matrix.imag / omega(grid))


def balanced(grid: Grid, rms: float, degrees: float = 0.0, harmonics: Harmonics = ()) -> Waveform:
    """A positive-sequence set, in three rows."""

    def rows(time: np.ndarray) -> np.ndarray:
        angle = grid.phase(time) + math.radians(degrees) - LAGS
        waves = (share * np.sin(order * angle + math.radians(shift)) for order, share, shift in harmonics)
        return math.sqrt(2) * rms * sum(waves, np.sin(angle))

    return rows


def _star_point(network: Network, name: str, earthing: float | None) -> str:
    if earthing is not None:
        network.branch(f"{name}.N", EARTH, earthing)
    return f"{name}.N"


@dataclass(frozen=True)
class Source:
    """A system behind its short-circuit impedance. Phase A's EMF is the sine of the grid's phase, plus `angle`."""

    positive: complex
    zero: complex | None = None  # None: as `positive`
    earthing: float | None = 0.0  # ohm, from the star point; None for an isolated one
    angle: float = 0.0  # degrees
    harmonics: Harmonics = ()

    def emf(self, grid: Grid) -> Waveform:
        return balanced(grid, VOLTAGE, self.angle, self.harmonics)

    def wire(self, network: Network, grid: Grid, bus: str) -> None:
        star = _star_point(network, f"{bus} source", self.earthing)
        branches = line(network, grid, [star] * 3, nodes(bus), self.positive, self.zero or self.positive)
        network.emf(branches, self.emf(grid))


@dataclass(frozen=True)
class Load:
    """An impedance in star. With a negative reactance it is a capacitor bank, behind `reactor` ohms."""

    impedance: complex
    earthing: float | None = None
    unbalance: tuple[float, float, float] = (1.0, 1.0, 1.0)  # each phase's share of the current
    reactor: float = 0.0

    def wire(self, network: Network, grid: Grid, bus: str) -> None:
        star = _star_point(network, f"{bus} load", self.earthing)
        for node, share in zip(nodes(bus), self.unbalance, strict=True):
            z = self.impedance / share
            farad = -1 / (omega(grid) * z.imag) if z.imag < 0 else math.inf
            network.branch(node, star, z.real, (max(z.imag, 0) + self.reactor) / omega(grid), farad)


@dataclass(frozen=True)
class Transformer:
    """The energised winding of an unloaded transformer. Flux is in units of its rated peak."""

    rated_current: float = RATED_CURRENT
    winding: str = "star"  # one of WINDINGS
    air_core: float = 0.25  # the saturated winding's reactance, per unit
    resistance: float = 0.008  # per unit
    knee: float = 1.2
    rounding: float = 0.02
    remanence: tuple[float, float, float] = (0.6, -0.3, -0.3)
    tertiary: float | None = None  # the zero-sequence reactance, per unit, that a delta on another winding gives

    def wire(self, network: Network, grid: Grid, bus: str) -> None:
        delta = self.winding == "delta"
        base = VOLTAGE / self.rated_current * (3 if delta else 1)
        flux, henry = math.sqrt(6 if delta else 2) * VOLTAGE / omega(grid), base / omega(grid)
        inner = nodes(f"{bus} winding")
        star = _star_point(network, f"{bus} winding", 0.0 if self.winding == "star" else None)
        ends = nodes(bus)[1:] + nodes(bus)[:1] if delta else [star] * 3
        for start, middle, end, remanence in zip(nodes(bus), inner, ends, self.remanence, strict=True):
            network.branch(start, middle, self.resistance * base)
            iron = Limb(self.knee * flux, self.rounding * flux, 300 * henry, self.air_core * henry, remanence * flux)
            network.limb(middle, end, iron)
        if self.tertiary is not None and not delta:
            line(network, grid, inner, ends, 3000j * base, complex(self.resistance, self.tertiary) * base)


@dataclass(frozen=True)
class Bridge:
    """A six-pulse bridge whose DC load steps at `start`: thyristors into a choke, or diodes into a capacitor."""

    start: float
    before: float  # DC amperes at a firing angle of zero
    after: float
    firing: tuple[float, float] | None = (30.0, 30.0)  # the angle before and after, in degrees; None for diodes
    smoothing: float = 0.01  # seconds: the DC side's L/R or RC, with the larger load

    def _gate(self, grid: Grid, natural: float, time: np.ndarray) -> np.ndarray:
        assert self.firing is not None
        return (np.degrees(grid.phase(time)) - natural - np.where(time < self.start, *self.firing)) % 360 < 120

    def wire(self, network: Network, grid: Grid, bus: str) -> None:
        plus, minus, link = (f"{bus} bridge{end}" for end in ("+", "-", " link"))
        for phase, node in enumerate(nodes(bus)):
            for anode, cathode, natural in ((node, plus, 30 + 120 * phase), (minus, node, 210 + 120 * phase)):
                gate: Command = partial(self._gate, grid, natural) if self.firing else ALWAYS
                network.valve(anode, cathode, gate)
        volts = 3 * math.sqrt(6) / math.pi * VOLTAGE
        least = volts / max(self.before, self.after)
        network.branch(plus, link, 0.01 * least, self.smoothing * least if self.firing else 0.0)
        if not self.firing:
            network.branch(link, minus, 0.01 * least, farad=self.smoothing / least)
        if self.before:
            network.branch(link, minus, volts / self.before)
        if self.after > self.before:
            network.breaker(link, minus, during((self.start, math.inf)), volts / (self.after - self.before))
