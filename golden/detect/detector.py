"""A whole detector: a measure of bend, the envelope and the pseudo-flux, ahead of the decision stage."""

from typing import NamedTuple

import numpy as np

from ...spec.detector_registers import COARSE_BITS, GAIN_FRACTION
from ...spec.formats import SAMPLE_BITS
from .bends import Lifting, SecondDifference, ThirdDifference
from .decision import DECISION_SETTINGS, Decision
from .fixed import PAPER, Codes, Flags, Format, History, magnitude
from .moment import ThirdMoment, per_unit_gain
from .seo import EvenOdd
from .trackers import LEAK_BITS, Envelope, PeakDetector, PseudoFlux

BEND_HEADROOM = 2  # bits; only a rail-to-rail input overflows
COARSE_FLUX_BITS = 6  # the knee is kept to 32 codes times a sample period
SKEW = Format(2, 12)  # of the third moment; it cannot reach 2 while the per-unit base is above the envelope

_MEASURES: dict[str, type[Lifting | SecondDifference | ThirdDifference]] = {
    "moment": SecondDifference,
    "diff3": ThirdDifference,
    "lifting": Lifting,
}


class Judged(NamedTuple):
    sample: Codes
    saturated: Flags
    negative: Flags
    overflow: Flags


class Detector:
    """Output k is sample k - 1 with the verdict on it."""

    def __init__(self, name: str, registers: dict[str, int], width: int = SAMPLE_BITS, number: Format = PAPER) -> None:
        self._registers, self._width, self._number = registers, width, number
        self._bend: EvenOdd | Lifting | SecondDifference | ThirdDifference
        if name == "seo":
            self._bend = EvenOdd(width, width + BEND_HEADROOM, registers["wide"], registers["notch"])
        else:
            self._bend = _MEASURES[name](width + BEND_HEADROOM, registers["wide"])
        self._moment: ThirdMoment | None = None
        if name == "moment":
            self._moment = ThirdMoment(width, number, registers["window"])
            self._peaks, self._skews = PeakDetector(registers["window"]), History(1)
        self._history, self._envelope, self._flux = History(1), Envelope(), PseudoFlux(width + 1 + LEAK_BITS)
        self._decision = Decision(*(registers[key] for key in DECISION_SETTINGS))

    def feed(self, samples: Codes) -> Judged:
        judged = self._history.feed(samples)[1]
        level, high = self._envelope.feed(samples >> COARSE_BITS)
        bend, overflow = self._bend.feed(samples)
        peak, credible = np.zeros_like(samples), np.ones(len(samples), bool)
        if self._moment:
            moment, limited = self._moment.feed(samples, per_unit_gain(level, self._width - COARSE_BITS))
            skew = moment >> self._number.fraction - SKEW.fraction
            peak = self._peaks.feed(skew >> SKEW.fraction - GAIN_FRACTION).peak
            credible = np.max(self._skews.feed(magnitude(skew)), axis=0) >= self._registers["least_moment"]
            overflow = overflow | limited
        flux = self._flux.feed(judged).value
        verdict = self._decision.feed(
            bend >> COARSE_BITS, flux >> COARSE_FLUX_BITS, level, peak, judged < 0, high, credible
        )
        return Judged(judged, *verdict, overflow)
