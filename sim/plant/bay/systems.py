"""What a bay's CTs are put into. Each system is a function from evenly spaced times to three rows of amperes."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..currents import Grid
from .equipment import ALWAYS, LAGS, PHASES, VOLTAGE, Load, Source, balanced, line, nodes, omega, phase_impedances
from .network import EARTH, Arc, Network, during

FAULT_TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG")
Span = tuple[float, float]


class Equipment(Protocol):
    def wire(self, network: Network, grid: Grid, bus: str) -> None: ...


@dataclass(frozen=True)
class Fault:
    """Each phase of `kind` joins the fault at `start`. From `end`, each leaves it at its next current zero."""

    kind: str  # one of FAULT_TYPES
    start: float
    end: float = math.inf


@dataclass(frozen=True)
class FaultedLine:
    """supply - CTs - breaker - line - fault - the rest of the line - load, or another source."""

    grid: Grid
    supply: Equipment
    faults: tuple[Fault, ...]  # all in one place; a later one makes the fault evolve or strike again
    line: complex = 0.001j  # positive sequence, as far as the fault
    zero_ratio: complex = 3.0  # the line's zero-sequence impedance over that
    beyond: complex = 0.001j
    far_end: Equipment | None = None
    resistance: float = 0.0  # ohm, in each faulted phase
    earth_resistance: float = 0.0
    arc: Arc | None = None  # in each faulted phase
    capacitance: Load | None = None  # on the supply's side; it rings through the line
    open: tuple[Span, ...] = ()  # when the breaker's contacts are apart
    poles: str = PHASES  # those that open
    through_delta: bool = False  # the CTs are on the other side of a delta-star transformer

    def __call__(self, time: np.ndarray) -> np.ndarray:
        network, grid = Network(), self.grid
        for equipment, bus in ((self.supply, "bus"), (self.capacitance, "bus"), (self.far_end, "far")):
            if equipment:
                equipment.wire(network, grid, bus)
        apart = during(*self.open)
        breaker = [
            network.breaker(start, end, (lambda time: ~apart(time)) if phase in self.poles else ALWAYS)
            for phase, start, end in zip(PHASES, nodes("bus"), nodes("near"), strict=True)
        ]
        line(network, grid, nodes("near"), nodes("fault"), self.line, self.line * self.zero_ratio)
        line(network, grid, nodes("fault"), nodes("far"), self.beyond, self.beyond * self.zero_ratio)
        for letter, node in zip(PHASES + "G", [*nodes("fault"), EARTH], strict=True):
            if spans := [(fault.start, fault.end) for fault in self.faults if letter in fault.kind]:
                ohm, arc = (self.earth_resistance, None) if node == EARTH else (self.resistance, self.arc)
                network.breaker(node, "fault", during(*spans), ohm, arc)
        current = network.solve(time, grid.frequency).current(breaker)
        return (current - np.roll(current, -1, axis=0)) / math.sqrt(3) if self.through_delta else current

    def ringing(self, order: float, quality: float) -> "FaultedLine":
        """With a capacitance on the bus that rings at this multiple of the frequency. The supply is a `Source`."""
        assert isinstance(self.supply, Source)
        reactance = 1 / (1 / self.supply.positive.imag + 1 / self.line.imag)
        return replace(self, capacitance=Load(reactance * order * complex(1 / quality, -order), earthing=0.0))

    @property
    def has_bus_voltage(self) -> bool:
        """It follows from the line's current where that is all the current of an earthed `Source`."""
        earthed = isinstance(self.supply, Source) and self.supply.earthing is not None
        return earthed and not self.capacitance and not self.through_delta

    def bus_voltage(self, time: np.ndarray, current: np.ndarray) -> np.ndarray:
        """What a distance relay's VTs see."""
        source = self.supply
        assert self.has_bus_voltage and isinstance(source, Source)
        z = phase_impedances(source.positive, source.zero or source.positive) + source.earthing
        drop = z.real @ current + z.imag / omega(self.grid) @ np.gradient(current, time[1] - time[0], axis=1)
        return source.emf(self.grid)(time) - drop


@dataclass(frozen=True)
class Feeders:
    """source - CTs - a bus with equipment that is `running`, and a breaker that closes onto what is `switched`."""

    grid: Grid
    source: Source
    running: tuple[Equipment, ...] = ()
    switched: tuple[Equipment, ...] = ()
    closing: tuple[float, float, float] = (0.0, 0.0, 0.0)  # of each pole
    opening: float = math.inf

    def __call__(self, time: np.ndarray) -> np.ndarray:
        network = Network()
        self.source.wire(network, self.grid, "source")
        measured = [network.branch(start, end) for start, end in zip(nodes("source"), nodes("bus"), strict=True)]
        if self.switched:
            for start, end, closing in zip(nodes("bus"), nodes("switched"), self.closing, strict=True):
                network.breaker(start, end, during((closing, self.opening)))
        for bus, group in (("bus", self.running), ("switched", self.switched)):
            for number, equipment in enumerate(group):
                for start, end in zip(nodes(bus), nodes(f"{bus} {number}"), strict=True):
                    network.branch(start, end)
                equipment.wire(network, self.grid, f"{bus} {number}")
        return network.solve(time, self.grid.frequency).current(measured)


@dataclass(frozen=True)
class Inverter:
    """An averaged inverter that rides through a voltage dip at its current limit.

    L di/dt = K (reference - i) + (the measured voltage, which lags) - (the true one). The lag gives the first spike.
    """

    grid: Grid
    start: float
    end: float = math.inf
    load: float = 4.0  # RMS
    limit: float = 8.5  # peak
    demand: float = 10.0  # RMS of the positive sequence that its control asks for in the dip
    lag: float = 70.0  # degrees
    negative: float = 0.0  # the negative sequence that it asks for, over the positive
    dip: tuple[float, float, float] = (0.5, 0.5, 0.5)  # the share of each phase's voltage that is lost
    clips: bool = True  # each phase's reference is cut flat; otherwise all are scaled down together
    neutral: bool = False  # it has a fourth wire
    response: float = 0.004  # seconds, of the reference
    current_loop: float = 0.0004  # L / K, in seconds
    measurement: float = 0.0003  # seconds
    reactance: float = 2.0  # ohm, of its filter

    def __call__(self, time: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        def lagged(rows: np.ndarray, seconds: float) -> np.ndarray:
            kept = math.exp((time[0] - time[1]) / seconds)
            return lfilter([1 - kept], [1, -kept], rows)

        dipped = during((self.start, self.end))(time)
        angle = self.grid.phase(time) - math.radians(self.lag)
        asked = math.sqrt(2) * self.demand * (np.sin(angle - LAGS) + self.negative * np.sin(angle + LAGS))
        if not self.clips:
            asked *= min(1, self.limit / np.abs(asked).max())
        share = lagged(dipped.astype(float), self.response)
        reference = np.clip(share * asked + (1 - share) * balanced(self.grid, self.load)(time), -self.limit, self.limit)
        lost = balanced(self.grid, VOLTAGE)(time) * np.array(self.dip)[:, None] * dipped
        gain = self.reactance / omega(self.grid) / self.current_loop
        current = lagged(reference + (lost - lagged(lost, self.measurement)) / gain, self.current_loop)
        return current if self.neutral else current - current.mean(axis=0)
