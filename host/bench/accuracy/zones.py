"""A trial as each relay element meets it: with CTs at a zone's other end, or with the line's voltage."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....sim.plant.bay import FaultedLine, Primary
from ....sim.plant.bay.equipment import RATED_CURRENT
from ....sim.plant.bay.installations import through_random_cts
from ..relay import HARMONIC_RESTRAINT, Differential, Distance, ResidualOvercurrent
from .trials import Trial

TRUE = "true"
PLAIN, RESTRAINED, RESIDUAL, DISTANCE = ELEMENTS = ("87", "87 restrained", "50N", "21")
_FAULT_PLACES = (0.3, 1.5)  # times the distance element's reach


@dataclass(frozen=True, eq=False)
class Duty:
    """One element on one event. `level` takes the currents of each of `ends`."""

    element: str
    group: str
    ends: Sequence[Trial]
    level: Callable[..., np.ndarray]

    def levels(self, mode: str) -> np.ndarray:
        """At the time that a relay would have them: the look-ahead makes them late."""
        if mode == TRUE:
            return self.level(*(end.case.primary / RATED_CURRENT for end in self.ends))
        outputs = [end.output(mode) for end in self.ends]
        return np.pad(self.level(*(output.current / RATED_CURRENT for output in outputs)), (outputs[0].delay, 0))


def _other_end(near: Trial, primary: Primary, saturates: bool, random: np.random.Generator) -> Trial | None:
    """Other CTs, into the same relay."""
    installation = near.case.installation
    case = through_random_cts(primary, random, saturates, (installation.acquisition, installation.droop))
    return Trial(near.name, case) if case else None


def _differential(group: str, ends: Sequence[Trial], elements: Sequence[str] = (PLAIN, RESTRAINED)) -> Iterator[Duty]:
    cycle = ends[0].case.cycle
    for name in elements:
        element = Differential(harmonics=HARMONIC_RESTRAINT if name == RESTRAINED else ())

        def level(near: np.ndarray, far: np.ndarray | None = None, element: Differential = element) -> np.ndarray:
            return element.level(near, 0 * near if far is None else far, cycle)

        yield Duty(name, group, ends, level)


def _internal_fault(primary: Primary, system: FaultedLine, infeed: float) -> Primary:
    """The load goes on through the zone, and the other end feeds this share of the near end's fault current."""
    load = primary.timeline.currents(replace(system, faults=()))
    return replace(primary, current=infeed * (primary.current - load) - load)


def _distance(group: str, trial: Trial, primary: Primary, system: FaultedLine, place: float) -> Duty:
    """The VTs are ideal, and their inputs are filtered as the currents' are."""
    case, timeline = trial.case, primary.timeline
    voltage = case.installation.filtered(system.bus_voltage(timeline.time, primary.current), timeline)
    element = Distance(system.line / place * RATED_CURRENT, system.zero_ratio)
    return Duty(DISTANCE, group, [trial], lambda near: element.level(voltage[:, : near.shape[1]], near, case.cycle))


def duties(kind: str, trial: Trial, saturates: bool) -> Iterator[Duty]:
    case, primary, system, random = trial.case, trial.primary, trial.case.system, trial.random()
    cts = "saturating" if saturates else "coping"
    group = f"{kind}, {cts}"
    through = replace(primary, current=-primary.current)
    if far := _other_end(trial, through, saturates and random.random() < 0.5, random):
        yield from _differential(group, [trial, far])
    if len(case.primary) == 3:
        yield Duty(RESIDUAL, group, [trial], lambda near: ResidualOvercurrent().level(near, case.cycle))
    if case.event == "inrush" and np.abs(case.primary[:, : case.start]).max() < 0.01:
        yield from _differential(f"inrush in the zone, {cts}", [trial], [RESTRAINED])
    if not isinstance(system, FaultedLine):
        return
    if not system.open:
        inside = _internal_fault(primary, system, random.uniform(0, 1))
        if far := _other_end(trial, inside, False, random):
            yield from _differential(f"faults in the zone, {cts}", [trial, far])
    if system.has_bus_voltage:
        yield _distance(group, trial, primary, system, random.uniform(*_FAULT_PLACES))
