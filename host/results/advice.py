"""What to change, from the CTs as the record shows them and as their CT files promise."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...spec.errors import Refusal
from ..analysis.result import Analysis, ChannelResult
from ..ct.learn import MOST_REMANENCE, Learnt
from ..ct.performance import flux_at
from ..ct.recorded import learn_channel
from ..ct.span import most_distorted
from ..records.recording import peak
from .circuits import rated
from .event import RecordedEvent
from .wording import amount, listed, percent

MOST_FITS = 3  # each takes about a tenth of a second
SUSPECT = 0.25  # an unflagged current is fitted too, if its distortion adds up to this share of its peak
AGREES = (0.8, 1.25)  # a knee within these shares of the CT file's is as promised
HIGH_REMANENCE = 0.3
LARGE_OVERDRIVE = 3  # more than a change of leads or tap is likely to give
HEADER = ("CT", "saturated", "saturates at, RMS", "remanence", "burden's L/R", "knee, of the CT file's")


@dataclass(frozen=True, eq=False)
class Fitted:
    result: ChannelResult
    learnt: Learnt

    @property
    def promised(self) -> float | None:
        """The knee's flux by the CT file, in the learnt one's unit."""
        plan = self.result.plan
        settings = plan.segments[0].settings
        if settings.ct is None:
            return None
        amperes = settings.rated_current / rated(self.result)
        loop = self.learnt.loop_resistance(settings.ct.resistance, settings.ct.neutral_resistance)
        return flux_at(settings.ct, self.learnt.knee_current * amperes) / loop / amperes

    @property
    def row(self) -> list[str]:
        learnt, promised = self.learnt, self.promised
        return [
            self.result.name,
            "both ways" if learnt.both_ways else "one way",
            learnt.limit_current.words(self.result.unit or "A"),
            learnt.remanence.times(100).words("%", 0) if learnt.remanence else "-",
            learnt.time_constant.times(1000).words("ms", 2),
            learnt.knee.times(100 / promised).words("%", 0) if promised else "-",
        ]


def fit_cts(analysis: Analysis, event: RecordedEvent) -> tuple[list[Fitted], dict[ChannelResult, str]]:
    """The worst CTs as learnt, and why each other flagged one that was tried gave none."""
    flagged = {each.result: each.start for each in event.saturations}
    fitted, causes = [], {}
    for result, row in [*flagged.items(), *_suspects(event, flagged)][:MOST_FITS]:
        try:
            fitted.append(Fitted(result, learn_channel(analysis, result, row)))
        except Refusal as cause:
            if result in flagged:
                causes[result] = str(cause)
    return fitted, causes


def _suspects(event: RecordedEvent, flagged: Iterable[ChannelResult]) -> list[tuple[ChannelResult, int]]:
    """The gateware cannot look back, and may hold its flag where the whole event leaves no doubt."""
    found = []
    for result in (each for each in event.cts if each not in flagged):
        for segment in result.plan.segments:
            start, stop = max(segment.start, event.rows.start), min(segment.stop, event.rows.stop)
            values = result.measured[start:stop]
            if stop - start > 3 * segment.cycle and peak(values) > 2 * rated(result):
                distortion, row = most_distorted(values, segment.cycle)
                found.append((distortion / peak(values), result, start + row))
    return [(result, row) for share, result, row in sorted(found, key=lambda each: -each[0]) if share > SUSPECT]


def changes(event: RecordedEvent, fitted: Sequence[Fitted]) -> list[str]:
    if not fitted:
        by_hand = "The record gives no figures for the CT. Check it against this fault by its nameplate (ctsat ct)."
        return [by_hand] * bool(event.saturations)
    advice = [sentence for each in fitted if (sentence := _against_nameplate(each))]
    advice += _sizing(max(fitted, key=lambda each: each.learnt.overdrive))
    remanent = [
        f"{percent(remanence.value)} in {each.result.name}"
        for each in fitted
        if (remanence := each.learnt.remanence) and remanence.low > HIGH_REMANENCE
    ]
    if remanent:
        advice.append(
            f"Remanence of about {listed(remanent)} brought saturation on early. Demagnetise after tests and heavy "
            "faults, or fit gapped cores (class PR or TPY)."
        )
    if not any(each.promised for each in fitted):
        advice.append("Give the CT's file (--ct) to have it compared with what its nameplate promises.")
    return advice


def _against_nameplate(fitted: Fitted) -> str | None:
    learnt, promised, name = fitted.learnt, fitted.promised, fitted.result.name
    if promised is None:
        return None
    share = learnt.knee.times(1 / promised)
    check = "check the burden (leads, terminals, test links), the tap and the excitation curve"
    if share.low > AGREES[1]:
        at_least = percent(share.value) if learnt.both_ways else f"{percent(share.low)} or more"
        return f"{name} saturates at {at_least} of what its CT file promises: it is better than its file."
    if learnt.both_ways or learnt.room is None:
        ending = f": {check}" if share.value < AGREES[0] else ", so CT and burden are as the file says"
        return f"{name} saturates at {percent(share.value)} of what its CT file promises{ending}."
    room = learnt.room / promised
    start = f"{name} saturated after {percent(room)} of the flux that its CT file promises"
    if room < 1 - MOST_REMANENCE:
        return f"{start}, which is too soon for remanence to explain: {check}."
    if room < AGREES[0]:
        return f"{start}. Remanence of {percent(1 - room)} would explain that; if it cannot have had so much, {check}."
    return f"{start}, so nothing points to a fault in the CT or its burden."


def _sizing(fitted: Fitted) -> list[str]:
    learnt, result = fitted.learnt, fitted.result
    factor = math.ceil(10 * max(learnt.overdrive, 1.1)) / 10
    factor = math.ceil(factor) if factor > LARGE_OVERDRIVE else factor
    advice = [
        f"This event asked {result.name} for {factor:g} times the flux that it had room for. To ride through it, cut "
        f"the resistance of winding and burden, or raise the knee voltage or the ratio, by that factor."
    ]
    if factor > LARGE_OVERDRIVE:
        advice[0] += " It may be enough to size it for the time free of saturation that the relay's manual asks for."
    if learnt.steady_current > learnt.limit_current.high:
        advice.append(
            f"It is too small even for the steady {amount(learnt.steady_current, result.unit)}: through this burden it "
            f"saturates from {amount(learnt.limit_current.value, result.unit)}."
        )
    elif learnt.steady_current < learnt.limit_current.low:
        advice.append(
            f"It would carry the steady {amount(learnt.steady_current, result.unit)}; the offset saturated it."
        )
    if learnt.lead and learnt.lead.low > 0.25:
        advice.append(
            f"The shared return lead has about {percent(learnt.lead.value)} of the resistance of winding and burden, "
            "so a heavier lead would help in earth faults."
        )
    return advice
