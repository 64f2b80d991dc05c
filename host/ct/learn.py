"""Learn a CT from a current in which it saturated.

A record shows the flux only over the burden's resistance, so flux here is in ampere-seconds: times the resistance
of winding and burden, it is in volt-seconds.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...spec.errors import Refusal
from ..records.recording import Floats
from ..terminal import figure
from .flux_fit import LAG, LEAD, LEAST_NOISE, LOG_WIDTH, LOWER, UPPER, Fit, Problem
from .performance import SATURATION_ERROR
from .quantities import rounded
from .span import Span, stride_for

LEAST_CYCLES = 3
PLAIN_DISTORTION = 0.1  # RMS, over the peak. Less than this may be a machine's own harmonics
MOST_LEFT, MOST_LEFT_OF_SLIGHT = 0.35, 0.2  # of a window's distortion, by a CT that explains it
LEAST_GAIN = 2.0  # by which one side of the curve must cut a window's distortion
SOFTEST_KNEE = 0.3  # the share of the flux over which the magnetising current grows tenfold; iron's is smaller
SEEN, UNSEEN = 0.05, 0.02  # magnetising current, over the peak, that shows a knee; and that could go unnoticed
MOST_REMANENCE = 0.8
# Steel's current rises as about the 25th power of the flux, within a factor of e to this spread. Not every core does.
STEEL_WIDTH, STEEL_SPREAD, OTHER_CORES = 1 / 25, 0.35, 0.1
SURE_LEAD = 0.1  # the largest standard deviation of a lead's share that is worth stating
MODEL_DOUBT = 0.02  # of the flux: real cores have hysteresis, and knees of other shapes
NINETY_PERCENT = 1.645  # standard deviations


@dataclass(frozen=True)
class Estimate:
    """The likeliest value, and a range that should hold the truth nine times in ten."""

    value: float
    low: float
    high: float

    @classmethod
    def around(cls, value: float, deviation: float, least: float = -math.inf) -> "Estimate":
        reach = NINETY_PERCENT * deviation
        return cls(float(value), float(max(value - reach, least)), float(value + reach))

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    def words(self, unit: str, decimals: int | None = None) -> str:
        """As in "310 V (290 to 330)"; to three digits unless `decimals` are given."""
        value, low, high = (
            figure(rounded(number, 3)) if decimals is None else f"{number:z.{decimals}f}"
            for number in (self.value, self.low, self.high)
        )
        return f"{value} {unit} ({low} to {high})"


@dataclass(frozen=True)
class Learnt:
    """Currents are in the unit of the samples."""

    knee: Estimate  # the peak flux at which the core draws `knee_current`
    knee_current: float  # a tenth of the largest sample
    both_ways: bool  # if not, the record shows `room`, and the knee rests on the remanence given or presumed
    room: float | None  # the flux from before the fault to the knee that it met first
    remanence: Estimate | None  # over `knee`; positive on the side that saturated first
    time_constant: Estimate  # the burden's L/R, in seconds
    lead: Estimate | None  # a shared return lead's resistance, over that of winding and burden
    returning: float  # the share of that lead's resistance that this current met: 1 from one phase to earth
    overdrive: float  # the flux that the event asked for, over what the core had left
    steady_current: float  # the primary's RMS without its offset, in the cycles that the CT explains
    frequency: float
    first_row: int  # at which the core drew `knee_current`
    most_current: float  # that the core drew
    flux: Floats  # the core's curve: flux less `knee`, rising...
    current: Floats  # ...and the peak current that it draws

    def loop_resistance(self, resistance: float, neutral_resistance: float) -> float:
        """What turns this flux into volt-seconds."""
        return resistance + max(self.returning, 0) * neutral_resistance

    @property
    def volts_per_ohm(self) -> Estimate:
        """The RMS voltage whose flux peaks at the knee, over the resistance."""
        return self.knee.times(math.sqrt(2) * math.pi * self.frequency)

    @property
    def limit_current(self) -> Estimate:
        """The RMS of the steady current that just reaches the knee, through this burden."""
        return self.volts_per_ohm.times(1 / math.hypot(1, 2 * math.pi * self.frequency * self.time_constant.value))


def learn(
    current: Floats,
    rate: float,
    frequency: float,
    span: Span,
    remanence: float | None = None,
    neutral: Floats | None = None,
) -> Learnt:
    """`neutral` is the sum of a set's three currents, which flows in the return lead that they share."""
    cycle = rate / frequency
    if span.stop - span.start < LEAST_CYCLES * cycle:
        raise Refusal(f"it has under {LEAST_CYCLES} cycles of samples to learn from")
    problem, peak, returning = _problem(current, neutral, cycle, span)
    fit = problem.solve()
    explained = _explained(problem, fit)
    signs = _signs_seen(problem, fit, explained)
    both_ways = len(signs) == 2
    drawn = np.max([sign * fit.magnetising for sign in signs], axis=0)
    first = int(np.argmax(drawn > min(SATURATION_ERROR, drawn.max() / 2)))
    sign = 1 if fit.magnetising[first] > 0 else -1
    knee, room = _knee(fit, sign, both_ways, span.calm > 0, remanence)
    left = None
    if room is not None:
        doubt = math.hypot(2 * MODEL_DOUBT, math.sqrt(_variance(fit, 0.5, 0.5)) / knee.value)
        left = Estimate(*(1 - room / flux for flux in (knee.value, knee.low, knee.high)))
        left = Estimate.around(left.value, doubt) if both_ways else left
    # Filtering and summing samples both blur the flux by a fraction of a sample.
    lag = fit.parameters[LAG]
    lag_doubt = math.hypot(math.sqrt(fit.covariance[LAG, LAG]), 0.02 * lag, 0.15 * 2 * math.pi / cycle)
    omega, currents = 2 * math.pi * frequency, np.geomspace(1e-6, 100, 161)
    asked = problem.unsaturated_flux(fit)
    swings = np.ptp((problem.current + fit.magnetising)[problem.windows.rows[explained]], axis=1)
    return Learnt(
        knee=knee.times(peak / omega),
        knee_current=SATURATION_ERROR * peak,
        both_ways=both_ways,
        room=None if room is None else room * peak / omega,
        remanence=left,
        time_constant=Estimate.around(lag, lag_doubt, least=0).times(1 / omega),
        lead=_lead(fit, returning),
        returning=returning,
        overdrive=_overdrive(sign * asked, knee.value, room),
        steady_current=peak * float(np.median(swings)) / math.sqrt(8),
        frequency=frequency,
        first_row=span.start + first * stride_for(cycle),
        most_current=float(drawn.max()) * peak,
        flux=(fit.beyond_knee(currents) - fit.beyond_knee(SATURATION_ERROR)) * peak / omega,
        current=currents * peak,
    )


def _problem(current: Floats, neutral: Floats | None, cycle: float, span: Span) -> tuple[Problem, float, float]:
    """The fit's problem, its unit of current, and how much of the current came back through the neutral."""

    def centred(values: Floats) -> Floats:
        values = values[span.start : span.stop]
        return values - values[: span.calm].mean() if span.calm else values

    def integral(values: Floats) -> Floats:
        charge = (np.cumsum(values) - values / 2) * (2 * math.pi / cycle / peak)
        return (charge - charge[: span.calm or None].mean())[::stride]

    own = centred(current)
    if np.ptp(own) == 0:
        raise Refusal("it carries no current")
    peak, stride = float(np.abs(own).max()), stride_for(cycle)
    # The part of the neutral current that is in step with this one only adds to the resistance, unseen.
    others = np.zeros(len(own)) if neutral is None else centred(neutral)
    returning = float(others @ own / (own @ own))
    fluxes = integral(own), integral(others - returning * own)
    return Problem(own[::stride] / peak, *fluxes, cycle / stride, 0.002 if span.calm else 0.02), peak, returning


def _explained(problem: Problem, fit: Fit) -> np.ndarray:
    """The windows in which the fitted CT saturates, and by that makes a sinusoid of a distorted current.

    Only a hard knee counts, and in more than one cycle: a breaker that opens looks like one saturation.
    """
    rows, distortion = problem.windows.rows, problem.windows.rms(problem.current)
    drawn = np.abs(fit.magnetising)[rows].max(axis=1)
    primary = np.abs(problem.current + fit.magnetising)[rows].max(axis=1)
    allowed = np.where(distortion > PLAIN_DISTORTION, MOST_LEFT, MOST_LEFT_OF_SLIGHT) * distortion
    explained = np.flatnonzero((drawn > np.maximum(SATURATION_ERROR * primary, SEEN)) & (fit.misfit < allowed))
    hard = fit.beyond_knee(10 * SEEN) - fit.beyond_knee(SEEN) < SOFTEST_KNEE * np.ptp(fit.flux) / 2
    if not (hard and len(explained) and explained[-1] - explained[0] >= 2):
        raise Refusal(
            "either it did not saturate in two cycles or more, or the primary current was too far from an offset "
            "sinusoid to tell, as inrush and arcs are"
        )
    return explained


def _signs_seen(problem: Problem, fit: Fit, explained: np.ndarray) -> list[int]:
    """The sides of the curve that some window cannot do without. A fit may use the other to round off a corner."""
    windows, primary = problem.windows, problem.current + fit.magnetising
    needs = {}
    for sign in (1, -1):
        part = np.maximum(sign * fit.magnetising, 0)
        gain = windows.rms(primary - sign * part) / np.maximum(windows.rms(primary), LEAST_NOISE)
        needs[sign] = (gain * (part[windows.rows].max(axis=1) > SEEN))[explained].max()
    return [sign for sign, need in needs.items() if need >= min(LEAST_GAIN, max(needs.values()))]


def _variance(fit: Fit, upper: float, lower: float) -> float:
    weights = np.array([upper, lower])
    return float(weights @ fit.covariance[np.ix_([UPPER, LOWER], [UPPER, LOWER])] @ weights)


def _knee(
    fit: Fit, sign: int, both_ways: bool, calm_start: bool, remanence: float | None
) -> tuple[Estimate, float | None]:
    """The knee's flux, and the room that was left before the fault on the side of `sign`."""
    past = float(fit.beyond_knee(SATURATION_ERROR))
    levels = {1: float(fit.parameters[UPPER]) + past, -1: past - float(fit.parameters[LOWER])}
    room = levels[sign] if calm_start and levels[sign] > 0 else None
    if both_ways:
        half, deviation = (levels[1] + levels[-1]) / 2, math.sqrt(_variance(fit, 0.5, -0.5))
        return Estimate.around(half, math.hypot(deviation, MODEL_DOUBT * half)), room
    if room is None:
        raise Refusal("it saturated one way only, and the record does not begin before the fault, so no knee shows")
    # The other knee lies beyond the furthest that the flux went that way.
    least = (room + float(np.max(-sign * fit.flux)) + past - float(fit.beyond_knee(UNSEEN))) / 2
    if remanence is None:
        return _likely_knee(room, least, math.exp(fit.parameters[LOG_WIDTH])), room
    knee = room / (1 - remanence)
    if knee < 0.85 * least:
        raise Refusal(f"the flux swung too far for a remanence of {remanence:g}; it was {1 - room / least:.2f} or more")
    deviation = math.sqrt(_variance(fit, sign > 0, sign < 0)) / (1 - remanence)
    return Estimate.around(knee, math.hypot(deviation, 2 * MODEL_DOUBT * knee / (1 - remanence)), least=0), room


def _likely_knee(room: float, least: float, width: float) -> Estimate:
    """knee = room / (1 - remanence), with any remanence as likely as another, and likewise any overload of the CT.

    The first makes the density go as 1/knee, and the second as 1/knee². The range rests on that alone. Within it,
    the estimate leans to the knee at which the curve is as sharp as that of most steel.
    """
    low = max(least, room / (1 + MOST_REMANENCE))
    knees = np.geomspace(low, max(room / (1 - MOST_REMANENCE), 1.2 * low), 200)
    as_steel = np.exp(-0.5 * (np.log(width / knees / STEEL_WIDTH) / STEEL_SPREAD) ** 2)
    plain, leaning = (np.cumsum(density) for density in (knees**-2, knees**-2 * (as_steel + OTHER_CORES)))
    high = float(np.interp(0.9 * plain[-1], plain, knees))
    return Estimate(min(float(np.interp(leaning[-1] / 2, leaning, knees)), high), (1 - MODEL_DOUBT) * low, high)


def _lead(fit: Fit, returning: float) -> Estimate | None:
    """It shows only where the other phases' currents drive this core too."""
    share, deviation = fit.parameters[LEAD], math.sqrt(fit.covariance[LEAD, LEAD])
    own = 1 - returning * share  # of the loop's resistance
    if own < 0.3 or deviation > SURE_LEAD * own**2:
        return None
    return Estimate.around(share / own, math.hypot(deviation, MODEL_DOUBT) / own**2, least=0)


def _overdrive(flux: Floats, knee: float, room: float | None) -> float:
    if room is None:
        return float(np.ptp(flux)) / (2 * knee)
    return float(max(flux.max() / room, -flux.min() / max(2 * knee - room, 0.1 * knee)))
