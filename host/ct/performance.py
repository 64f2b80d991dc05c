"""What a CT's curve implies: its knee, and how soon a fault saturates it."""

import math
from dataclasses import dataclass

import numpy as np

from ...spec.magnetisation import peak_curve
from ...spec.settings import CurrentTransformer
from .curve import top_exponent

SATURATION_ERROR = 0.1  # saturated: the magnetising current has reached this share of the symmetrical peak
HORIZON_CYCLES = 100
STEPS_PER_CYCLE = 360


@dataclass(frozen=True)
class Fault:
    current: float  # symmetrical RMS, referred to the secondary
    x_over_r: float
    remanence: float = 0.0  # as a share of the saturation flux, on the side that hastens saturation


@dataclass(frozen=True)
class TimeToSaturate:
    """Seconds from inception; None if the CT does not saturate."""

    saturation_voltage: float  # RMS
    fully_offset: float | None
    earliest: float | None  # over every angle of inception
    envelope: float | None  # by the hand formula, which holds the AC flux at its crest


def iec_knee(ct: CurrentTransformer) -> float | None:
    """The voltage from which 10 % more takes 50 % more current."""
    volts, amperes = np.log(ct.excitation).T
    trial = np.linspace(volts[0], volts[-1] - math.log(1.1), 2000)
    steep = np.interp(trial + math.log(1.1), volts, amperes) - np.interp(trial, volts, amperes) >= math.log(1.5)
    return float(np.exp(trial[steep.argmax()])) if steep.any() and not steep[0] else None


def doubts(ct: CurrentTransformer) -> list[str]:
    """What is allowed in a CT file but likely to be a mistake."""
    found, (volts, amperes) = [], ct.excitation[-1]
    if top_exponent(ct.excitation) < 3 and iec_knee(ct) is None:
        found.append("the curve stops before the knee, so saturation is a guess; measure up to 1 A or more")
    elif len(ct.excitation) < 4:
        found.append("the curve has few points; give at least one below the knee, one on it and two past it")
    if amperes > 200 and amperes > volts / 2:
        found.append(f"the curve ends at {amperes:g} A; are its currents in mA?")
    return found


def time_to_saturate(ct: CurrentTransformer, fault: Fault) -> TimeToSaturate:
    """Integrate the burden's voltage for an ideal CT until the flux reaches that of saturation."""
    omega, peak = 2 * math.pi * ct.frequency, math.sqrt(2) * fault.current
    saturation = flux_at(ct, SATURATION_ERROR * peak)
    room = saturation * (1 - fault.remanence) * omega / (peak * ct.resistance)  # in units of the AC flux's peak
    lag = omega * ct.inductance / ct.resistance
    angle = np.arange(HORIZON_CYCLES * STEPS_PER_CYCLE) * (2 * math.pi / STEPS_PER_CYCLE)
    decay = np.exp(-angle / fault.x_over_r)

    def reached(start: float) -> float | None:
        current = math.cos(start) * decay - np.cos(angle + start)
        charge = math.cos(start) * fault.x_over_r * (1 - decay) - np.sin(angle + start) + math.sin(start)
        beyond = np.abs(charge + lag * current) >= room
        return float(angle[beyond.argmax()] / omega) if beyond.any() else None

    times = [reached(math.radians(degrees)) for degrees in range(0, 180, 3)]
    share = max(room - math.hypot(1, lag), 0) / fault.x_over_r
    return TimeToSaturate(
        saturation_voltage=saturation * omega / math.sqrt(2),
        fully_offset=times[0],
        earliest=min((time for time in times if time is not None), default=None),
        envelope=-fault.x_over_r / omega * math.log1p(-share) if share < 1 else None,
    )


def flux_at(ct: CurrentTransformer, current: float) -> float:
    """The peak flux linkage at which the core draws this peak current."""
    flux, currents = (np.r_[0.0, column] for column in peak_curve(ct))
    if current <= currents[-1]:
        return float(np.interp(current, currents, flux))
    return float(flux[-1] + (current - currents[-1]) * (flux[-1] - flux[-2]) / (currents[-1] - currents[-2]))
