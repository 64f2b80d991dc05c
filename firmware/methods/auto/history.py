"""Which onset the saturating filter believes in, and how strongly.

Nobody knows when saturation sets in, so at each sample the likeliest of three histories is kept, as in Viterbi's
algorithm: the knee that this filter has; a new knee, under its own primary; a first knee, under the linear filter's.
The log-odds of that history against the linear filter are a cumulative sum, as in Page's test.
"""

from dataclasses import dataclass
from typing import Final

from ...values import Operand, Value, maximum, minimum, where
from ..channel import Channel
from ..records import choose, kept
from . import linear, primary
from .curve import Tangent
from .limits import EVENT_FADE, LARGEST_CURRENT, LONG_AGO, MOST_LOG_ODDS, MOST_LOG_ODDS_PER_DEPTH
from .onset import Onset, onset
from .rough import inverse, log, root
from .secondary import OVER_AFTER, Sample
from .states import CURRENT
from .tuning import Tuning

DEAD_AFTER: Final = 6.5  # radians: a saturated core shows something of every loop, so this line is dead
DEAD_SHARE: Final = 0.005  # of the envelope


@dataclass(frozen=True)
class Standing:
    log_odds: Value = kept(-MOST_LOG_ODDS, MOST_LOG_ODDS)
    depth: Value = kept(0, LARGEST_CURRENT)  # the most that it has lately found missing
    silence: Value = kept(0, LONG_AGO)  # radians since the secondary last pushed towards the knee


@dataclass(frozen=True)
class History:
    """The likeliest of the three. If neither flag is set, the filter carries on."""

    first: Value
    renewed: Value
    start: Onset  # of either
    log_odds: Value


def likeliest(
    was: Standing,
    broken: Value,
    fit: Tangent,
    variance: Value,
    again: Onset,
    rival: linear.Prior,
    y: Sample,
    channel: Channel,
    t: Tuning,
) -> History:
    """`again` is a new knee under the filter's own primary. A `broken` filter always starts over."""
    same = fit.stiffness * primary.likelihood(fit.innovation, inverse(variance), t)
    anew = onset(
        rival.expected.current,
        abs(rival.belief[CURRENT, CURRENT]) + rival.expected.noise,
        t.onset_chance,
        y,
        channel,
        t,
    )
    per_rival = inverse(rival.likelihood)
    gained = where(y.clipped, 0, log(maximum(same, again.likelihood) * per_rival))

    # The linear filter fits a secondary that stays near zero very closely, but that is just what saturation does.
    # So small errors are not held against saturation, and a collapse counts for it.
    tolerated = (t.tolerance * was.depth * fit.stiffness) ** 2 + 1e-9
    gained = maximum(gained, gained * (fit.innovation**2 * inverse(fit.innovation**2 + tolerated)))
    lacking = maximum(minimum(fit.magnetising, fit.shortfall), 0)
    standstill = maximum(lacking - abs(y.value), 0) * inverse(lacking + t.tolerance * y.envelope)
    carried_on = was.log_odds + gained + (t.standstill_reward * standstill - t.forgetting) * channel.step
    carried_on = minimum(carried_on, MOST_LOG_ODDS_PER_DEPTH * maximum(was.depth, lacking) * inverse(y.envelope + 1))

    # Neither a dead line nor the usual load is a large current seen through a saturated core.
    over = (was.silence > DEAD_AFTER) | (
        (y.envelope < 1.25 * y.usual) & (was.depth > y.envelope) & (rival.character.age > OVER_AFTER)
    )
    carried_on = where(over, -MOST_LOG_ODDS, carried_on)

    from_here = maximum(log(anew.likelihood * per_rival), -MOST_LOG_ODDS / 2)
    first = ((from_here > carried_on) & ~y.clipped) | broken
    renewed = (again.likelihood > same) & ~(first | y.clipped)
    return History(first, renewed, choose(first, anew, again), where(first, from_here, carried_on))


def follow(
    was: Standing, chosen: History, side: Value, lack: Value, y: Sample, noise: Value, step: Operand
) -> Standing:
    depth = maximum(where(chosen.first, 0, was.depth * (1 - EVENT_FADE * step)), lack)
    pushing = side * y.value > DEAD_SHARE * y.envelope + 2 * root(noise)
    return Standing(chosen.log_odds, depth, where(pushing, 0, was.silence + step))
