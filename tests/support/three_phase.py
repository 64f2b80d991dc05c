"""Times and phasors for the three-phase simulator's tests, at 50 Hz and at the step that it is used with."""

import numpy as np

from ctsat.sim.plant.bay.recording import STEPS_PER_CYCLE as CYCLE

OMEGA = 100 * np.pi


def cycles(count):
    return np.arange(count * CYCLE) / (50 * CYCLE)


def phasors(rows, order=1):
    """Peak values over the last cycle, with the sine as the reference."""
    return 2j * np.fft.rfft(rows[:, -CYCLE:])[:, order] / CYCLE
