"""From a datasheet's excitation curve (RMS volts, RMS amperes) to peak flux against peak current.

The test drives a sinusoidal flux of peak Λ, so the meter reads  I² = (2/π) ∫ i(Λ sin θ)² dθ  over a quarter cycle.
Each point involves only the curve below it, so the peak currents are found one by one, from the bottom up.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ..firmware.methods.interface import Magnetisation
from .errors import Refusal
from .settings import CurrentTransformer, Settings

Floats = NDArray[np.float64]

CLOSEST_POINTS = 1.01  # voltages nearer than this ratio are merged: their difference is mostly reading error
LEAST_EXPONENT = 0.3  # the current rises at least as this power of the flux, whatever the readings say
MOST_BEND = 8.0  # the slope grows by at most e to this power within one segment
MOST_STEEPENING = 10.0  # past the last point the slope grows by this factor at most: the core becomes air
LONGEST_RUN_ON = 4.0  # and it does so within this many widths of the last segment
STEP_IN_SLOPE = 0.25  # natural logarithm of the change in slope that earns another point in the table
_QUARTER_CYCLE = np.sin((np.arange(512) + 0.5) * math.pi / 1024)


def magnetisation(settings: Settings) -> Magnetisation:
    """The CT of `settings` in a program's units. Beyond its last point the curve is a straight line."""
    ct = settings.ct
    if ct is None:
        raise Refusal("there is no CT file (--ct) to take a magnetisation curve from")
    flux, current = peak_curve(ct)
    return Magnetisation(
        flux=tuple((flux / ct.resistance * settings.rate / settings.amperes_per_code).tolist()),
        current=tuple((current / settings.amperes_per_code).tolist()),
        lag=ct.inductance / ct.resistance * settings.rate,
    )


@functools.lru_cache(maxsize=16)
def peak_curve(ct: CurrentTransformer) -> tuple[Floats, Floats]:
    """Peak flux linkage in volt-seconds and peak current in amperes, both rising, to be joined by straight lines."""
    volts, amperes = _readings(ct)
    flux = np.r_[0.0, volts * math.sqrt(2) / (2 * math.pi * ct.frequency)]
    current = np.r_[0.0, amperes]
    for _ in range(3):  # the shape between points and the points themselves depend on each other
        bends = _bends(flux, current)
        current = _peak_currents(flux, amperes, bends)
    curve = _tabulate(flux, current, bends)
    for column in curve:
        column.setflags(write=False)
    return curve


def _readings(ct: CurrentTransformer) -> tuple[Floats, Floats]:
    """The datasheet's points in order, with those that crowd or contradict each other pooled."""
    if not (0 < ct.resistance < math.inf and 0 <= ct.inductance < math.inf and 0 < ct.frequency < math.inf):
        raise Refusal("a CT needs a positive resistance and test frequency, and an inductance that is not negative")
    points = sorted(point for point in ct.excitation if tuple(point) != (0, 0))
    if not all(0 < value < math.inf for point in points for value in point):
        raise Refusal("the volts and amperes of a CT's excitation curve must be positive numbers")
    pools: list[Floats] = []
    for point in points:
        pools.append(np.log([point]))
        while len(pools) > 1:
            rise = pools[-1].mean(axis=0) - pools[-2].mean(axis=0)
            if rise[0] >= math.log(CLOSEST_POINTS) and rise[1] > 0:
                break
            pools[-2:] = [np.vstack(pools[-2:])]
    if len(pools) < 2:
        raise Refusal("a CT's excitation curve needs at least two points, with volts and amperes both rising")
    volts, amperes = np.exp([pool.mean(axis=0) for pool in pools]).T
    return volts, amperes


def _bends(flux: Floats, current: Floats) -> Floats:
    """How much the slope's logarithm grows across each segment, judged from its neighbours.

    A segment beside a straight one stays straight, so a sharp knee is kept and not rounded off.
    """
    widths = np.diff(flux)
    rates = np.diff(np.log(np.diff(current) / widths)) / ((widths[1:] + widths[:-1]) / 2)
    rates = np.maximum(rates, 1e-12 / flux[-1])
    between = 2 / (1 / rates[1:] + 1 / rates[:-1])
    last = min(rates[-1], 2 * rates[-2]) if len(rates) > 1 else rates[-1]
    return np.clip(np.r_[0.0, between, last] * widths, 1e-6, MOST_BEND)


def _rise(position: Floats, bend: Floats) -> Floats:
    """A segment's shape: 0 at position 0 and 1 at position 1."""
    return np.expm1(bend * position) / np.expm1(bend)


def _peak_currents(flux: Floats, amperes: Floats, bends: Floats) -> Floats:
    current = np.zeros(len(flux))
    for k in range(1, len(flux)):
        swing = flux[k] * _QUARTER_CYCLE
        segment = np.searchsorted(flux, swing) - 1
        shape = _rise((swing - flux[segment]) / np.diff(flux)[segment], bends[segment])
        current[k] = current[k - 1]
        known = current[segment] + shape * np.diff(current)[segment]
        shape[segment < k - 1] = 0
        # mean((known + step * shape)²) = I² is a quadratic in the step to this point.
        a, b, c = np.mean(shape**2), np.mean(known * shape), np.mean(known**2) - amperes[k - 1] ** 2
        step = (math.sqrt(b * b - a * min(c, 0.0)) - b) / a
        least = current[k - 1] * ((flux[k] / flux[k - 1]) ** LEAST_EXPONENT - 1) if k > 1 else 0.0
        current[k] += max(step, least)
    return current


def _tabulate(flux: Floats, current: Floats, bends: Floats) -> tuple[Floats, Floats]:
    """Points along each segment. The last runs on, since faults go far beyond a datasheet's last ampere."""
    columns = []
    for k, bend in enumerate(bends):
        end = 1.0 if k < len(bends) - 1 else 1 + min(LONGEST_RUN_ON, math.log(MOST_STEEPENING) / bend)
        position = np.linspace(0, end, 1 + math.ceil(end * bend / STEP_IN_SLOPE))[1:]
        width, height = flux[k + 1] - flux[k], current[k + 1] - current[k]
        columns.append((flux[k] + width * position, current[k] + height * _rise(position, bend)))
    table = np.hstack(columns)
    return table[0], table[1]
