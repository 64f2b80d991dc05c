"""`ctsat ct`: make a CT file from a class, test points or a record; check one, and time its saturation."""

import argparse
import math
from pathlib import Path

from ...spec.errors import Refusal
from ...spec.settings import CurrentTransformer
from ..analysis.options import Options
from ..bay.changes import parse_phases
from ..bay.scale import parse_scale
from ..ct.classes import AccuracyClass, parse_class, typical_winding_resistance
from ..ct.curve import read_curve, top_exponent
from ..ct.file import CtFile, checked_ct, read_ct_file, write_ct
from ..ct.findings import Findings, Known, findings
from ..ct.performance import Fault, doubts, iec_knee, time_to_saturate
from ..ct.quantities import parse_ratio, quantity, rounded, share
from ..flags import add_reading_flags, read_options_from
from ..output import Outputs
from ..records.read import read_recording
from ..terminal import counted, figure, say, table, warn

UNITS = {
    "va": "VA",
    "winding": "ohm",
    "burden": "ohm",
    "neutral": "ohm",
    "inductance": "H",
    "frequency": "Hz",
    "fault": "A",
    "secondary_fault": "A",
}
FAULT_FLAGS = {"fault", "secondary_fault"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("file", nargs="?", type=Path, metavar="FILE", help="a CT file to check")
    add("--class", dest="accuracy", metavar="CLASS", help="an IEEE class such as C400, or an IEC class such as 5P20")
    add("--points", type=Path, metavar="CSV", help="a test set's excitation curve: V rms and A rms")
    add("--from", dest="record", type=Path, metavar="RECORD", help="a record in which the CT saturated")
    parser.add_argument("--out", type=Path, metavar="FILE.toml", help="write the CT file")
    parser.add_argument("--ratio", metavar="1200:5", help="rated primary and secondary current")

    add = parser.add_argument_group("making a CT file").add_argument
    add("--va", help="an IEC class's rated burden")
    add("--winding", metavar="OHM", help="the winding's resistance (default: typical for the ratio)")
    add("--burden", metavar="OHM", help="the resistance of the leads and relays (default: a class's rated burden)")
    add("--neutral", metavar="OHM", help="the resistance of a return lead that three CTs share, apart from the burden")
    add("--inductance", metavar="H", help="the burden's inductance (default: 0, or that of the rated burden)")
    add("--frequency", metavar="HZ", help="of the class, test or record (default: 60 for an IEEE class, 50 for IEC)")

    add = parser.add_argument_group("learning from a record").add_argument
    add("--channel", metavar="NAME_OR_NUMBER", help="numbered from 1 (default: the current that shows its CT best)")
    add("--at", type=float, metavar="SECONDS", help="when it first saturates (default: where it is most distorted)")
    add("--phases", action="append", default=[], metavar="A,B,C[,N]", help="its three-phase set (default: found)")
    add("--scale", metavar="10mV/A", help="of a probe or shunt, for a channel recorded in volts")
    add_reading_flags(parser)

    fault = parser.add_argument_group("time to saturate")
    add = fault.add_mutually_exclusive_group().add_argument
    add("--fault", metavar="A", help="the symmetrical fault current, primary RMS; needs the ratio")
    add("--secondary-fault", metavar="A", help="the same, referred to the secondary")
    fault.add_argument("--x-over-r", type=float, default=15.0, metavar="RATIO", help="of the fault (default: 15)")
    fault.add_argument(
        "--remanence",
        type=share,
        metavar="SHARE",
        help="from 0 to 0.95, or as 60%% (default: 0); with --from, that before the fault",
    )


def run(arguments: argparse.Namespace) -> None:
    given = _quantities(arguments)
    ratio = parse_ratio(arguments.ratio) if arguments.ratio else None
    assumptions: list[str] = []
    lines: list[list[str]] = []
    warnings: list[str] = []
    note = ""
    if not arguments.record and (arguments.channel or arguments.phases or arguments.scale or arguments.at is not None):
        raise Refusal("--channel, --phases, --scale and --at go with --from RECORD")
    if arguments.record:
        learnt = _from_record(arguments, given, ratio)
        made, lines, warnings, note = learnt.made, learnt.lines, learnt.warnings, learnt.note
    elif arguments.file:
        if unused := given.keys() - FAULT_FLAGS:
            raise Refusal(f"--{min(unused)} is for making a CT file; to change {arguments.file}, edit it")
        stored = read_ct_file(arguments.file)
        made = CtFile(stored.ct, ratio or stored.ratio, stored.files)
    elif arguments.points:
        ct = _from_points(arguments.points, given, _winding(given, ratio, assumptions))
        made = CtFile(ct, ratio, (arguments.points,))
    else:
        accuracy = parse_class(arguments.accuracy, ratio[1] if ratio else None, given.get("va"))
        made = CtFile(_from_class(accuracy, given, _winding(given, ratio, assumptions), assumptions), ratio)
    lines = lines or _facts(made) + [["assumed", each] for each in assumptions]
    if given.keys() & FAULT_FLAGS:
        lines += _timing(made, _fault(arguments, given, made.ratio))
    if arguments.out:
        with Outputs(made.files) as outputs:
            write_ct(arguments.out, made.ct, outputs, ratio=made.ratio, note=note)
        lines.append(["wrote", str(arguments.out)])
    say(table(lines, "<<"))
    warn(arguments.record or arguments.file or arguments.points or arguments.accuracy, warnings + doubts(made.ct))


def _quantities(arguments: argparse.Namespace) -> dict[str, float]:
    texts = {name: text for name in UNITS if (text := getattr(arguments, name)) is not None}
    given = {name: quantity(text, name.replace("_", " "), UNITS[name]) for name, text in texts.items()}
    for name, value in given.items():
        if not (1e-6 <= value <= 1e9 or (value == 0 and name in ("winding", "burden", "neutral", "inductance"))):
            raise Refusal(f"--{name.replace('_', '-')} must be a positive number, not {value:g}")
    return given


def _winding(given: dict[str, float], ratio: tuple[float, float] | None, assumptions: list[str]) -> float:
    if "winding" in given:
        return given["winding"]
    if ratio is None:
        raise Refusal("give the winding's resistance with --winding, or --ratio to have a typical one assumed")
    winding = typical_winding_resistance(ratio)
    assumptions.append(f"a winding of {figure(winding)} ohm, typical for the ratio (--winding)")
    return winding


def _from_record(arguments: argparse.Namespace, given: dict[str, float], ratio: tuple[float, float] | None) -> Findings:
    if unused := given.keys() & {"va", "inductance"}:
        raise Refusal(f"--{min(unused)} does not go with --from, which learns the CT and its burden's inductance")
    if len(given.keys() & {"winding", "burden"}) == 1:
        raise Refusal("the flux depends on the whole resistance, so give both --winding and --burden (one may be 0)")
    if arguments.remanence is not None and not abs(arguments.remanence) <= 0.95:
        raise Refusal(f"--remanence must be from -0.95 to 0.95 (60 % is 0.6), not {arguments.remanence:g}")
    resistance = rounded(given["winding"] + given["burden"], 6) if "burden" in given else None
    if resistance == 0 or (resistance is None and "neutral" in given):
        raise Refusal("give the resistances of --winding and --burden, which cannot both be 0")
    options = Options(
        method="none",
        detector="moment",
        frequency=given.get("frequency"),
        scale=parse_scale(arguments.scale) if arguments.scale else None,
        phases=parse_phases(arguments.phases),
    )
    known = Known(
        options, arguments.channel, arguments.at, ratio, resistance, given.get("neutral"), arguments.remanence
    )
    return findings(read_recording(arguments.record, read_options_from(arguments)), known)


def _from_points(path: Path, given: dict[str, float], winding: float) -> CurrentTransformer:
    if not given.keys() >= {"burden", "frequency"}:
        raise Refusal("test points need the burden's resistance (--burden) and the test's --frequency")
    resistance = rounded(winding + given["burden"], 6)
    return checked_ct(
        resistance, given.get("inductance", 0.0), given["frequency"], read_curve(path), given.get("neutral", 0.0)
    )


def _from_class(
    accuracy: AccuracyClass, given: dict[str, float], winding: float, assumptions: list[str]
) -> CurrentTransformer:
    frequency = given.get("frequency", accuracy.usual_frequency)
    assumptions.append("a typical curve that only just meets the class (--points)")
    burden = given.get("burden", accuracy.burden)
    if "burden" not in given:
        assumptions.append(f"the class's rated burden of {figure(abs(burden))} ohm (--burden)")
    inductance = given.get("inductance", rounded(burden.imag / (2 * math.pi * frequency), 4))
    resistance = rounded(winding + burden.real, 6)
    return checked_ct(resistance, inductance, frequency, accuracy.excitation(winding), given.get("neutral", 0.0))


def _facts(made: CtFile) -> list[list[str]]:
    ct, knee = made.ct, iec_knee(made.ct)
    volts, amperes = ct.excitation[-1]
    return [
        *([["ratio", f"{made.ratio[0]:g}:{made.ratio[1]:g}"]] if made.ratio else []),
        ["winding and burden", f"{figure(ct.resistance)} ohm, {figure(1000 * ct.inductance)} mH"],
        *([["return lead", f"{figure(ct.neutral_resistance)} ohm"]] if ct.neutral_resistance else []),
        [
            "excitation",
            f"{counted(len(ct.excitation), 'point')} at {ct.frequency:g} Hz, up to {figure(volts)} V and "
            f"{figure(amperes)} A, where I rises as V^{top_exponent(ct.excitation):.0f}",
        ],
        ["knee", f"{figure(knee)} V (10 % more takes 50 % more current)" if knee else "not within the curve"],
    ]


def _fault(arguments: argparse.Namespace, given: dict[str, float], ratio: tuple[float, float] | None) -> Fault:
    if not 0.01 <= arguments.x_over_r <= 1000:
        raise Refusal(f"--x-over-r must be from 0.01 to 1000, not {arguments.x_over_r:g}")
    remanence = arguments.remanence or 0.0
    if not 0 <= remanence <= 0.95:
        raise Refusal(f"--remanence must be from 0 to 0.95 (60 % is 0.6), not {remanence:g}")
    if "secondary_fault" in given:
        return Fault(given["secondary_fault"], arguments.x_over_r, remanence)
    if ratio is None:
        raise Refusal("--fault is in primary amperes, so it needs --ratio; or give --secondary-fault")
    return Fault(given["fault"] * ratio[1] / ratio[0], arguments.x_over_r, remanence)


def _timing(made: CtFile, fault: Fault) -> list[list[str]]:
    def shown(seconds: float | None) -> str:
        return "never" if seconds is None else f"{1000 * seconds:.1f} ms"

    times = time_to_saturate(made.ct, fault)
    return [
        ["fault", f"{figure(fault.current)} A secondary, X/R {fault.x_over_r:g}, remanence {fault.remanence:g}"],
        ["saturation voltage", f"{figure(times.saturation_voltage)} V (10 % error)"],
        ["time to saturate", f"{shown(times.fully_offset)} fully offset"],
        ["", f"{shown(times.earliest)} at the worst angle of inception"],
        ["", f"{shown(times.envelope)} by the envelope formula"],
    ]
