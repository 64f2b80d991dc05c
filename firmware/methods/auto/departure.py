"""How far the measurement is from the prediction, and what a knee may have hidden before that showed.

A soft knee takes its current gradually. The filter follows such an error, which both hides it and bends the wave.
"""

from ...values import Value, rough_rsqrt, where
from .curve import Fit
from .kalman import Filter
from .states import CIRCUIT, CURRENT, DECAY

RELUCTANCE = 0.082  # of the error's square
RELUCTANCE_IN_INRUSH = 0.091  # more, as small pulses creep up to the knee
HIDDEN = 0.42  # standard deviations


class Departure:
    """`size` is this sample's error, and `score` its square in standard deviations."""

    def __init__(self, fit: Fit) -> None:
        self.size, self.score = fit.innovation, fit.innovation**2 * fit.weight

    def reluctance(self, could_be_knee: Value, pulsing: Value) -> Value:
        """Variance to add to the sample, so that the filter is slow to follow what may be a knee."""
        return could_be_knee * (RELUCTANCE + RELUCTANCE_IN_INRUSH * pulsing) * self.size**2

    def give_back(self, f: Filter, first_onset: Value) -> None:
        """The samples before an onset lacked a little too, so the truth lies on the far side of the estimate."""
        shift = first_onset * where(self.size > 0, -HIDDEN, HIDDEN) * rough_rsqrt(f[CURRENT, CURRENT])
        for i in (*CIRCUIT, DECAY):
            f[i] += f[CURRENT, i] * shift
