"""Excitation curves: read from a test set's CSV, and checked."""

import math
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...spec.errors import Refusal
from ..records.csv.layout import Column
from ..records.csv.table import read_table
from ..records.limits import MAX_CONFIG_BYTES, checked_size
from ..records.units import amperes_per_unit
from .quantities import rounded

MAX_POINTS = 2000
_VOLTAGE_NAME = re.compile(r"(?:[vue](?:e|s|k|exc?|rms|_.*)?|.*(?:volt|spann|tensi|напр|电压).*)(?: .*)?")
_CURRENT_NAME = re.compile(
    r"(?:(?:i|m?a)(?:e|m|o|0|exc?|rms|_.*)?|.*(?:curr|amp|strom|courant|corr|ток|电流).*)(?: .*)?"
)
_VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "в": 1.0, "kv": 1e3, "кв": 1e3, "mv": 1e-3}


def read_curve(path: Path) -> list[tuple[float, float]]:
    """(V rms, A rms) from columns known by unit or name, or else from the only two, the voltage first."""
    checked_size(path, MAX_CONFIG_BYTES)
    table = read_table(path)
    if losses := [warning for warning in table.warnings if "left out" in warning]:
        raise Refusal(f"{path}: {losses[0].split(';')[0]}")
    columns = table.layout.columns
    voltages = [k for k, column in enumerate(columns) if _is_voltage(column)]
    currents = [k for k, column in enumerate(columns) if _is_current(column) and k not in voltages]
    if len(columns) == 2 and len(voltages) < 2 and len(currents) < 2:
        voltages = voltages or [1 - currents[0] if currents else 0]
        currents = [1 - voltages[0]]
    if len(voltages) != 1 or len(currents) != 1:
        raise Refusal(f"{path}: an excitation curve needs one voltage and one current column, such as 'V,A'")
    voltage, current = columns[voltages[0]], columns[currents[0]]
    volts = table.values[voltages[0]] * _VOLTS.get((voltage.unit or voltage.name).lower(), 1.0)
    amperes = table.values[currents[0]] * (amperes_per_unit(current.unit or current.name) or 1.0)
    if np.isnan(volts + amperes).any():
        raise Refusal(f"{path}: point {np.argmax(np.isnan(volts + amperes)) + 1} lacks its voltage or its current")
    return [(rounded(v), rounded(a)) for v, a in zip(volts, amperes, strict=True)]


def _is_voltage(column: Column) -> bool:
    return column.unit.lower() in _VOLTS if column.unit else bool(_VOLTAGE_NAME.fullmatch(column.name.lower()))


def _is_current(column: Column) -> bool:
    return bool(amperes_per_unit(column.unit) if column.unit else _CURRENT_NAME.fullmatch(column.name.lower()))


def checked_curve(points: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """The points in rising order, without repeats or the origin. Test sets often list them from the top down."""
    curve = sorted(set(points) - {(0.0, 0.0)})
    if not 2 <= len(curve) <= MAX_POINTS:
        raise Refusal(f"the excitation curve needs from 2 to {MAX_POINTS} points, not {len(curve)}")
    for volts, amperes in curve:
        if not (1e-6 <= volts <= 1e6 and 1e-9 <= amperes <= 1e6):
            raise Refusal(f"the excitation point [{volts:g}, {amperes:g}] must be positive volts and amperes")
    for (low_volts, low_amperes), (volts, amperes) in pairwise(curve):
        if volts <= low_volts or amperes <= low_amperes:
            raise Refusal(
                f"the excitation curve must rise, but [{low_volts:g}, {low_amperes:g}] "
                f"is followed by [{volts:g}, {amperes:g}]"
            )
    if top_exponent(tuple(curve)) < 0.5:
        raise Refusal("the excitation curve bends the wrong way; each point is [volts, amperes], the voltage first")
    return tuple(curve)


def top_exponent(curve: tuple[tuple[float, float], ...]) -> float:
    """S in I ~ V^S at the curve's top: about 1 below the knee, and 15 to 25 well past it."""
    (low_volts, low_amperes), (volts, amperes) = curve[-2:]
    return math.log(amperes / low_amperes) / max(math.log(volts / low_volts), 1e-12)
