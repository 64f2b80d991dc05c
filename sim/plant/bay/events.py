"""Random three-phase events: what happens, apart from the CTs that see it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..currents import Grid, Waveform
from ..events import log_uniform
from .equipment import RATED_CURRENT, VOLTAGE, Bridge, Load, Source, Transformer, impedance
from .machines import Generator, Motor
from .network import Arc
from .systems import Equipment, Fault, FaultedLine, Feeders, Inverter

_KINDS = ("AG", "BG", "CG") * 3 + ("AB", "BC", "CA", "ABG", "BCG", "CAG") * 2 + ("ABC", "ABCG") * 3


@dataclass(frozen=True)
class Draw:
    """The system when the event begins, and the dice."""

    random: np.random.Generator
    grid: Grid
    start: float

    def uniform(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def spread(self, low: float, high: float) -> float:
        return log_uniform(self.random, (low, high))

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def three(self, low: float, high: float) -> tuple[float, float, float]:
        return self.uniform(low, high), self.uniform(low, high), self.uniform(low, high)

    def kind(self) -> str:
        return _KINDS[self.random.integers(len(_KINDS))]

    def after(self, least: float, most: float) -> float:
        """A time, so many cycles into the event."""
        return self.start + self.uniform(least, most) / self.grid.frequency

    def load(self, least: float = 0.3, most: float = 5.0) -> Load:
        earthing = self.spread(0.1, 30) if self.chance(0.3) else None
        return Load(impedance(self.uniform(least, most), self.uniform(0.05, 0.8)), earthing, self.three(0.93, 1.07))

    def source(self, positive: complex, distortion: float = 0.02) -> Source:
        level = distortion * self.uniform(0, 1) ** 2
        harmonics = tuple((order, level * self.uniform(0, 5 / order), self.uniform(0, 360)) for order in (3, 5, 7))
        return Source(positive, positive * self.spread(0.6, 2.5), harmonics=harmonics)

    def closing(self) -> tuple[float, float, float]:
        """A breaker's poles strike some milliseconds apart."""
        scatter = np.array(self.three(0, 0.005 * self.uniform(0, 1)))
        a, b, c = self.start + scatter - scatter.min()
        return float(a), float(b), float(c)


def line_fault(d: Draw) -> FaultedLine:
    total, share = impedance(d.spread(12, 130), d.spread(4, 60)), d.uniform(0.1, 0.9)
    source = d.source(total * share)
    if d.chance(0.15):
        source = replace(source, earthing=abs(total) * d.spread(0.2, 4))
    far_end: Equipment | None = d.load() if d.chance(0.9) else None
    if d.chance(0.25):  # another infeed, which puts fault current into the sound phases
        remote = d.source(impedance(d.spread(10, 60), d.spread(5, 30)))
        angle = math.degrees(d.uniform(-4, 4) * abs(total + remote.positive) / VOLTAGE)
        far_end = replace(remote, angle=angle, harmonics=source.harmonics)
    return FaultedLine(
        d.grid,
        source,
        (Fault(d.kind(), d.start),),
        line=total * (1 - share),
        zero_ratio=complex(d.uniform(1.5, 3.5), -d.uniform(0, 0.2)),
        beyond=total * d.uniform(0.05, 0.5),
        far_end=far_end,
        resistance=abs(total) * d.spread(0.002, 0.3) if d.chance(0.3) else 0.0,
        earth_resistance=abs(total) * d.spread(0.02, 1.5) if d.chance(0.3) else 0.0,
        through_delta=d.chance(0.12),
    )


def _arc(d: Draw) -> FaultedLine:
    return replace(line_fault(d), arc=Arc(VOLTAGE * d.spread(0.02, 0.6), d.spread(0.0001, 0.001)))


def _ringing(d: Draw) -> FaultedLine:
    system = line_fault(d)
    return system.ringing(order=d.spread(4, 30), quality=d.spread(4, 40))


def _any_line_fault(d: Draw) -> FaultedLine:
    return (line_fault, line_fault, _arc, _ringing)[d.random.integers(4)](d)


def _evolving(d: Draw) -> FaultedLine:
    system = _any_line_fault(d)
    a, b, c = ("ABC"[k] for k in d.random.permutation(3))
    first, second = ((a + "G", b), (a + "G", b + c), (a + b, "G"), (a + b, c))[d.random.integers(4)]
    return replace(system, faults=(Fault(first, d.start), Fault(second, d.after(0.2, 4))))


def _machine_fault(d: Draw, machine: Generator, line: float) -> FaultedLine:
    """`line` is the most impedance to the fault, per unit."""
    base = VOLTAGE / machine.rated_current
    load = d.load(0.05 * machine.rated_current, machine.rated_current)
    earthing = None if d.chance(0.15) else base * d.spread(0.003, 0.6)
    return FaultedLine(
        d.grid,
        replace(machine.excited_for(load.impedance), earthing=earthing),
        (Fault(d.kind(), d.start),),
        line=base * line * d.spread(0.02, 1) * complex(machine.xd_subtransient / machine.armature / 300, 1),
        zero_ratio=1.0,
        far_end=load,
        through_delta=d.chance(0.15),
    )


def _generator(d: Draw) -> FaultedLine:
    """From a power station's to a standby set."""
    size, subtransient, xd = d.uniform(0, 1), d.uniform(0.09, 0.25), d.uniform(1.0, 2.4)
    machine = Generator(
        rated_current=d.uniform(3, 5),
        xd=xd,
        xd_transient=subtransient * d.uniform(1.2, 2),
        xd_subtransient=subtransient,
        xq=xd * d.uniform(0.55, 0.97),
        xq_subtransient=subtransient * d.uniform(1, 1.5),
        x0=subtransient * d.uniform(0.3, 0.8),
        transient=0.08 * 20**size * d.spread(0.7, 1.4),
        subtransient=0.008 * 4**size * d.spread(0.7, 1.4),
        armature=0.018 * 18**size * d.spread(0.7, 1.4),
        third_harmonic=d.uniform(-0.03, 0.03),
    )
    return _machine_fault(d, machine, 0.2)


def _small_generator(d: Draw) -> FaultedLine:
    """A few kVA: weak dampers, a field that gives way within cycles, and an EMF with a third harmonic."""
    subtransient, xd, transient = d.spread(0.06, 0.25), d.uniform(0.8, 2.2), d.spread(0.008, 0.07)
    xq = xd * d.uniform(0.5, 0.95)
    machine = Generator(
        rated_current=d.uniform(2.5, 7),
        xd=xd,
        xd_transient=subtransient * d.uniform(1.05, 1.8),
        xd_subtransient=subtransient,
        xq=xq,
        xq_subtransient=min(subtransient * d.spread(1, 4), 0.9 * xq),
        x0=subtransient * d.uniform(0.3, 1),
        transient=transient,
        subtransient=transient * d.uniform(0.1, 0.4),
        armature=d.spread(0.004, 0.04),
        third_harmonic=d.uniform(-0.15, 0.15),
    )
    system = _machine_fault(d, machine, 0.1)
    return replace(system, faults=(replace(system.faults[0], end=d.after(3, 12)),))


def _any_fault(d: Draw) -> FaultedLine:
    return _generator(d) if d.chance(0.2) else _any_line_fault(d)


def _cleared(d: Draw) -> FaultedLine:
    """By this breaker, to nothing; at times only the faulted pole of an earth fault opens."""
    system = _any_fault(d)
    kind = system.faults[0].kind
    poles = kind[0] if kind[1:] == "G" and d.chance(0.3) else "ABC"
    return replace(system, open=((d.after(1.5, 5), math.inf),), poles=poles)


def _cleared_to_load(d: Draw) -> FaultedLine:
    """By a breaker or a fuse further on."""
    system = _any_fault(d)
    return replace(system, faults=(replace(system.faults[0], end=d.after(0.4, 5)),), far_end=system.far_end or d.load())


def _reclosed(d: Draw) -> FaultedLine:
    """The dead time is cut to a few cycles. Three faults in four are still there."""
    system, opening = _cleared(d), d.after(2, 4)
    faults = system.faults if d.chance(0.75) else (replace(system.faults[0], end=opening),)
    return replace(system, faults=faults, open=((opening, d.after(6.5, 9)),))


def _transformer(d: Draw, least: float = 1.5, most: float = 7.0) -> Transformer:
    remanence = np.sin(d.uniform(0, 2 * math.pi) + np.radians([0, 120, 240])) * d.uniform(0, 0.8)
    return Transformer(
        rated_current=d.uniform(least, most),
        winding=("star", "star", "delta", "delta", "unearthed")[d.random.integers(5)],
        air_core=d.spread(0.08, 0.4),
        resistance=d.spread(0.002, 0.05),
        knee=d.uniform(1.1, 1.35),
        rounding=d.spread(0.01, 0.06),
        remanence=(float(remanence[0]), float(remanence[1]), float(remanence[2])),
        tertiary=d.spread(0.08, 1) if d.chance(0.6) else None,
    )


def _switching(d: Draw, *switched: Equipment, loaded: float = 0.6, distortion: float = 0.02) -> Feeders:
    source = d.source(impedance(d.spread(50, 400), d.spread(3, 30)), distortion)
    return Feeders(d.grid, source, (d.load(),) if d.chance(loaded) else (), switched, d.closing())


def _inrush(d: Draw) -> Feeders:
    return _switching(d, _transformer(d))


def _induction_motor(d: Draw, most: float) -> Motor:
    leakage = d.uniform(0.06, 0.11)
    stator, rotor = (complex(d.spread(0.006, 0.06), leakage) for _ in range(2))
    return Motor(d.start, d.uniform(0.3, 1) * most, stator, rotor, d.uniform(2, 4), d.spread(0.06, 4))


def _motor(d: Draw) -> Feeders:
    return _switching(d, _induction_motor(d, 6), loaded=0.4)


def _pick_up(d: Draw) -> Feeders:
    """A feeder comes back with its transformers, motors and load."""
    switched: list[Equipment] = [d.load(1, 9)]
    if d.chance(0.8):
        switched.append(replace(_transformer(d, 0.5, 4), resistance=d.spread(0.02, 0.2)))
    if d.chance(0.5):
        switched.append(replace(_induction_motor(d, 2.5), run_up=d.spread(0.04, 0.3)))
    if d.chance(0.25):
        amperes = d.uniform(0.5, 4)
        switched.append(Bridge(0.0, amperes, amperes, firing=(0.0, 0.0)))
    return _switching(d, *switched, loaded=0.3, distortion=0.06)


def _capacitor(d: Draw) -> Feeders:
    reactance, order = VOLTAGE / d.uniform(1, 5), d.spread(4, 20)
    bank = Load(reactance * complex(1 / order / d.spread(5, 40), -1), 0.0 if d.chance(0.5) else None)
    return _switching(d, replace(bank, reactor=reactance / order**2))


def _converter(d: Draw, bridge: Bridge) -> Feeders:
    source = d.source(impedance(bridge.after * d.spread(6, 60), d.spread(3, 15)))
    return Feeders(d.grid, source, (bridge, *([d.load(0.3, 2)] if d.chance(0.3) else [])))


def _thyristors(d: Draw) -> Feeders:
    """The load steps, or the firing angle does, or both."""
    after, firing = d.spread(6, 40), (d.uniform(5, 75), d.uniform(0, 60))
    return _converter(d, Bridge(d.start, min(after, d.uniform(1, 7)), after, firing, d.spread(0.001, 0.03)))


def _diodes(d: Draw) -> Feeders:
    after = d.spread(4, 16)
    return _converter(d, Bridge(d.start, after * d.uniform(0.1, 0.7), after, None, d.spread(0.004, 0.04)))


def _inverter(d: Draw) -> Inverter:
    rating, depth, faulted = RATED_CURRENT * d.spread(0.8, 2.5), d.uniform(0.3, 1), d.kind()
    a, b, c = (depth * (phase in faulted) for phase in "ABC")
    return Inverter(
        d.grid,
        d.start,
        d.after(3, 12),
        load=rating * d.uniform(0.1, 1),
        limit=math.sqrt(2) * rating * d.uniform(1.1, 2),
        demand=rating * d.spread(1.3, 6),
        lag=d.uniform(0, 90),
        negative=0.0 if "ABC" in faulted else d.uniform(0, 1),
        dip=(a, b, c),
        clips=d.chance(0.75),
        neutral=d.chance(0.5),
        response=d.spread(0.0005, 0.015),
        current_loop=d.spread(0.0002, 0.001),
        measurement=d.spread(0.0001, 0.001),
        reactance=VOLTAGE / rating * d.uniform(0.08, 0.25),
    )


EVENTS: dict[str, tuple[Callable[[Draw], Waveform], float]] = {  # and the cycles that are worth recording
    "fault": (line_fault, 7),
    "arc": (_arc, 7),
    "ringing": (_ringing, 7),
    "evolving": (_evolving, 8),
    "generator": (_generator, 8),
    "small-generator": (_small_generator, 7),
    "cleared": (_cleared, 11),
    "cleared-to-load": (_cleared_to_load, 11),
    "reclosed": (_reclosed, 13),
    "inrush": (_inrush, 9),
    "motor": (_motor, 9),
    "pick-up": (_pick_up, 9),
    "capacitor": (_capacitor, 5),
    "thyristors": (_thyristors, 6),
    "diodes": (_diodes, 6),
    "inverter": (_inverter, 8),
}
