"""What `ctsat ct --from` finds in a recording: a CT file, and how far to trust it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...spec.errors import Refusal
from ...spec.settings import CurrentTransformer
from ..analysis.analyse import analyse
from ..analysis.options import Options
from ..analysis.plan import Plan, secondary_per_ampere
from ..records.recording import Recording
from ..terminal import figure
from .file import CtFile
from .learn import Learnt
from .performance import iec_knee
from .quantities import rounded
from .recorded import as_ct, is_residual, learn_channel

NOMINAL_RESISTANCE = 1.0  # the gateware uses only the flux over the resistance, so any would serve
EARTH_FAULT = 0.2  # of the current coming back through the neutral
MOST_CAUSES = 3


@dataclass(frozen=True)
class Known:
    """What the user can add to a record."""

    options: Options
    channel: str | None = None
    at: float | None = None  # seconds
    ratio: tuple[float, float] | None = None
    resistance: float | None = None  # of winding and burden together
    neutral_resistance: float | None = None
    remanence: float | None = None


@dataclass(frozen=True)
class Findings:
    made: CtFile
    lines: list[list[str]]  # a label and a value each
    warnings: list[str]
    note: str  # for the file, which outlives the warnings


def findings(recording: Recording, known: Known) -> Findings:
    (plan, learnt), *others = _learn_each(recording, known)
    ratio, levels = known.ratio or plan.ratio, plan.levels
    referred = secondary_per_ampere(recording, plan.channel, levels, ratio)
    amperes = levels.size.amperes_per_unit * referred
    rated = ratio[1] if ratio and ratio[1] in (1, 2, 5) else levels.rated_current.value * referred
    resistance, neutral = known.resistance or NOMINAL_RESISTANCE, known.neutral_resistance
    if neutral is None:
        neutral = rounded(learnt.lead.value * resistance, 2) if learnt.lead and learnt.lead.low > 0 else 0.0
    ct = as_ct(learnt, resistance, neutral, amperes, rated)

    ways, time = "both ways" if learnt.both_ways else "one way only", recording.time[learnt.first_row]
    lines = [
        ["learnt from", f"channel {plan.number} {plan.channel.name}, saturated {ways} from {time:.4f} s"],
        *_figures(learnt, known, ct, amperes, ratio),
    ]
    cautions = _cautions(learnt, known)
    note = "; ".join([Path(recording.label).name, *(": ".join(line) for line in lines[:2]), *cautions])
    if others:
        names = ", ".join(f"{other.number} {other.channel.name}" for other, _ in others)
        lines.append(["also saturated", f"{names} (--channel)"])
    return Findings(CtFile(ct, ratio, recording.files), lines, [*recording.warnings, *cautions], note)


def _learn_each(recording: Recording, known: Known) -> list[tuple[Plan, Learnt]]:
    """The channels that give a CT, the one that shows it best first."""
    row = None
    if known.at is not None:
        if not recording.time.min() <= known.at <= recording.time.max():
            raise Refusal(f"{recording.label}: --at {known.at:g} is not within the record's times, in seconds")
        row = int(np.abs(recording.time - known.at).argmin())
    analysis = analyse(recording, [known.channel] if known.channel else [], known.options, lean=True)
    found, causes = [], dict[str, list[str]]()
    for result in analysis.channels:
        try:
            if is_residual(analysis, result):
                raise Refusal("it is the sum of three CTs")
            found.append((result.plan, learn_channel(analysis, result, row, known.remanence)))
        except Refusal as cause:
            causes.setdefault(str(cause), []).append(str(result.plan.number))
    if not found:
        listed = [f"channel{'s' * (len(each) > 1)} {', '.join(each)}: {cause}" for cause, each in causes.items()]
        raise Refusal(f"{recording.label}: it gives no CT; {'; '.join(listed[:MOST_CAUSES])}")
    return sorted(found, key=lambda pair: (not pair[1].both_ways, -pair[1].most_current))


def _figures(
    learnt: Learnt, known: Known, ct: CurrentTransformer, amperes: float, ratio: tuple[float, float] | None
) -> list[list[str]]:
    volts = learnt.volts_per_ohm.times(amperes * learnt.loop_resistance(ct.resistance, ct.neutral_resistance))
    unit, drawn = "V" if known.resistance else "V per ohm", figure(learnt.knee_current * amperes, 2)
    lines = [["saturation voltage", f"{volts.words(unit)} RMS at {ct.frequency:g} Hz, drawing {drawn} A peak"]]
    if known.resistance and (knee := iec_knee(ct)):
        lines.append(["knee", f"about {figure(knee, 3)} V (10 % more takes 50 % more current), with a typical toe"])
    limit = learnt.limit_current.times(amperes)
    in_primary = f", or {figure(rounded(limit.value * ratio[0] / ratio[1], 3))} A primary," if ratio else ""
    lines.append(["saturates at", f"{limit.words('A')} RMS secondary{in_primary} without offset or remanence"])
    remanence = "not known: the record does not begin before the fault"
    if known.remanence is not None and not learnt.both_ways:
        remanence = f"{100 * known.remanence:.0f} %, as given"
    elif learnt.remanence:
        remanence = f"{learnt.remanence.times(100).words('%', 0)}; positive is towards the first saturation"
    inductance = f"; {figure(1000 * ct.inductance, 2)} mH" if known.resistance else ""
    lines += [["remanence", remanence], ["burden's L/R", learnt.time_constant.times(1000).words("ms", 2) + inductance]]
    if learnt.lead:
        lines.append(["return lead", f"{learnt.lead.times(100).words('%', 0)} of the resistance of winding and burden"])
    return lines


def _cautions(learnt: Learnt, known: Known) -> list[str]:
    cautions = []
    if known.remanence is None and not learnt.both_ways:
        cautions.append(
            "it saturated one way only, and then a low knee looks the same as a high one with remanence, so both are "
            "only bounded; give --remanence if you know it (0 for a gapped or demagnetised core)"
        )
    if known.remanence is not None and learnt.both_ways:
        cautions.append("it saturated both ways, which shows the remanence, so --remanence was not used")
    if known.resistance is None:
        cautions.append(
            "without --winding and --burden the curve is for a resistance of 1 ohm; that serves `run` and the time to "
            "saturate equally well, but its volts are not those of an excitation test"
        )
    elif learnt.returning > EARTH_FAULT and known.neutral_resistance is None and learnt.lead is None:
        cautions.append("this current came back through the neutral, so give that lead's resistance too (--neutral)")
    return cautions
