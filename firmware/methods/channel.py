"""What the guard and `auto` are told about the running phase. Time is in radians, and currents are in codes."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from ..language import Machine
from ..values import Operand
from .interface import BayParameters, Magnetisation, Parameters

USUAL_NEUTRAL = 0.4  # the return lead's resistance over a CT's own, where no CT file gives it
NO_LIMIT = 2.0**22  # codes; the output holds no more
_FITTED_CURRENTS = np.geomspace(0.2, 15, 24)  # rated currents


@dataclass(frozen=True)
class Channel:
    step: Operand  # between samples
    rated: Operand  # RMS
    per_rated: Operand
    largest: Operand  # the peak of the largest fault, fully offset
    in_set: Operand
    to_sum: Operand  # what a code adds to the set's sum, in codes of its first phase; 0 on a lone channel
    from_sum: Operand
    neutral: Operand  # the return lead's resistance over this CT's own
    # From a CT file, or else zero. Flux is divided by the CT's resistance, so it is current times radians.
    has_ct: Operand = 0.0
    knee: Operand = 0.0
    softness: Operand = 0.0  # beyond the knee, flux = softness x ln(current) + air x current + a constant
    air: Operand = 0.0
    lag: Operand = 0.0  # the burden's X/R


def channel_of(p: Parameters, first_of_set: Parameters | None = None) -> Channel:
    """In plain numbers. `first_of_set` is None for a lone channel."""
    step, curve = 2 * math.pi / p.cycle, p.magnetisation
    largest = NO_LIMIT if p.largest_fault is None else min(2 * math.sqrt(2) * p.largest_fault, NO_LIMIT)
    weight = p.to_common / first_of_set.to_common if first_of_set else 0.0
    neutral = 0.0 if not weight else p.neutral if curve else USUAL_NEUTRAL
    wiring = (step, p.rated, 1 / p.rated, largest, float(bool(weight)), weight, weight and 1 / weight, neutral)
    if curve is None:
        return Channel(*wiring)
    softness, air = _shape(curve, p.rated)
    return Channel(*wiring, 1.0, _knee(curve) * step, softness * step, air * step, curve.lag * step)


def running_channel(m: Machine, bay: BayParameters) -> Channel:
    """For use within `each_phase`. What all phases agree on is a plain number, and costs no operation."""
    first = {phase: bay.channels[group.phases[0]] for group in bay.groups if group.is_set for phase in group.phases}
    every = [astuple(channel_of(p, first.get(place))) for place, p in enumerate(bay.channels)]
    phases = [phase for group in bay.groups for phase in group.phases]

    def setting(numbers: tuple[float, ...]) -> Operand:
        return numbers[phases[0]] if len({numbers[phase] for phase in phases}) == 1 else m.setting(numbers)

    return Channel(*map(setting, zip(*every, strict=True)))


def _knee(curve: Magnetisation) -> float:
    """The flux from which 10 % more takes 50 % more current, as IEC 61869-2 has it; else the curve's last point."""
    flux = np.geomspace(curve.flux[0], curve.flux[-1], 200)
    now, beyond = (np.interp(factor * flux, curve.flux, curve.current) for factor in (1, 1.1))
    steep = beyond >= 1.5 * now
    return float(flux[np.argmax(steep) if steep.any() else -1])


def _shape(curve: Magnetisation, rated: float) -> tuple[float, float]:
    flux, current = np.r_[0, curve.flux], np.r_[0, curve.current]
    last_slope = (flux[-1] - flux[-2]) / (current[-1] - current[-2])
    at = _FITTED_CURRENTS * rated
    wanted = np.interp(at, current, flux) + last_slope * np.maximum(at - current[-1], 0)
    _, softness, air = np.linalg.lstsq(np.c_[np.ones_like(at), np.log(at), at], wanted)[0]
    return max(float(softness), 0.0), max(float(air), 0.0)
