"""Ranges and conventions that no fit may trade away. The promises about the output are the guard's."""

from typing import Final

LOOK_AHEAD: Final = 2  # samples

# Ranges of the states, so that no input or upset leaves a channel stuck.
LARGEST_CURRENT: Final = 1e4  # rated currents
LONG_AGO: Final = 100.0  # radians; timers stop here
MOST_DECAY: Final = 1.0
MOST_DECREMENT: Final = 0.2
MOST_DETUNING: Final = 0.06
MOST_AIR: Final = 0.5
MOST_LAG: Final = 5.0
MOST_NEUTRAL: Final = 2.0
MOST_ROUGHNESS: Final = 0.15  # of the envelope
MOST_LOG_ODDS: Final = 60.0
MOST_LOG_ODDS_PER_DEPTH: Final = 1000.0  # so that a history which has found nothing missing holds no credit
EVENT_FADE: Final = 0.05  # per radian: what saturation showed is forgotten in about three cycles

EARTH_FAULT: Final = 0.3  # of the envelope: from this much earth current on, all of a correction may be earth current

# A secondary that is still at its peak has not collapsed: a flat top is an inverter's limit, not a knee.
MOST_MISSING_AT_PEAK: Final = 0.3  # of the envelope, which an inductive burden can hide
MOST_MISSING_PER_FALL: Final = 4.0  # more, for each ampere that the secondary lies under the envelope

# What counts as the load.
SETTLING: Final = 9.5  # radians after a reset, during which whatever flows is the load
HEAVIEST_LOAD: Final = 4.7  # rated currents, peak
HEAVIEST_INRUSH: Final = 15.0  # rated currents, peak: a larger loop is more likely a fault's
LEAST_CURRENT: Final = 1.2  # rated currents, peak: nothing smaller is ever flagged

# What the status means, in shares of the recent peak.
COMPENSATED_FROM: Final = 0.003
SATURATED_FROM: Final = 0.02
UNSURE_FROM: Final = 0.15
