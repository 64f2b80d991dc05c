"""A small electromagnetic transients program: coupled R-L-C branches, breakers, arcs, valves, iron and machines.

It solves for loop currents by the second-order backward difference formula, which does not ring when a switch opens.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from ..currents import Waveform

EARTH = "earth"
CLOSED, OPEN = 1e-4, 1e7  # ohm, of a switch
Command = Callable[[np.ndarray], np.ndarray]  # from times to whether a switch is told to conduct
_BREAKER, _VALVE, _LIMB = range(3)
_COLLOCATION = 15  # instants a cycle, which hold a steady state up to its seventh harmonic


@dataclass(frozen=True)
class Arc:
    """Its conductance follows |i| / voltage with a lag, so its voltage is nearly a square wave."""

    voltage: float
    lag: float = 0.0003  # seconds


@dataclass(frozen=True)
class Limb:
    """A power transformer's iron: two slopes and a rounded knee. Flux linkage is in volt-seconds."""

    knee: float
    rounding: float  # the knee's width
    magnetising: float  # henry, below the knee
    saturated: float  # henry, above it
    remanence: float = 0.0


@dataclass(frozen=True, eq=False)
class Solution:
    loops: np.ndarray  # branches by loops
    loop_currents: np.ndarray  # steps by loops

    def current(self, branches: Sequence[int]) -> np.ndarray:
        return self.loops[list(branches)] @ self.loop_currents.T


class Network:
    """Branches join named nodes. A branch's current, and its EMF, act from its first node to its second."""

    def __init__(self) -> None:
        self._ends: list[tuple[str, str]] = []
        self._blocks: list[tuple[list[int], np.ndarray]] = []  # resistance, inductance and elastance
        self._emfs: list[tuple[list[int], Waveform]] = []
        self._parts: list[tuple[int, int, Command, tuple[float, ...]]] = []
        self._axes: list[tuple[list[int], Waveform]] = []

    def coupled(self, ends: Sequence[tuple[str, str]], resistance: np.ndarray, inductance: np.ndarray) -> list[int]:
        branches = list(range(len(self._ends), len(self._ends) + len(ends)))
        self._ends += ends
        self._blocks.append((branches, np.array([resistance, inductance, np.zeros_like(resistance)], float)))
        return branches

    def branch(self, start: str, end: str, ohm: float = 0.0, henry: float = 0.0, farad: float = math.inf) -> int:
        """The three in series."""
        (branch,) = self.coupled([(start, end)], np.array([[ohm]]), np.array([[henry]]))
        self._blocks[-1][1][2] = 1 / farad
        return branch

    def emf(self, branches: Sequence[int], volts: Waveform) -> None:
        """`volts` gives a row for each branch."""
        self._emfs.append((list(branches), volts))

    def air_gap(self, branches: Sequence[int], turns: Waveform) -> None:
        """One axis of a machine. `turns` gives a row w for each branch; the axis adds w wᵀ to their inductance."""
        self._axes.append((list(branches), turns))

    def breaker(self, start: str, end: str, closed: Command, ohm: float = 0.0, arc: Arc | None = None) -> int:
        """It closes at once, and opens at its current's next zero."""
        return self._part(self.branch(start, end, ohm), _BREAKER, closed, (arc.voltage, arc.lag) if arc else ())

    def valve(self, anode: str, cathode: str, gate: Command) -> int:
        """A thyristor; with its gate always on, a diode."""
        return self._part(self.branch(anode, cathode), _VALVE, gate, ())

    def limb(self, start: str, end: str, iron: Limb) -> int:
        """It must start out dead, behind an open breaker."""
        values = (iron.knee, iron.rounding, iron.magnetising, iron.saturated, iron.remanence)
        return self._part(self.branch(start, end), _LIMB, during((-math.inf, math.inf)), values)

    def _part(self, branch: int, kind: int, command: Command, values: tuple[float, ...]) -> int:
        self._parts.append((branch, kind, command, values + (0.0,) * (5 - len(values))))
        return branch

    def solve(self, time: np.ndarray, frequency: float) -> Solution:
        """From the steady state at `frequency`, with every valve off. `time` rises in equal steps."""
        loops = self._loops()
        passive = np.zeros((3, len(loops), len(loops)))
        for branches, block in self._blocks:
            passive[np.ix_(range(3), branches, branches)] = block
        passive = loops.T @ passive @ loops
        rows = loops[[part[0] for part in self._parts]]
        kinds = np.array([part[1] for part in self._parts], np.int64)
        commands = np.array([part[2](time) for part in self._parts], bool).reshape(len(kinds), len(time))
        values = np.array([part[3] for part in self._parts]).reshape(len(kinds), 5)
        conducting = commands[:, 0] & (kinds != _VALVE)
        switches = rows.T * np.where(conducting, CLOSED, OPEN) @ rows
        step = float(time[1] - time[0])
        past = self._steady_state(loops, passive, switches, time[0] - step * np.array([1, 2]), frequency)
        parts = (rows, kinds, commands, values, conducting)
        return Solution(loops, _steps(step, passive, *self._drives(loops, time), parts, past))

    def _loops(self) -> np.ndarray:
        """A basis of the branch currents that obey Kirchhoff's current law."""
        nodes = sorted({node for ends in self._ends for node in ends})
        incidence = np.array([[(start == node) - (end == node) for start, end in self._ends] for node in nodes], float)
        _, singular, basis = np.linalg.svd(incidence)
        return np.ascontiguousarray(basis[np.sum(singular > 1e-9) :].T)

    def _drives(self, loops: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each loop's EMF, and its turns on each machine axis, at each time."""
        volts = np.vstack([emf(time) for _, emf in self._emfs])
        turns = np.zeros((len(time), len(self._axes), loops.shape[1]))
        for axis, (branches, winding) in enumerate(self._axes):
            turns[:, axis] = winding(time).T @ loops[branches]
        return volts.T @ loops[[branch for branches, _ in self._emfs for branch in branches]], turns

    def _steady_state(
        self, loops: np.ndarray, passive: np.ndarray, switches: np.ndarray, at: np.ndarray, frequency: float
    ) -> np.ndarray:
        """Current, flux and charge at two times, by harmonic balance: phasors cannot hold a salient machine."""
        instants = np.arange(_COLLOCATION) / (_COLLOCATION * frequency)
        emf, turns = self._drives(loops, at[0] - 1 / frequency + instants)
        resistance, inductance, elastance = passive
        inductances = inductance + turns.transpose(0, 2, 1) @ turns
        s = 2j * np.pi * frequency * np.fft.fftfreq(_COLLOCATION, 1 / _COLLOCATION)
        spectrum = np.fft.fft(np.eye(_COLLOCATION)) / _COLLOCATION
        derivative, integral = ((np.exp(np.outer(instants, s)) * g @ spectrum).real for g in (s, np.r_[0, 1 / s[1:]]))
        system = np.einsum("tu,uij->tiuj", derivative, inductances).reshape(emf.size, emf.size)
        system += np.kron(np.eye(_COLLOCATION), resistance + switches) + np.kron(integral, elastance)
        current = np.linalg.solve(system, emf.ravel()).reshape(emf.shape)
        states = np.array([current, np.einsum("tij,tj->ti", inductances, current), integral @ current])
        return (np.exp(np.outer(at - at[0], s)) @ spectrum).real @ states


def during(*spans: tuple[float, float]) -> Command:
    """True from the start of each span to its end."""
    return lambda time: np.any([np.zeros(len(time), bool), *((time >= a) & (time < b) for a, b in spans)], axis=0)


@njit(cache=True)
def _iron(flux: float, values: np.ndarray) -> tuple[float, float]:
    """A limb's current and its slope."""
    knee, rounding, magnetising, saturated = values[0], values[1], values[2], values[3]
    excess = (abs(flux) - knee) / rounding
    beyond = max(excess, 0.0) + math.log1p(math.exp(-abs(excess)))
    slope = 1 / magnetising + (1 + math.tanh(excess / 2)) / 2 / saturated
    return flux / magnetising + math.copysign(beyond * rounding / saturated, flux), slope


@njit(cache=True)
def _eliminate(matrix: np.ndarray, vector: np.ndarray) -> None:
    """Solve in place. The matrix is symmetric and positive definite, and only its upper triangle is read."""
    size = len(vector)
    for k in range(size):
        for i in range(k + 1, size):
            factor = matrix[k, i] / matrix[k, k]
            vector[i] -= factor * vector[k]
            for j in range(i, size):
                matrix[i, j] -= factor * matrix[k, j]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            vector[k] -= matrix[k, j] * vector[j]
        vector[k] /= matrix[k, k]


@njit(cache=True)
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@njit(cache=True)
def _add_outer(matrix: np.ndarray, row: np.ndarray, weight: float) -> None:
    for i in range(len(row)):
        for j in range(i, len(row)):
            matrix[i, j] += weight * row[i] * row[j]


_Parts = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@njit(cache=True)
def _steps(
    step: float, passive: np.ndarray, emf: np.ndarray, turns: np.ndarray, parts: _Parts, past: np.ndarray
) -> np.ndarray:
    """A state x has the derivative rate * (x - its history), where history = (4 x₋₁ - x₋₂) / 3."""
    rows, kinds, commands, values, conducting = parts
    resistance, inductance, elastance = passive[0], passive[1], passive[2]
    flux, charge = past[1].copy(), past[2].copy()
    count, size = len(kinds), emf.shape[1]
    rate = 1.5 / step
    fixed = resistance + rate * inductance + elastance / rate
    through = np.array([[_dot(rows[p], past[0, age]) for p in range(count)] for age in range(2)]).reshape(2, count)
    limb_flux = np.vstack((values[:, 4], values[:, 4]))
    coercive = np.array([_iron(values[p, 4], values[p])[0] if kinds[p] == _LIMB else 0.0 for p in range(count)])
    arc = np.ones(count) * 10  # siemens
    ohms, volts = np.zeros(count), np.zeros(count)  # each part, for one step: its drop is ohms * i + volts
    matrix, drive, stored = np.empty((size, size)), np.empty(size), np.empty(size)
    currents = np.empty(emf.shape)
    for n in range(len(emf)):
        for p in range(count):
            if kinds[p] == _LIMB:
                expected = 2 * limb_flux[0, p] - limb_flux[1, p]
                amperes, slope = _iron(expected, values[p])
                history = (4 * limb_flux[0, p] - limb_flux[1, p]) / 3
                ohms[p], volts[p] = rate / slope, rate * (expected - (amperes - coercive[p]) / slope - history)
            elif kinds[p] == _BREAKER:
                at_zero = through[0, p] * (2 * through[0, p] - through[1, p]) <= 0
                conducting[p] = commands[p, n] or (conducting[p] and not at_zero)
                ohms[p] = CLOSED if conducting[p] else OPEN
                if conducting[p] and values[p, 0] > 0:
                    burning = abs(1.5 * through[0, p] - 0.5 * through[1, p]) / values[p, 0]
                    arc[p] = max(burning + (arc[p] - burning) * math.exp(-step / values[p, 1]), 1 / OPEN)
                    ohms[p] += 1 / arc[p]
        for i in range(size):
            stored[i] = (4 * charge[0, i] - charge[1, i]) / 3
        for i in range(size):
            drive[i] = emf[n, i] + rate * (4 * flux[0, i] - flux[1, i]) / 3 - _dot(elastance[i], stored)
        current = currents[n]
        for _ in range(6):  # again while a valve changes state
            for i in range(size):
                current[i] = drive[i]
                for j in range(i, size):
                    matrix[i, j] = fixed[i, j]
            for axis in range(turns.shape[1]):
                _add_outer(matrix, turns[n, axis], rate)
            for p in range(count):
                if kinds[p] == _VALVE:
                    ohms[p] = CLOSED if conducting[p] else OPEN
                _add_outer(matrix, rows[p], ohms[p])
                for i in range(size):
                    current[i] -= rows[p, i] * volts[p]
            _eliminate(matrix, current)
            settled = True
            for p in range(count):
                if kinds[p] == _VALVE:
                    state = _dot(rows[p], current) > 0 and (conducting[p] or commands[p, n])
                    settled, conducting[p] = settled and state == conducting[p], state
            if settled:
                break
        for p in range(count):
            through[1, p], through[0, p] = through[0, p], _dot(rows[p], current)
            if kinds[p] == _LIMB:
                history = (4 * limb_flux[0, p] - limb_flux[1, p]) / 3
                limb_flux[1, p] = limb_flux[0, p]
                limb_flux[0, p] = history + (ohms[p] * through[0, p] + volts[p]) / rate
        for i in range(size):
            flux[1, i], flux[0, i] = flux[0, i], _dot(inductance[i], current)
            charge[1, i], charge[0, i] = charge[0, i], stored[i] + current[i] / rate
        for axis in range(turns.shape[1]):
            linked = _dot(turns[n, axis], current)
            for i in range(size):
                flux[0, i] += turns[n, axis, i] * linked
    return currents
