"""The one-phase case that the flags describe, or that they draw from a family; and its CT's data sheet."""

import argparse
from dataclasses import replace
from types import SimpleNamespace

from ....sim import plant
from ....sim.plant import families
from ....spec.settings import CurrentTransformer
from ...ct.file import read_ct
from .flags import CT, FAULTS, checked_numbers, chosen_event, forbid, forbid_description, parse_harmonic

LOAD_DEGREES = -20
_RINGING_HZ, _RINGING_SECONDS = 600, 0.008  # of capacitor switching, and its time constant
_CUTOFF_PER_RATE = 0.35


def usual_currents(event: str, flags: SimpleNamespace) -> tuple[float, float]:
    """`--current` and `--load`, whose defaults depend on the event."""
    current, load = 60.0 if event in FAULTS else 25.0, 0.0 if event == "inrush" else 3.0
    return current if flags.current is None else flags.current, load if flags.load is None else flags.load


def _primary(event: str, flags: SimpleNamespace, harmonics: plant.currents.Harmonics) -> plant.currents.Waveform:
    grid, start = plant.Grid(flags.frequency + flags.off_nominal, flags.drift), flags.inception
    amperes, load_amperes = usual_currents(event, flags)
    load = plant.Stage(0, load_amperes, LOAD_DEGREES, harmonics=harmonics)
    steady = plant.Feeder(grid, load)
    match event:
        case "fault":
            stage = plant.fault(grid, start, amperes, flags.x_over_r, flags.angle, harmonics)
            opening = [] if flags.clear is None else [plant.Opening(flags.clear)]
            again = [] if flags.reclose is None else [replace(stage, start=flags.reclose)]
            return plant.Feeder(grid, load, replace(stage, growth=flags.growth), *opening, *again)
        case "inrush":
            return plant.total([steady, plant.Inrush(grid, start, amperes)])
        case "capacitor":
            return plant.total([steady, plant.Ringing(start, amperes, _RINGING_HZ, _RINGING_SECONDS)])
        case "rectifier":
            return plant.total([steady, plant.Rectifier(grid, start, 0, amperes)])
    return steady


def described_ct(arguments: argparse.Namespace, flags: SimpleNamespace) -> tuple[plant.Circuit, CurrentTransformer]:
    remanence = flags.remanence / 100
    if arguments.ct:
        described = ["--core", "--gap", *(number.flag for number in CT)]
        forbid(arguments, described, "cannot go with --ct, which describes the CT")
        datasheet = read_ct(arguments.ct)
        return plant.Circuit.from_datasheet(datasheet, flags.frequency, remanence), datasheet
    core = plant.CORES[arguments.core or "hysteretic"]()
    circuit = plant.Circuit(
        core, flags.saturation_voltage, flags.resistance, flags.inductance, flags.frequency, remanence
    )
    return circuit, circuit.datasheet()


def described_adc(flags: SimpleNamespace) -> plant.Acquisition:
    cutoff = _CUTOFF_PER_RATE * flags.rate if flags.cutoff is None else flags.cutoff or None
    return plant.Acquisition(flags.rate, cutoff, offset=flags.offset, full_scale=flags.full_scale, bits=flags.bits)


def described_case(arguments: argparse.Namespace) -> tuple[plant.Case, CurrentTransformer]:
    event, flags = chosen_event(arguments), checked_numbers(arguments)
    primary = _primary(event, flags, tuple(map(parse_harmonic, arguments.harmonic or ())))
    (circuit, datasheet), adc = described_ct(arguments, flags), described_adc(flags)
    scenario = plant.Scenario(primary, circuit, adc, flags.duration, flags.inception, event, seed=arguments.seed)
    return plant.simulate(scenario.with_snr(flags.snr)), datasheet


def drawn_case(arguments: argparse.Namespace) -> tuple[plant.Case, CurrentTransformer]:
    forbid_description(arguments)
    case = families.case(arguments.family, arguments.case or 0, arguments.seed, wide=bool(arguments.wide))
    return case, case.scenario.circuit.datasheet()
