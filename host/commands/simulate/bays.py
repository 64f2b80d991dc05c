"""The three-phase case that the flags describe, or that they draw from a family; and its CTs' true data sheet."""

import argparse
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from ....sim.plant import Grid, bay
from ....sim.plant.bay.equipment import VOLTAGE, balanced
from ....sim.plant.bay.machines import SMALL_GENERATOR
from ....sim.plant.bay.systems import FAULT_TYPES, Equipment
from ....sim.plant.currents import Harmonics, Waveform
from ....spec.errors import Refusal
from ....spec.settings import CurrentTransformer
from ...ct.file import checked_ct
from .cases import LOAD_DEGREES, described_adc, described_ct, usual_currents
from .flags import BAY_FAMILIES, FAULTS, checked_numbers, chosen_event, forbid, forbid_description, parse_harmonic

MOST_STEPS = 1_000_000  # all are held at once
CURRENTS = (0.1, 1000.0)  # amperes, for which the network's switches are as good as ideal
MOST_FULL_SCALE = 10_000
_RINGING_QUALITY = 15


def _faults(words: list[str] | None, flags: SimpleNamespace) -> tuple[bay.Fault, ...]:
    faults = []
    for word in words or ["AG"]:
        letters, timed, when = word.upper().partition("@")
        kind = next((kind for kind in FAULT_TYPES if sorted(kind) == sorted(letters)), None)
        try:
            start = float(when) if timed else flags.inception
        except ValueError:
            kind = None
        if kind is None:
            raise Refusal(f"--fault takes one of {', '.join(FAULT_TYPES)}, and a time as in BCG@0.1; not {word!r}")
        if not flags.inception <= start < flags.duration:
            raise Refusal(f"--fault {word}: its time must lie from --inception to --duration")
        faults.append(bay.Fault(kind, start))
    if min(fault.start for fault in faults) > flags.inception:
        raise Refusal("the first --fault strikes at --inception, so it takes no time of its own")
    return tuple(faults)


def _faulted(
    event: str, faults: tuple[bay.Fault, ...], grid: Grid, flags: SimpleNamespace, harmonics: Harmonics
) -> bay.FaultedLine:
    """The zero-sequence impedance is the positive one, so that a line's earth fault draws `--current` too."""
    amperes, load_amperes = usual_currents(event, flags)
    load = bay.Load(bay.impedance(load_amperes, math.tan(math.radians(-LOAD_DEGREES)))) if load_amperes else None
    angle = flags.angle - math.degrees(grid.phase(flags.inception))
    line = bay.impedance(amperes, flags.x_over_r) / 2
    supply: Equipment = bay.Source(line, angle=angle, harmonics=harmonics)
    if event != "fault":
        machine = bay.Generator() if event == "generator" else replace(SMALL_GENERATOR, third_harmonic=0.08)
        machine = replace(machine, rated_current=amperes * machine.xd_subtransient, angle=angle)
        supply, line = machine.excited_for(load.impedance) if load else machine, line / 500
    system = bay.FaultedLine(
        grid,
        supply,
        faults,
        line,
        zero_ratio=1.0,
        far_end=load,
        resistance=flags.fault_resistance,
        arc=bay.Arc(flags.arc) if flags.arc else None,
        open=() if flags.clear is None else ((flags.clear, flags.reclose or math.inf),),
    )
    return system.ringing(flags.ringing / grid.frequency, _RINGING_QUALITY) if flags.ringing else system


def _switching(event: str, winding: str, grid: Grid, flags: SimpleNamespace, harmonics: Harmonics) -> Waveform:
    """Typical equipment, scaled to the peak that is asked for, on top of the load."""
    peak, load = usual_currents(event, flags)
    start, steady = flags.inception, balanced(grid, load, LOAD_DEGREES, harmonics)
    if event == "load":
        return steady
    if event == "inverter":
        return bay.Inverter(
            grid, start, load=load, limit=peak, demand=1.2 * peak, neutral=True, reactance=0.25 * VOLTAGE / peak
        )
    transformer = bay.Transformer(winding=winding)
    switched: dict[str, tuple[Equipment, ...]] = {
        "inrush": (transformer,),
        "motor": (bay.Motor(start),),
        "pick-up": (
            bay.Load(bay.impedance(8, 0.4)),
            replace(transformer, resistance=0.08),
            bay.Motor(start, 1.5, run_up=0.1),
        ),
        "capacitor": (bay.Load(0.1 - 60j),),
        "rectifier": (bay.Bridge(start, 10, 10),),
        "diodes": (bay.Bridge(start, 5, 5, firing=None),),
    }
    angle = 0.0 if event == "rectifier" else -math.degrees(grid.phase(start))
    system = bay.Feeders(grid, bay.Source(bay.impedance(150, 10), angle=angle), (), switched[event], (start,) * 3)

    def currents(time: np.ndarray) -> np.ndarray:
        drawn = system(time)
        return drawn * peak / max(np.abs(drawn).max(), 1.0) + steady(time)

    return currents


def _timeline(flags: SimpleNamespace) -> bay.Timeline:
    timeline = bay.Timeline(flags.rate, flags.frequency, round(flags.duration * flags.rate))
    if flags.duration > (longest := MOST_STEPS * timeline.step):
        raise Refusal(f"with --three-phase, at this rate and frequency, --duration must be at most {longest:.3g}")
    if (flags.cutoff or 0) >= 0.5 / timeline.step:
        raise Refusal(f"with --three-phase, --cutoff must be under {0.5 / timeline.step:g}")
    for flag, amperes in (("--current", flags.current), ("--load", flags.load or None)):
        if amperes is not None and not CURRENTS[0] <= amperes <= CURRENTS[1]:
            raise Refusal(
                f"with --three-phase, {flag} must be from {CURRENTS[0]:g} to {CURRENTS[1]:g}, not {amperes:g}"
            )
    return timeline


def described_bay(arguments: argparse.Namespace) -> tuple[bay.BayCase, CurrentTransformer]:
    event, flags = chosen_event(arguments), checked_numbers(arguments)
    forbid(arguments, ["--growth"], "cannot go with --three-phase")
    if event in (*FAULTS[1:], "inverter"):
        forbid(arguments, ["--harmonic"], f"does not apply to --event {event}")
    harmonics = tuple(map(parse_harmonic, arguments.harmonic or ()))
    timeline, grid = _timeline(flags), Grid(flags.frequency + flags.off_nominal, flags.drift)
    circuit, datasheet = described_ct(arguments, flags)
    lead = flags.neutral_resistance
    if lead is None:
        lead = datasheet.neutral_resistance if arguments.ct else 1.0
    star = bay.Star(bay.gapped(circuit, flags.gap) if flags.gap else circuit, lead, (circuit.remanence,) * 3)
    datasheet = replace(datasheet, neutral_resistance=lead) if arguments.ct else star.datasheet()
    # What the bay file's reader would refuse is refused now.
    checked_ct(datasheet.resistance, datasheet.inductance, datasheet.frequency, list(datasheet.excitation), lead)
    if flags.full_scale > MOST_FULL_SCALE:
        raise Refusal(f"with --three-phase, --full-scale must be at most {MOST_FULL_SCALE}, not {flags.full_scale:g}")
    if event in FAULTS:
        system: Waveform = _faulted(event, _faults(arguments.fault, flags), grid, flags, harmonics)
    else:
        system = _switching(event, arguments.winding or "star", grid, flags, harmonics)
    primary = bay.Primary(timeline, timeline.currents(system), flags.inception, event, system)
    during = primary.current[:, min(np.searchsorted(timeline.time, flags.inception), len(timeline.time) - 1) :]
    noise = float(np.sqrt(np.mean(during**2, axis=1)).max()) * 10 ** (-flags.snr / 20)
    installation = bay.Installation(star, replace(described_adc(flags), noise=noise), datasheet, flags.droop)
    return bay.record(primary, installation, arguments.seed), datasheet


def drawn_bay(arguments: argparse.Namespace) -> tuple[bay.BayCase, CurrentTransformer]:
    forbid_description(arguments)
    forbid(arguments, ["--wide"], "cannot go with --three-phase")
    if arguments.family not in BAY_FAMILIES:
        raise Refusal(f"--family {arguments.family} has one phase; with --three-phase: {', '.join(BAY_FAMILIES)}")
    number = arguments.case or 0
    if arguments.family in bay.BAY_FAMILIES:
        forbid(arguments, ["--coping"], f"goes with a single event, and {arguments.family} is a family of them")
        case = bay.bay_case(arguments.family, number, arguments.seed)
    else:
        case = bay.event_case(arguments.family, number, arguments.seed, saturates=not arguments.coping)
    return case, case.installation.star.datasheet()
