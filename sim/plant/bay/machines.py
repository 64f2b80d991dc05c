"""Rotating machines as coupled windings in phase coordinates, at a speed that is given. Reactances are per unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..currents import Grid, Waveform
from .equipment import LAGS, RATED_CURRENT, VOLTAGE, line, nodes, omega
from .network import EARTH, Network


def _parallel(*reactances: float) -> float:
    return 1 / sum(1 / x for x in reactances)


def _axis(
    network: Network,
    grid: Grid,
    stator: list[int],
    magnetising: float,
    rotor: Sequence[complex],
    angle: Waveform,
    third: float = 0.0,
) -> list[int]:
    """The rotor's windings on one axis, `angle` ahead of phase A's. Impedances are in ohms."""
    windings = [network.branch(EARTH, EARTH, z.real, z.imag / omega(grid)) for z in rotor]

    def turns(time: np.ndarray) -> np.ndarray:
        theta = angle(time)
        phases = math.sqrt(2 / 3) * (np.cos(theta - LAGS) + third / 3 * np.cos(3 * theta))
        return math.sqrt(magnetising / omega(grid)) * np.vstack([phases, np.ones((len(rotor), len(time)))])

    network.air_gap(stator + windings, turns)
    return windings


@dataclass(frozen=True)
class Generator:
    """A synchronous machine with a field winding, a damper on each axis and constant excitation.

    Time constants are the short-circuit ones, in seconds. Unequal subtransient reactances give the second harmonic.
    """

    rated_current: float = RATED_CURRENT
    xd: float = 1.8
    xd_transient: float = 0.25
    xd_subtransient: float = 0.15
    xq: float = 1.7
    xq_subtransient: float = 0.18
    x0: float = 0.08
    transient: float = 0.8
    subtransient: float = 0.03
    armature: float = 0.2
    third_harmonic: float = 0.0  # of the open-circuit voltage
    earthing: float | None = 0.0  # ohm
    excitation: float = 1.0  # the open-circuit voltage, per unit
    angle: float = 0.0  # degrees: phase A's open-circuit voltage is the sine of the grid's phase plus this

    def excited_for(self, load: complex) -> "Generator":
        """With the field that gives about the rated voltage across this impedance."""
        return replace(self, excitation=abs(load + 1j * self.xd * VOLTAGE / self.rated_current) / abs(load))

    def wire(self, network: Network, grid: Grid, bus: str) -> None:
        base, w = VOLTAGE / self.rated_current, omega(grid)
        leakage = 0.7 * min(self.xd_subtransient, self.xq_subtransient)
        xad, xaq = self.xd - leakage, self.xq - leakage

        def winding(reactance: float, seconds: float, *beside: float) -> complex:
            """The rotor circuit that brings the machine's reactance down to this, for this long."""
            x = 1 / (1 / (reactance - leakage) - 1 / _parallel(*beside))
            return complex((x + _parallel(leakage, *beside)) / (w * seconds), x)

        field = winding(self.xd_transient, self.transient, xad)
        d_damper = winding(self.xd_subtransient, self.subtransient, xad, field.imag)
        q_damper = winding(self.xq_subtransient, self.subtransient, xaq)
        ra = 2 * _parallel(self.xd_subtransient, self.xq_subtransient) / (w * self.armature)
        star = f"{bus} generator.N"
        if self.earthing is not None:
            network.branch(star, EARTH, self.earthing)
        stator = line(network, grid, [star] * 3, nodes(bus), complex(ra, leakage) * base, complex(ra, self.x0) * base)
        direct = [field * base, d_damper * base]

        def rotor(time: np.ndarray) -> np.ndarray:
            return grid.phase(time) + math.radians(self.angle)

        excited, _ = _axis(network, grid, stator, xad * base, direct, rotor, self.third_harmonic)
        _axis(network, grid, stator, xaq * base, [q_damper * base], lambda time: rotor(time) + math.pi / 2)
        volts = field.real * math.sqrt(3) * VOLTAGE * self.excitation / xad
        network.emf([excited], lambda time: np.full(len(time), volts))


# Typical of a few kVA: its fault current falls to a third within two cycles.
SMALL_GENERATOR = Generator(5, 1.4, 0.16, 0.12, 0.9, 0.3, 0.06, transient=0.02, subtransient=0.005, armature=0.015)


@dataclass(frozen=True)
class Motor:
    """A cage motor that stands still until `start`, and then gains speed evenly."""

    start: float
    rated_current: float = RATED_CURRENT
    stator: complex = 0.02 + 0.08j
    rotor: complex = 0.025 + 0.08j
    magnetising: float = 3.0
    run_up: float = 1.0  # seconds

    def wire(self, network: Network, grid: Grid, bus: str) -> None:
        base = VOLTAGE / self.rated_current
        stator = line(network, grid, nodes(bus), [f"{bus} motor.N"] * 3, self.stator * base, self.stator * base)
        speed = omega(grid) * (1 - self.rotor.real / 2)  # at half load

        def angle(time: np.ndarray) -> np.ndarray:
            age = np.maximum(time - self.start, 0)
            return speed * np.where(age < self.run_up, age**2 / (2 * self.run_up), age - self.run_up / 2)

        for axis in (angle, lambda time: angle(time) + math.pi / 2):
            _axis(network, grid, stator, self.magnetising * base, [self.rotor * base], axis)
