"""The nominal frequency: as given, else from the header where the signal bears it out, else from the signal."""

import math

import numpy as np

from ..records.recording import Floats, Recording
from ..records.units import current_channels
from .cycles import place_of_peak
from .options import Inferred

_NEAR_HZ = 2  # some recorders state the frequency that they measured
_BELIEVABLE_HZ = (15, 450)
_LEAST_RATE, _AMPLE_RATE = 400, 4000
_LEAST_SECONDS = 0.05
_CLEARLY_LESS = 0.4  # a window votes if its mismatch at one frequency is under this share of that at the other
_QUORUM, _MARGIN = 0.02, 0.6  # the share of windows that must vote, and the winner's lead as a share of those


def infer_frequency(recording: Recording, given: float | None) -> tuple[Inferred, list[str]]:
    """The frequency, and any warning about it."""
    heard, stated = _dominant_frequency(recording), recording.frequency

    def contradicted(frequency: float) -> bool:
        return heard is not None and _nominal(frequency) in (50, 60) and _nominal(frequency) != heard

    if given is not None:
        doubt = f"{given:g} Hz was given and used, but the signal is at {heard} Hz"
        return Inferred(given, "given"), [doubt] if contradicted(given) else []
    if stated is not None and _BELIEVABLE_HZ[0] <= stated <= _BELIEVABLE_HZ[1]:
        if heard and contradicted(stated):
            doubt = f"the header says {stated:g} Hz, but the signal is at {heard} Hz, which was used"
            return Inferred(float(heard), "signal"), [doubt]
        return Inferred(_nominal(stated), "header"), []
    if heard:
        return Inferred(float(heard), "signal"), []
    doubt = "the frequency is not clear from the signal; 50 Hz was assumed (see --frequency)"
    return Inferred(50.0, "default"), [doubt]


def _nominal(frequency: float) -> float:
    return next((usual for usual in (50.0, 60.0) if abs(frequency - usual) < _NEAR_HZ), frequency)


def _dominant_frequency(recording: Recording) -> int | None:
    """50 or 60, if around their peaks the first few channels clearly repeat at one and not at the other."""
    usable = [each for each in recording.stretches if each.rate >= _LEAST_RATE]
    stretch = max(usable, key=lambda each: (each.stop - each.start) / each.rate, default=None)
    if stretch is None:
        return None
    stride = max(int(stretch.rate // _AMPLE_RATE), 1)
    rate, second = stretch.rate / stride, int(stretch.rate)
    windows = for_50 = for_60 = 0
    for index in {*current_channels(recording.channels)[:8], *range(len(recording.channels))[:4]}:
        values = recording.channels[index].values[stretch.start : stretch.stop]
        start = max(place_of_peak(values) - second // 4, 0)
        part = np.nan_to_num(values[start : start + second : stride])
        if len(part) > _LEAST_SECONDS * rate:
            at_50, at_60 = _mismatch(part, rate, 50), _mismatch(part, rate, 60)
            windows += len(at_50)
            for_50 += int(np.sum(at_50 < _CLEARLY_LESS * at_60))
            for_60 += int(np.sum(at_60 < _CLEARLY_LESS * at_50))
    votes = for_50 + for_60
    if votes <= _QUORUM * windows or abs(for_50 - for_60) < _MARGIN * votes:
        return None
    return 50 if for_50 > for_60 else 60


def _mismatch(values: Floats, rate: float, frequency: float) -> Floats:
    """For each 20 ms, how much the signal differs from itself one cycle earlier, slow offsets aside."""
    window, lag = math.ceil(rate / 50), round(rate / 200)
    rows = np.arange(window, len(values))
    change = values[rows] - np.interp(rows - rate / frequency, np.arange(len(values)), values)
    ripple = np.abs(change[lag:] - change[:-lag])
    return ripple[: len(ripple) // window * window].reshape(-1, window).sum(axis=1)
