"""A current whose truth is known, in the form that the fit works on."""

from dataclasses import dataclass

import numpy as np

from ctsat.sim.plant import Case
from ctsat.sim.plant.bay import BayCase
from ctsat.spec.settings import CurrentTransformer

RATED = 5.0  # amperes
CYCLES = 6  # after inception, where an event has no later part
_SEQUENCES = ("cleared", "cleared-to-load", "reclosed", "evolving", "growing", "late", "recording")


@dataclass(frozen=True, eq=False)
class Example:
    """One row, or a set's three, of secondary amperes."""

    measured: np.ndarray
    truth: np.ndarray
    saturates: bool
    rate: float
    frequency: float
    start: int  # the event's first sample
    ct: CurrentTransformer | None
    full_scale: float = np.inf
    fault_rms: float | None = None  # if it holds to the end


def of_one_phase(case: Case, saturates: bool) -> Example:
    scenario = case.scenario
    kept = _kept(scenario.event, case)
    steady = scenario.event in ("fault", "offset", "symmetrical", "late", "ringing")
    return Example(
        case.secondary[None, kept].astype(np.float32),
        case.primary[None, kept].astype(np.float32),
        saturates,
        case.rate,
        case.rate / case.cycle,
        case.start,
        scenario.circuit.datasheet(),
        scenario.acquisition.full_scale,
        scenario.fault_rms if steady else None,
    )


def of_a_bay(case: BayCase, saturates: bool, per_cycle: int | None = None) -> Example:
    stride = max(int(case.cycle / per_cycle), 1) if per_cycle else 1
    measured, truth = (
        rows[:, _kept(case.event, case)][:, ::stride].astype(np.float32) for rows in (case.secondary, case.primary)
    )
    return Example(measured, truth, saturates, case.rate / stride, case.frequency, case.start // stride, case.nameplate)


def _kept(event: str, case: Case | BayCase) -> slice:
    return slice(None if event in _SEQUENCES else case.start + int(CYCLES * case.cycle))
