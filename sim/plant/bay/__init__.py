"""Three phases: a network, its CTs in star, and a relay's inputs."""

from .equipment import WINDINGS, Bridge, Load, Source, Transformer, impedance
from .events import EVENTS
from .families import BAY_FAMILIES, BENCHMARK_SEEDS, bay_case, bay_cases, drive, event_case
from .machines import Generator, Motor
from .network import Arc
from .recording import BayCase, Installation, Primary, Timeline, record
from .star import Star, gapped
from .systems import Fault, FaultedLine, Feeders, Inverter

__all__ = [
    "BAY_FAMILIES",
    "BENCHMARK_SEEDS",
    "EVENTS",
    "WINDINGS",
    "Arc",
    "BayCase",
    "Bridge",
    "Fault",
    "FaultedLine",
    "Feeders",
    "Generator",
    "Installation",
    "Inverter",
    "Load",
    "Motor",
    "Primary",
    "Source",
    "Star",
    "Timeline",
    "Transformer",
    "bay_case",
    "bay_cases",
    "drive",
    "event_case",
    "gapped",
    "impedance",
    "record",
]
