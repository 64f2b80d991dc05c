"""Seeded families of random cases. Case k of a family is the same however many are asked for."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...spec.errors import Refusal
from . import cores
from .acquisition import Acquisition
from .ct import Circuit
from .currents import Grid, Stage
from .events import EVENTS, Situation, log_uniform
from .scenario import Case, Scenario, simulate

Range = tuple[float, float]
SATURATED_SHARE = 0.15  # of the primary's peak, which the magnetising current must reach in a saturating family
_WIDE_SAMPLES_PER_CYCLE = (12, 16, 20, 24, 32, 48, 64, 80, 96)


@dataclass(frozen=True)
class Family:
    summary: str
    events: tuple[str, ...] = ("fault",)
    sampling: tuple[tuple[float, float], ...] = ((50, 4000), (50, 4800), (60, 4800))  # (hertz, samples per second)
    # The CT is sized for the event. Severity is the flux that a linear core would reach over the saturation flux:
    # of the event's alternating part alone or, if `with_offset`, of all of it.
    severity: Range = (0.25, 1.8)
    with_offset: bool = False
    saturates: bool = True
    resistance: Range = (1.0, 8.5)
    inductive: float = 0.22  # the share of burdens with a power factor down to 0.5
    ideal: bool = False  # exactly nominal frequency, and an ADC without filter, noise or offset
    cores: tuple[str, ...] = ("hysteretic", "power", "sinh", "frolich")
    full_scale: Range | None = None  # as a share of the primary's peak; None for 500 A


_HEALTHY = ("fault", "cleared", "reclosed", "evolving", "inrush", "ringing", "capacitor", "rectifier", "spikes")
_ANY_RATE = ((50, 1200), (50, 1800), (60, 1920), (50, 2400), (50, 4000), (60, 4800))
FAMILIES = {
    "shi": Family(
        "noiseless faults at 32 samples a cycle, burdens to 50 ohm",
        sampling=((50, 1600),),
        severity=(0.2, 1.3),
        resistance=(2, 50),
        ideal=True,
        cores=("hysteretic",),
    ),
    "lee": Family(
        "noiseless, fully offset faults at 64 samples a cycle, resistive burden",
        events=("offset",),
        sampling=((60, 3840),),
        severity=(0.35, 0.7),
        resistance=(8.84, 8.84),
        inductive=0,
        ideal=True,
        cores=("hysteretic",),
    ),
    "field": Family("faults at 4000 or 4800 samples/s with noise, filter and offset"),
    "slow": Family(
        "as field, at 1000 to 2400 samples/s",
        sampling=((50, 1000), (50, 1600), (60, 1200), (60, 1920), (50, 2400)),
        severity=(0.2, 1.25),
    ),
    "symmetrical": Family("faults without offset that saturate both ways", ("symmetrical",), severity=(1.2, 3)),
    "late": Family("saturation that begins cycles into a fault", ("late",), severity=(1.3, 2.2), with_offset=True),
    "sequence": Family("faults that are cleared, reclosed onto, or spread", ("cleared", "reclosed", "evolving")),
    "growing": Family("faults that build up over some cycles", ("growing",), severity=(1.1, 2.2)),
    "inrush": Family("transformer inrush", ("inrush",), severity=(1.3, 4.5), with_offset=True),
    "clipped": Family("faults that saturate the CT and overrun the ADC", full_scale=(0.4, 0.7), severity=(0.25, 1)),
    "unsteady": Family(
        "distorted, restless faults that change in steps", ("unsteady",), _ANY_RATE, severity=(0.15, 1.1)
    ),
    "healthy": Family("no saturation", _HEALTHY, severity=(0.05, 0.55), with_offset=True, saturates=False),
    "rough": Family(
        "no saturation: unsteady faults, distorted loads and surges",
        ("unsteady", "distorted", "surges"),
        _ANY_RATE,
        severity=(0.05, 0.55),
        with_offset=True,
        saturates=False,
    ),
}


def random_core(random: np.random.Generator, names: Sequence[str], wide: bool) -> cores.Iron:
    def between(usual: Range, wider: Range) -> float:
        return log_uniform(random, wider if wide else usual)

    air = between((1000, 4000), (400, 8000))
    match names[int(random.integers(len(names)))]:
        case "power":
            return cores.power_law(between((16, 35), (9, 45)))
        case "hysteretic":
            knee = between((0.005, 0.02), (0.004, 0.05))
            return cores.hysteretic(knee * random.uniform(5, 7), knee, air)
        case "sinh":
            return cores.sinh_law(between((14, 30), (8, 30)), air)
        case "frolich":
            return cores.frolich(between((0.015, 0.08), (0.015, 0.3)), air)
        case _:
            return cores.two_slope(between((0.02, 0.1), (0.02, 0.3)), air)


def _acquisition(s: Situation, rate: float) -> Acquisition:
    cutoff = rate * s.uniform((0.25, 0.4), (0.18, 0.45))
    order = int(s.random.integers(1, 5)) if s.wide else 2
    return Acquisition(rate, cutoff, order, offset=s.uniform((-0.1, 0.1), (-0.4, 0.4)))


def _circuit(s: Situation, family: Family, frequency: float, current: np.ndarray, step: float) -> Circuit:
    """A CT that `current`, sampled finely from the event's start, drives to the family's severity."""
    omega = 2 * math.pi * frequency
    impedance = s.uniform(family.resistance)
    power_factor = s.uniform((0.5, 0.9)) if s.random.random() < family.inductive * (1 + s.wide) else 1.0
    resistance = impedance * power_factor
    leakage = s.uniform((0.0002, 0.001)) if family.inductive else 0.0
    inductance = leakage + impedance * math.sqrt(1 - power_factor**2) / omega
    if family.with_offset:
        flux = np.abs(resistance * step * np.cumsum(current) + inductance * current).max()
    else:
        first_cycles = current if family.events == ("growing",) else current[: round(2 / frequency / step)]
        flux = np.percentile(np.abs(np.diff(first_cycles)), 99) / step / omega**2 * impedance
    low, high = family.severity
    severity = s.uniform((low, high), (low, high * (1.5 if family.saturates and family.events != ("late",) else 1)))
    voltage = float(flux) / severity * omega / math.sqrt(2)
    core = random_core(s.random, tuple(cores.CORES) if s.wide else family.cores, s.wide)
    most = min(0.8, core.most_remanence) if family.saturates else 0.0
    return Circuit(core, voltage, resistance, inductance, frequency, s.uniform((-most, most)))


def _scenario(family: Family, name: str, random: np.random.Generator, wide: bool) -> Scenario:
    frequency, rate = family.sampling[random.integers(len(family.sampling))]
    if wide and not family.ideal:
        slow = rate / frequency < 64
        rate = frequency * int(random.choice(_WIDE_SAMPLES_PER_CYCLE[:5] if slow else _WIDE_SAMPLES_PER_CYCLE[4:]))
    error, drift = (0, 0) if family.ideal else (2, 1) if wide else (0.2, 0)
    grid = Grid(frequency + random.uniform(-error, error), random.uniform(-drift, drift))
    s = Situation(random, grid, Stage(0, 0, 0), random.uniform(2.4, 3.6) / frequency, wide)
    s = replace(s, load=Stage(0, s.uniform((2, 4), (0, 6)), s.uniform((0, 360)), harmonics=s.harmonics(0.08)))
    event = EVENTS[name](s)
    duration = (3 + event.cycles) / frequency
    step = 1 / (256 * frequency)
    current = event.primary(np.arange(s.start, duration, step))
    circuit = _circuit(s, family, frequency, current, step)
    if not family.saturates:  # a steady load's flux counts too, and no real CT is sized for a mere load
        circuit = replace(circuit, saturation_voltage=max(circuit.saturation_voltage, 60 * circuit.resistance))
    acquisition = replace(
        Acquisition(rate) if family.ideal else _acquisition(s, rate),
        spikes=tuple((round(time * rate), amperes) for time, amperes in event.spikes),
        full_scale=s.uniform(family.full_scale) * float(np.abs(current).max()) if family.full_scale else 500.0,
    )
    seed = int(random.integers(1 << 31))
    scenario = Scenario(event.primary, circuit, acquisition, duration, s.start, name, event.fault_rms, seed)
    return scenario if family.ideal else scenario.with_snr(s.uniform((40, 60), (35, 65)))


def _belongs(case: Case, family: Family) -> bool:
    depth = np.abs(case.magnetising) / np.abs(case.primary).max()
    if not family.saturates:
        return bool(depth.max() < 0.01)
    if depth[: case.start].max() > 0.01:  # the load alone must not saturate the CT
        return False
    if family.full_scale and np.abs(case.secondary).max() < 0.9999 * case.scenario.acquisition.full_scale:
        return False
    if case.scenario.event == "late":
        return bool(depth[: case.start + int(3 * case.cycle)].max() < 0.02 and depth.max() > SATURATED_SHARE)
    scored = depth if case.scenario.event == "growing" else depth[: case.start + int(5 * case.cycle)]
    return bool(scored.max() > SATURATED_SHARE)


def draw(family: Family, number: int, random: np.random.Generator, wide: bool) -> Case:
    """Draws that miss the family's kind, such as a fault that fails to saturate, are redrawn."""
    while True:  # most draws belong
        drawn = simulate(_scenario(family, family.events[number % len(family.events)], random, wide))
        if _belongs(drawn, family):
            return drawn


def case(family: str, number: int, seed: int = 0, *, wide: bool = False) -> Case:
    if family not in FAMILIES:
        raise Refusal(f"there is no family {family!r}; choose from {', '.join(FAMILIES)}")
    return draw(
        FAMILIES[family], number, np.random.default_rng([seed, zlib.crc32(family.encode()), number, wide]), wide
    )


def cases(family: str, count: int, seed: int = 0, *, wide: bool = False) -> list[Case]:
    """`wide` takes 12 to 96 samples a cycle, up to 2 Hz off nominal, drift, harmonics, softer knees, more noise."""
    return [case(family, number, seed, wide=wide) for number in range(count)]
