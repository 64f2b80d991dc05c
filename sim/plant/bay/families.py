"""Seeded families of random bays. Case k of a family is the same however many are asked for."""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....spec.errors import Refusal
from ..currents import Grid, Waveform
from .events import EVENTS, Draw
from .installations import through_random_cts
from .recording import BayCase, Primary, Timeline

BENCHMARK_SEEDS = range(1_000_000, 2_000_000)  # nothing may be fitted on these
SAMPLING = (  # (hertz, samples per second)
    *((50, rate) for rate in (1000, 1200, 1600, 2400, 4000, 4000, 4800)),
    *((60, rate) for rate in (960, 1440, 1920, 3840, 4800, 4800)),
)


@dataclass(frozen=True)
class BayFamily:
    summary: str
    events: tuple[str, ...]
    saturates: bool = True


BAY_FAMILIES = {
    "faults": BayFamily("line faults: plain, arcing, ringing and evolving", ("fault", "arc", "ringing", "evolving")),
    "generators": BayFamily("faults fed by a generator, large or small", ("generator", "small-generator")),
    "sequences": BayFamily("faults that are cleared, or reclosed onto", ("cleared", "cleared-to-load", "reclosed")),
    "energising": BayFamily("inrush, motor starts and load pick-up", ("inrush", "motor", "inrush", "pick-up")),
    "unsaturated": BayFamily("every event, converters too, on CTs that cope", tuple(EVENTS), saturates=False),
}


def random_primary(name: str, build: Callable[[Draw], Waveform], cycles: float, random: np.random.Generator) -> Primary:
    """An event that begins after about three cycles, on a system a little off its nominal frequency."""
    frequency, rate = SAMPLING[random.integers(len(SAMPLING))]
    error = random.uniform(-1, 1) * (1.5 if random.random() < 0.15 else 0.2)
    draw = Draw(random, Grid(frequency + error), random.uniform(2.5, 3.5) / frequency)
    system, timeline = build(draw), Timeline(rate, frequency, math.ceil((3 + cycles) * rate / frequency))
    return Primary(timeline, timeline.currents(system), draw.start, name, system)


def event_case(event: str, number: int, seed: int = 0, *, saturates: bool = True) -> BayCase:
    """A draw that misses, such as an earth fault on an unearthed machine, is drawn again."""
    if event not in EVENTS:
        raise Refusal(f"there is no three-phase event {event!r}; choose from {', '.join(EVENTS)}")
    random = np.random.default_rng([seed, zlib.crc32(event.encode()), number, saturates])
    while True:
        primary = random_primary(event, *EVENTS[event], random)
        if np.abs(primary.current).max() > 6 and (case := through_random_cts(primary, random, saturates)):
            return case


def bay_case(family: str, number: int, seed: int = 0) -> BayCase:
    if family not in BAY_FAMILIES:
        raise Refusal(f"there is no three-phase family {family!r}; choose from {', '.join(BAY_FAMILIES)}")
    chosen = BAY_FAMILIES[family]
    return event_case(chosen.events[number % len(chosen.events)], number, seed, saturates=chosen.saturates)


def bay_cases(family: str, count: int, seed: int = 0) -> list[BayCase]:
    return [bay_case(family, number, seed) for number in range(count)]


def recorded_primary(current: np.ndarray, rate: float, frequency: float, inception: float | None = None) -> Primary:
    """Samples as a smooth current. The recorder's own offset, the mean of a first steady cycle, is taken out."""
    from scipy.interpolate import make_interp_spline

    rows, cycle = np.atleast_2d(np.asarray(current, float)), rate / frequency
    if len(rows) not in (1, 3) or rows.shape[1] < 3 * cycle or not np.isfinite(rows).all() or not np.ptp(rows):
        raise Refusal(
            "a CT can be driven by one or three rows of finite currents that vary, at least three cycles long"
        )
    timeline, whole = Timeline(rate, frequency, rows.shape[1]), round(cycle)
    if inception is None:
        change = np.abs(rows[:, whole:] - rows[:, :-whole]).max(axis=0)
        inception = (whole + int(np.argmax(change > 0.2 * change.max())) - 1) / rate
    spline = make_interp_spline(np.arange(rows.shape[1]) / rate, rows, k=5, axis=1)
    fine = spline(np.where(timeline.time < 0, timeline.time % (1 / frequency), timeline.time))
    if inception * frequency >= 0.9:
        fine -= fine[:, : timeline.cycle].mean(axis=1, keepdims=True)
    else:
        fine[:, : timeline.cycle] = 0
    return Primary(timeline, fine, inception, "recording")


def drive(
    current: np.ndarray,
    rate: float,
    frequency: float,
    seed: int | Sequence[int] = 0,
    *,
    inception: float | None = None,
    saturates: bool = True,
) -> BayCase | None:
    """Put recorded currents, one row or three of secondary amperes at 5 A rated, through random CTs.

    None if no CT was found that the event saturates and the load before it does not.
    """
    primary = recorded_primary(current, rate, frequency, inception)
    return through_random_cts(primary, np.random.default_rng(seed), saturates)
