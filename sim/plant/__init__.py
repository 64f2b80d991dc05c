"""A power system, a current transformer and an ADC, simulated: recordings whose true current is known."""

from .acquisition import Acquisition
from .cores import CORES, Iron
from .ct import Circuit
from .currents import Feeder, Grid, Inrush, Opening, Rectifier, Ringing, Stage, fault, total
from .families import FAMILIES, cases
from .scenario import Case, Scenario, Trace, simulate
from .soak import soak

__all__ = [
    "CORES",
    "FAMILIES",
    "Acquisition",
    "Case",
    "Circuit",
    "Core",
    "Feeder",
    "Grid",
    "Inrush",
    "Iron",
    "Opening",
    "Rectifier",
    "Ringing",
    "Scenario",
    "Stage",
    "Trace",
    "cases",
    "fault",
    "simulate",
    "soak",
    "total",
]

Core = Iron  # its released name
