"""The flags that describe a case, with their defaults and ranges."""

import argparse
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

from ....sim import plant
from ....sim.plant import bay
from ....spec.errors import Refusal
from ...ct.quantities import percentage

MOST_SAMPLES = 5_000_000
ONE_PHASE_EVENTS = ("fault", "inrush", "capacitor", "rectifier", "load")
FAULTS = ("fault", "generator", "small-generator")
EVENTS = (*ONE_PHASE_EVENTS, *FAULTS[1:], "motor", "pick-up", "diodes", "inverter")
BAY_FAMILIES = (*bay.BAY_FAMILIES, *bay.EVENTS)


def _attribute(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")


@dataclass(frozen=True)
class Number:
    """A numeric flag. `events` are those that it applies to."""

    flag: str
    unit: str
    default: float | None
    least: float
    most: float
    help: str
    events: tuple[str, ...] = EVENTS

    @property
    def name(self) -> str:
        return _attribute(self.flag)


_FAULT, _DISTURBANCES = ("fault",), tuple(event for event in EVENTS if event != "load")
SYSTEM = (
    Number("--current", "A", None, 0, 1e4, "a fault's RMS (default: 60), or another event's peak (25)", _DISTURBANCES),
    Number("--load", "A", None, 0, 1e4, "RMS before the event (default: 3; for inrush, 0)"),
    Number("--inception", "S", 0.06, 0, 3600, "when the event begins"),
    Number("--duration", "S", 0.2, 0.001, 3600, "the recording's length"),
    Number("--frequency", "HZ", 50, 10, 400, "nominal"),
    Number("--off-nominal", "HZ", 0, -5, 5, "how far the true frequency is from nominal"),
    Number("--drift", "HZ/S", 0, -10, 10, "the rate of change of frequency"),
    Number("--angle", "DEG", 0, -360, 360, "of the voltage at inception: 0 and 180 give full offset", FAULTS),
    Number("--x-over-r", "RATIO", 20, 0.1, 1000, "sets how slowly the offset decays", _FAULT),
    Number("--growth", "S", 0, 0, 100, "the time constant with which the fault builds up", _FAULT),
    Number("--clear", "S", None, 0, 3600, "when the breaker's contacts part", FAULTS),
    Number("--reclose", "S", None, 0, 3600, "when it closes onto the fault again", FAULTS),
)
CT = (
    Number("--saturation-voltage", "V", 400, 1, 1e5, "the RMS voltage that draws 10 A"),
    Number("--resistance", "OHM", 4, 0.001, 1000, "of winding and burden together"),
    Number("--inductance", "H", 0.0008, 0, 10, "of winding and burden together"),
)
REMANENCE = Number("--remanence", "PERCENT", 0, -90, 90, "of the saturation flux")
ADC = (
    Number("--rate", "HZ", 4000, 100, 1e6, "samples per second"),
    Number("--cutoff", "HZ", None, 0, 1e6, "of the anti-aliasing filter; 0 for none (default: 0.35 of the rate)"),
    Number("--snr", "DB", 60, 0, 300, "the event's RMS over the noise"),
    Number("--offset", "A", 0, -1e4, 1e4, "of the ADC"),
    Number("--full-scale", "A", 500, 0.001, 1e6, "where the ADC clips"),
    Number("--bits", "N", 16, 4, 24, "of the ADC"),
)
BAY = (
    Number("--fault-resistance", "OHM", 0, 0, 1000, "in each faulted phase, against 63.5 V to earth", FAULTS),
    Number("--arc", "V", 0, 0, 50, "the arc's voltage in each faulted phase, likewise", FAULTS),
    Number("--ringing", "HZ", None, 100, 2500, "at which the line rings when the fault strikes", _FAULT),
    Number("--neutral-resistance", "OHM", None, 0, 1000, "of the CTs' shared return lead (default: 1)"),
    Number("--gap", "S", None, 0.01, 100, "the secondary time constant that an air gap gives the CTs"),
    Number("--droop", "S", None, 0.01, 100, "the time constant of the relay's input transformers"),
)
NUMBERS = (*SYSTEM, *CT, REMANENCE, *ADC, *BAY)


def add_case_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the noise or the family (default: 0)")
    system = parser.add_argument_group("the primary current, referred to the secondary")
    system.add_argument(
        "--event", choices=EVENTS, help=f"default: fault; those after {ONE_PHASE_EVENTS[-1]} need --three-phase"
    )
    system.add_argument(
        "--harmonic", action="append", metavar="ORDER:PERCENT", help="add one to load and fault, as in 5:3"
    )
    ct = parser.add_argument_group("the CT")
    ct.add_argument("--core", choices=plant.CORES, help="default: hysteretic")
    ct.add_argument("--ct", type=Path, metavar="FILE", help="take the curve and the burden from a CT file")
    adc, three = parser.add_argument_group("the ADC"), parser.add_argument_group("a three-phase bay")
    three.add_argument(
        "--three-phase", action="store_true", help="write IA, IB, IC and their sum IN, with <stem>.bay.toml"
    )
    three.add_argument(
        "--fault",
        action="append",
        metavar="TYPE[@S]",
        help="AG, BC, BCG, ABC and so on (default: AG); give another with its time for a fault that evolves",
    )
    three.add_argument("--winding", choices=bay.WINDINGS, help="that inrush flows into (default: star, earthed)")
    for group, numbers in ((system, SYSTEM), (ct, (*CT, REMANENCE)), (adc, ADC), (three, BAY)):
        for number in numbers:
            default = "" if number.default is None else f" (default: {number.default:g})"
            kind = int if number.unit == "N" else percentage if number.unit == "PERCENT" else float
            group.add_argument(number.flag, type=kind, metavar=number.unit, help=number.help + default)
    drawn = parser.add_argument_group("or else a random case, as `ctsat bench accuracy` draws them")
    drawn.add_argument(
        "--family",
        choices=list(dict.fromkeys((*plant.FAMILIES, *BAY_FAMILIES))),
        metavar="NAME",
        help=f"{', '.join(plant.FAMILIES)}; with --three-phase: {', '.join(BAY_FAMILIES)}",
    )
    drawn.add_argument("--case", type=int, metavar="N", help="its number in the family (default: 0)")
    drawn.add_argument("--coping", action="store_true", default=None, help="with --three-phase: CTs that cope")
    drawn.add_argument("--wide", action="store_true", default=None, help="draw from the harder ranges")


def forbid(arguments: argparse.Namespace, flags: list[str], reason: str) -> None:
    for flag in flags:
        if getattr(arguments, _attribute(flag)) is not None:
            raise Refusal(f"{flag} {reason}")


def chosen_event(arguments: argparse.Namespace) -> str:
    """Refuses the flags that it has no use for."""
    event: str = arguments.event or "fault"
    forbid(arguments, ["--case", "--wide", "--coping"], "needs --family")
    unused = [number.flag for number in NUMBERS if event not in number.events]
    unused += ["--fault"] * (event not in FAULTS) + ["--winding"] * (event not in ("inrush", "pick-up"))
    forbid(arguments, unused, f"does not apply to --event {event}")
    return event


def forbid_description(arguments: argparse.Namespace) -> None:
    described = ["--event", "--harmonic", "--core", "--ct", "--fault", "--winding", *(n.flag for n in NUMBERS)]
    forbid(arguments, described, "cannot go with --family, which draws every setting at random")


def forbid_three_phase(arguments: argparse.Namespace) -> None:
    forbid(arguments, ["--fault", "--winding", "--coping", *(number.flag for number in BAY)], "needs --three-phase")
    for flag, names in (("--event", ONE_PHASE_EVENTS), ("--family", plant.FAMILIES)):
        if (name := getattr(arguments, _attribute(flag))) and name not in names:
            raise Refusal(f"{flag} {name} needs --three-phase")


def checked_numbers(arguments: argparse.Namespace) -> SimpleNamespace:
    """The numeric flags, checked, with their defaults."""
    values = SimpleNamespace()
    for number in NUMBERS:
        given = getattr(arguments, number.name)
        if given is not None and not number.least <= given <= number.most:
            raise Refusal(f"{number.flag} must be from {number.least:g} to {number.most:g}, not {given:g}")
        setattr(values, number.name, number.default if given is None else given)
    times = [
        (flag, getattr(values, _attribute(flag))) for flag in ("--inception", "--clear", "--reclose", "--duration")
    ]
    times = [(flag, time) for flag, time in times if time is not None]
    for (flag, time), (next_flag, next_time) in pairwise(times):
        if time >= next_time:
            raise Refusal(f"{flag} ({time:g} s) must be less than {next_flag} ({next_time:g} s)")
    if values.reclose is not None and values.clear is None:
        raise Refusal("--reclose needs --clear")
    if not 2 <= (samples := values.duration * values.rate) <= MOST_SAMPLES:
        raise Refusal(f"--duration and --rate give {samples:,.0f} samples, not 2 to {MOST_SAMPLES:,}")
    if abs(values.off_nominal + values.drift * values.duration) > values.frequency / 2:
        raise Refusal("--drift would take the frequency more than half way from nominal within --duration")
    if values.cutoff is not None and (0 < values.cutoff < values.frequency or values.cutoff > 500 * values.frequency):
        raise Refusal(f"--cutoff must be 0, or from 1 to 500 times the frequency, not {values.cutoff:g}")
    return values


def parse_harmonic(text: str) -> tuple[int, float, float]:
    order, _, percent = text.partition(":")
    try:
        if 2 <= int(order) <= 100 and 0 <= float(percent) <= 100:
            return int(order), float(percent) / 100, 0.0
    except ValueError:
        pass
    raise Refusal(f"--harmonic takes an order from 2 to 100 and a percentage, as in 5:3, not {text!r}")
