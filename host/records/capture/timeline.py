"""Each sample's place in time. smpCnt gives it within the second; the capture's clock only counts the seconds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....spec.errors import Refusal
from ....spec.ethernet.sampled_values import Asdu
from ..recording import Floats
from .streams import ASDUS_PER_ORDER, Stream

Integers = NDArray[np.int64]
STANDARD_RATES = (4000, 4800, 5760, 12800, 14400, 15360)
_FREE_RUNNING = 1 << 16  # a sender that never resets its count
_SAME_PACE = 0.03
_NEARBY = 16  # frames
_JUDGED_SAMPLES = 100_000


@dataclass(frozen=True)
class Timeline:
    """A stream's samples, each once and in order."""

    rate: float
    period: int  # of smpCnt
    places: Integers  # smpCnt, counted on past its resets
    origin: float  # the capture's time for place 0
    synch: np.ndarray
    words: np.ndarray  # [sample, word]
    notes: list[str]


def lay_out(stream: Stream, rate: float | None, label: str) -> Timeline | None:
    """None if no sample can be placed. The stream's batches are used up."""
    heads, words = np.concatenate(stream.heads), np.concatenate(stream.words)
    stream.heads, stream.words = [], []
    rows = np.argsort(heads["order"], kind="stable")
    left_out = {}

    def keep(good: NDArray[np.bool_], fault: str) -> Integers:
        left_out[fault] = len(good) - np.count_nonzero(good)
        return rows[good]

    if heads["fcs"].any():
        rows = keep(heads["fcs"][rows], "in frames with a wrong FCS")
    counts, times = heads["count"][rows].astype(np.int64), heads["time"][rows]
    pace = _pace(counts, times, stream.asdus)
    rate, period = _rate_and_period(stream.first, counts, pace, rate, label)
    pace = pace if pace and abs(pace / rate - 1) > _SAME_PACE else rate  # a program may send slower than real time
    sound = _borne_out(counts, period, _NEARBY * stream.asdus) & _in_step(times, period / pace, stream.asdus)
    sound &= _in_sequence(counts, heads["order"][rows] // ASDUS_PER_ORDER, period)
    rows = keep(sound, "with a count or time that their neighbours do not bear out")
    if not len(rows):
        return None
    counts, times = counts[sound], times[sound]
    resets = np.rint((np.diff(times) * pace - np.diff(counts)) / period).clip(-1e9, 1e9).astype(np.int64)
    places = counts + period * np.r_[0, np.cumsum(resets)]
    origin = float(np.median(times[:100] - places[:100] / rate))
    if (np.diff(places) <= 0).any():
        by_place = np.argsort(places, kind="stable")
        places, rows = places[by_place], rows[by_place]
        again = np.flatnonzero(np.diff(places) == 0) + 1
        differ = (words[rows[again]] != words[rows[again - 1]]).any(axis=1)
        agreed = ~np.isin(places, places[again[differ]])
        rows, places = keep(agreed, "that share a count but not their values"), places[agreed]
        first = np.diff(places, prepend=places[:1] - 1) > 0
        rows, places = keep(first, "that came twice"), places[first]
    if stream.asdus == 1 and len(places) > 2 and (np.diff(places) > 1).any():
        timely = _timely_at_gaps(places, (heads["time"][rows] - origin) * pace)
        rows, places = keep(timely, "beside a gap that came at another count's time"), places[timely]
    notes = [f"samples {fault} were left out: {number:,}" for fault, number in left_out.items() if number]
    whole = np.array_equal(rows, np.arange(len(words)))
    return (
        Timeline(rate, period, places, origin, heads["synch"][rows], words if whole else words[rows], notes)
        if len(rows)
        else None
    )


def _pace(counts: Integers, times: Floats, asdus: int) -> float | None:
    """Samples a second by the capture's clock, over spans that even out its jitter but seldom hold a gap."""
    counts, first = np.unique(counts[:_JUDGED_SAMPLES], return_index=True)
    times, span = times[first], max(len(counts) // (6 * asdus), 1) * asdus
    if len(counts) < 4 * span:
        return None
    seconds = float(np.median((times[span:] - times[:-span]) / (counts[span:] - counts[:-span])))
    return 1 / seconds if seconds > 1e-9 else None


def _rate_and_period(
    first: Asdu, counts: Integers, pace: float | None, given: float | None, label: str
) -> tuple[float, int]:
    """A count that resets at a standard rate shows that rate, however fast the frames came."""
    counts = counts[np.diff(counts, prepend=-1) != 0]
    rising = np.diff(counts) == 1
    top = int(counts[1:][rising].max(initial=0))  # a lone high count is damage
    resets = np.count_nonzero((counts[:-1] == top) & (counts[1:] == 0))
    stated = [] if not first.rate else [first.rate] if first.rate_mode == 1 else [50 * first.rate, 60 * first.rate]
    possible = [each for each in (*stated, *STANDARD_RATES) if each > top or top >= max(STANDARD_RATES)]
    paced = [each for each in possible if pace and abs(pace / each - 1) < _SAME_PACE]
    rate = given or (top + 1 if resets and top + 1 in possible else None) or next(iter(paced), None)
    if rate is None and stated == possible[:1] and stated:
        rate = stated[0]
    if rate is None and resets and pace and abs(pace / (top + 1) - 1) < _SAME_PACE:
        rate = top + 1
    if rate is None:
        raise Refusal(f"{label}: neither smpCnt nor the frames' times show the rate; give it with --rate")
    if resets > 1 or (resets and top >= rate):
        return rate, top + 1
    return rate, _FREE_RUNNING if top >= rate else round(rate)


def _borne_out(counts: Integers, period: int, reach: int) -> NDArray[np.bool_]:
    """A count is believed if the one before or after it came at about the same time."""
    follows = np.diff(counts) % period == 1
    good = np.r_[False, follows] | np.r_[follows, False]
    doubtful = np.flatnonzero(~good)
    for shift in (*range(-reach, -1), *range(2, reach + 1)) if len(doubtful) else ():
        others = counts[(doubtful + shift).clip(0, len(counts) - 1)]
        good[doubtful] |= np.isin((others - counts[doubtful]) % period, (1, period - 1))
    # Between n and n + 2, another count is more likely a damaged n + 1 than a late frame.
    good[1:-1] &= ((counts[2:] - counts[:-2]) % period != 2) | follows[1:] | follows[:-1]
    return good & (counts < period)


def _in_sequence(counts: Integers, frames: Integers, period: int) -> NDArray[np.bool_]:
    """The samples of one frame follow one another, and are no fewer than in most frames."""
    sizes = np.diff(np.flatnonzero(np.diff(frames, prepend=-1, append=-1)))
    broken = (np.diff(frames) == 0) & (np.diff(counts) % period != 1)
    return np.repeat(sizes >= np.median(sizes), sizes) & ~np.isin(frames, frames[1:][broken])


def _timely_at_gaps(places: Integers, arrivals: Floats) -> NDArray[np.bool_]:
    """Beside a gap a damaged count may be that of a lost frame. Only a steady capture clock can show it."""
    joined, slip = np.diff(places) == 1, np.abs(np.diff(arrivals - places))
    astray = joined & (slip > 0.5) & (np.percentile(slip, 80) < 0.1)
    return ~((np.r_[False, ~joined] & np.r_[astray, False]) | (np.r_[~joined, False] & np.r_[False, astray]))


def _in_step(times: Floats, seconds: float, asdus: int) -> NDArray[np.bool_]:
    """A stray stamp would put its sample into the wrong turn of the count, which takes this many seconds."""
    if np.abs(np.diff(times)).max(initial=0) < seconds / 4:
        return np.ones(len(times), np.bool_)
    from scipy.ndimage import median_filter

    return np.asarray(np.abs(times - median_filter(times, 4 * asdus + 1, mode="mirror")) < seconds / 4)
