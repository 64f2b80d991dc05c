"""What the filter estimates. Currents are in rated RMS currents, time in radians, and flux in their product."""

from typing import Final

# The primary circuit: d(current)/dt = d(wave)/dt - DECAY x current.
CURRENT: Final = 0
WAVE: Final = 1  # the sinusoid that the source voltage would drive through the line's reactance alone
SLOPE: Final = 2  # that sinusoid a quarter of a cycle later
DECAY: Final = 3  # R/X
DETUNING: Final = 4  # frequency / nominal - 1

# The core: side x (flux + LAG x secondary) - knee = SOFTNESS x ln(magnetising) + AIR x magnetising.
PAST_UPPER: Final = 5  # flux - the upper knee
PAST_LOWER: Final = 6  # -flux - the lower knee
SOFTNESS: Final = 7
AIR: Final = 8  # the saturated core's reactance over the burden's resistance
LAG: Final = 9  # the burden's X/R

COUNT: Final = 10
CIRCUIT = (CURRENT, WAVE, SLOPE)
