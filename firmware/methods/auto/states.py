"""What the two filters estimate. Currents are in rated RMS currents, time in radians, and flux in their product."""

from typing import Final

# The primary circuit: d(CURRENT)/dt = d(WAVE)/dt - DECAY x CURRENT.
CURRENT: Final = 0
WAVE: Final = 1  # the sinusoid that the source would drive through the circuit's reactance alone
SLOPE: Final = 2  # that sinusoid a quarter of a cycle later
DECAY: Final = 3  # R/X
DECREMENT: Final = 4  # the rate at which the sinusoid's amplitude falls, as a machine's does
DETUNING: Final = 5  # frequency / nominal - 1
PRIMARY_STATES: Final = 6

# The CT, counted from the onset: FLUX + LAG x secondary = SOFTNESS x ln(magnetising) + AIR x magnetising.
FLUX: Final = 6  # the integral of the secondary current, towards the knee
SOFTNESS: Final = 7
AIR: Final = 8  # the saturated core's reactance over the burden's resistance
LAG: Final = 9  # the burden's X/R
NEUTRAL: Final = 10  # only in a set: the return lead's resistance over the burden's
