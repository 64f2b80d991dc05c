"""Random events on a feeder: what happens, apart from the CT that sees it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .currents import Feeder, Grid, Harmonics, Inrush, Opening, Rectifier, Ringing, Stage, Waveform, fault, total


def log_uniform(random: np.random.Generator, span: tuple[float, float]) -> float:
    return float(np.exp(random.uniform(*np.log(span))))


@dataclass(frozen=True)
class Situation:
    """The feeder when the event begins. `wide` opens every range to the rarer and harder."""

    random: np.random.Generator
    grid: Grid
    load: Stage
    start: float
    wide: bool = False

    def uniform(self, usual: tuple[float, float], wide: tuple[float, float] | None = None) -> float:
        return float(self.random.uniform(*(wide if self.wide and wide else usual)))

    def sign(self) -> float:
        return float(self.random.choice([-1, 1]))

    def after(self, least: float, most: float) -> float:
        """A time, so many cycles into the event."""
        return self.start + self.uniform((least, most)) / self.grid.frequency

    def harmonics(self, most: float) -> Harmonics:
        """Odd harmonics, in half of the wide cases."""
        if not self.wide or self.random.random() < 0.5:
            return ()
        return tuple((order, self.uniform((0, most * 3 / order)), self.uniform((0, 360))) for order in (3, 5, 7))

    def fault(self) -> Stage:
        rms, x_over_r = self.uniform((15, 120), (10, 160)), self.uniform((8, 50), (3, 80))
        return fault(self.grid, self.start, rms, x_over_r, self.uniform((0, 360)), self.harmonics(0.03))

    def feeder(self, *events: Stage | Opening) -> Feeder:
        return Feeder(self.grid, self.load, *events)


@dataclass(frozen=True)
class Event:
    primary: Waveform
    cycles: float = 6.0  # worth recording, from its start
    fault_rms: float | None = None
    spikes: tuple[tuple[float, float], ...] = ()  # (seconds, amperes)


def _plain_fault(s: Situation) -> Event:
    stage = s.fault()
    return Event(s.feeder(stage), fault_rms=stage.rms)


def _aimed_fault(s: Situation, least: float, most: float, x_over_r: float, cycles: float = 6.0) -> Event:
    angle = s.uniform((least, most)) + 90 * (1 + s.sign())
    stage = fault(s.grid, s.start, s.fault().rms, x_over_r, angle, s.harmonics(0.03))
    return Event(s.feeder(stage), cycles, stage.rms)


def _offset_fault(s: Situation) -> Event:
    return _aimed_fault(s, -15, 15, s.uniform((12, 25)))


def _symmetrical_fault(s: Situation) -> Event:
    return _aimed_fault(s, 80, 95, s.uniform((10, 40)))


def _slow_offset_fault(s: Situation) -> Event:
    return _aimed_fault(s, -40, 40, s.uniform((50, 120)), cycles=16)


def _cleared(s: Situation) -> Event:
    stage = s.fault()
    return Event(s.feeder(stage, Opening(s.after(2.5, 5))), 12, stage.rms)


def _reclosed(s: Situation) -> Event:
    stage = s.fault()
    again = fault(s.grid, s.after(6.5, 8.5), stage.rms, stage.x_over_r, s.uniform((0, 360)), stage.harmonics)
    return Event(s.feeder(stage, Opening(s.after(2.5, 4)), again), 12, stage.rms)


def _evolving(s: Situation) -> Event:
    """The fault spreads to another phase, and is then cleared."""
    stage = s.fault()
    rms = min(stage.rms * s.uniform((1.4, 2.2), (1.2, 3)), 165)
    larger = replace(stage, start=s.after(2, 4.5), rms=rms, angle=stage.angle + s.uniform((-30, 30), (-60, 60)))
    return Event(s.feeder(stage, larger, Opening(s.after(7, 9))), 12, stage.rms)


def _growing(s: Situation) -> Event:
    """An arc whose resistance falls over some cycles."""
    stage = replace(s.fault(), growth=s.uniform((1, 4)) / s.grid.frequency)
    return Event(s.feeder(stage), 12, stage.rms)


def _inrush(s: Situation) -> Event:
    inrush = Inrush(
        s.grid,
        s.start,
        peak=s.sign() * s.uniform((12, 42), (8, 70)),
        conduction=s.uniform((160, 250), (110, 280)),
        decay=s.uniform((0.12, 0.5), (0.06, 1.0)),
        rounding=s.uniform((0.003, 0.02), (0.003, 0.06)),
        second_limb=s.uniform((0.2, 0.7)) if s.wide and s.random.random() < 0.3 else 0.0,
    )
    return Event(total([s.feeder(), inrush]) if s.wide and s.random.random() < 0.3 else inrush)


def _ringing(s: Situation) -> Event:
    stage = s.fault()
    peak = s.sign() * stage.rms * s.uniform((0.1, 0.4), (0.1, 0.7))
    ringing = Ringing(s.start, peak, s.uniform((400, 1500), (200, 2500)), s.uniform((0.002, 0.008), (0.002, 0.02)))
    return Event(total([s.feeder(stage), ringing]), fault_rms=stage.rms)


def _capacitor(s: Situation) -> Event:
    peak = s.sign() * s.uniform((8, 25), (5, 60))
    ringing = Ringing(s.start, peak, s.uniform((300, 900), (200, 1500)), s.uniform((0.004, 0.015), (0.003, 0.03)))
    return Event(total([s.feeder(), ringing]))


def _rectifier(s: Situation) -> Event:
    after, overlap = s.uniform((5, 8), (4, 20)), s.uniform((5, 20), (2, 25))
    return Event(Rectifier(s.grid, s.start, s.uniform((2, 3.5)), after, overlap, s.uniform((0.02, 0.08), (0, 0.25))))


def _spikes(s: Situation) -> Event:
    spikes = tuple((s.after(0, 5), s.sign() * s.uniform((3, 10), (3, 60))) for _ in range(s.random.integers(1, 5)))
    return Event(s.feeder(), spikes=spikes)


def _unsteady(s: Situation) -> Event:
    """A fault as recorders show them: a little distorted, restless, and stepping as other phases join in."""
    harmonics = tuple((order, 0.06 / order * s.uniform((0, 1)) ** 2, s.uniform((0, 360))) for order in (2, 3, 5, 7))
    stages = [replace(s.fault(), harmonics=harmonics)]
    for _ in range(s.random.integers(0, 3)):
        last = stages[-1]
        start = last.start + log_uniform(s.random, (0.08, 2.7)) / s.grid.frequency
        rms = min(last.rms * log_uniform(s.random, (0.67, 2)), 170)
        stages.append(replace(last, start=start, rms=rms, angle=last.angle + s.uniform((-25, 25))))
    peak = 0.04 * stages[0].rms * s.uniform((0, 1)) ** 2
    tones = [Ringing(s.start, s.sign() * peak, s.grid.frequency * s.uniform((0.3, 1.8)), 1.0) for _ in range(4)]
    return Event(total([s.feeder(*stages), *tones]))


def _distorted(s: Situation) -> Event:
    """A load with strong harmonics, up to several times the rating, that is switched in steps."""
    third = s.uniform((0, 0.3))

    def harmonics() -> Harmonics:
        most = {order: third * 3 / order * (1 if order % 2 else 0.15) for order in (2, 3, 5, 7, 9, 11)}
        return tuple((order, s.uniform((0, share)), s.uniform((0, 360))) for order, share in most.items())

    load = Stage(0, log_uniform(s.random, (1.6, 33)), s.uniform((0, 360)), harmonics=harmonics())
    steps, start = [], s.start
    for _ in range(s.random.integers(1, 4)):
        rms, angle = load.rms * log_uniform(s.random, (0.55, 2.7)), load.angle + s.uniform((-40, 40))
        shape = load.harmonics if s.random.random() < 0.6 else harmonics()
        steps.append(Stage(start, rms, angle, s.uniform((0.3, 5)), shape))
        start += s.uniform((0.2, 2)) / s.grid.frequency
    return Event(Feeder(s.grid, load, *steps))


def _surges(s: Situation) -> Event:
    """Unlike spikes, these are in the current, so the anti-aliasing filter spreads them over some samples."""
    surges = [
        Ringing(
            s.after(0, 5), s.sign() * log_uniform(s.random, (10, 80)), 500, log_uniform(s.random, (0.00008, 0.0003))
        )
        for _ in range(s.random.integers(1, 5))
    ]
    return Event(total([s.feeder(), *surges]))


EVENTS: dict[str, Callable[[Situation], Event]] = {
    "fault": _plain_fault,
    "offset": _offset_fault,
    "symmetrical": _symmetrical_fault,
    "late": _slow_offset_fault,
    "cleared": _cleared,
    "reclosed": _reclosed,
    "evolving": _evolving,
    "growing": _growing,
    "inrush": _inrush,
    "ringing": _ringing,
    "capacitor": _capacitor,
    "rectifier": _rectifier,
    "spikes": _spikes,
    "unsteady": _unsteady,
    "distorted": _distorted,
    "surges": _surges,
}
