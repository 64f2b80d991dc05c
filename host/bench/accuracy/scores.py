"""Runs a simulated case through the bit-exact core, and scores the result against the true current."""

from dataclasses import dataclass, replace

import numpy as np

from ....golden import core
from ....sim.plant import Case, simulate
from ....spec.formats import Status
from ....spec.image import configure
from ....spec.settings import Settings

SCORED_TO_THE_END = ("cleared", "reclosed", "evolving", "growing", "late")
AFFECTED, BEGUN, SATURATED = 0.01, 0.05, 0.1  # depths


def depth(case: Case) -> np.ndarray:
    """The CT's error as a share of the primary's peak."""
    return np.abs(case.magnetising) / np.abs(case.primary).max()


def clean(case: Case) -> np.ndarray:
    """The samples that are more than two away from any that is affected."""
    return np.convolve(depth(case) > AFFECTED, np.ones(5), "same") == 0


@dataclass(frozen=True, eq=False)
class Outcome:
    """What came out for a case, in amperes, aligned with its samples. The scores are in per cent."""

    case: Case
    current: np.ndarray
    status: np.ndarray
    rms: np.ndarray  # of the fundamental; zero where it is not known
    delay: int = 0

    @property
    def span(self) -> slice:
        """Five cycles from inception or, for an event that takes longer to unfold, all of it."""
        case = self.case
        whole = case.scenario.event in SCORED_TO_THE_END
        return slice(case.start, None if whole else case.start + int(5 * case.cycle))

    @property
    def flagged(self) -> np.ndarray:
        return self.status & Status.SATURATED.value != 0

    def nrms(self) -> float:
        """RMS error over the primary's peak-to-peak (Shi, equation 15)."""
        truth = self.case.primary[self.span]
        return float(100 * np.sqrt(np.mean((self.current[self.span] - truth) ** 2)) / np.ptp(truth))

    def peak_error(self) -> float:
        """The largest error over the symmetrical fault's peak (Lee, equation 11)."""
        assert self.case.scenario.fault_rms is not None
        worst = np.abs(self.current - self.case.primary)[self.span].max()
        return float(100 * worst / (np.sqrt(2) * self.case.scenario.fault_rms))

    def made_worse(self) -> bool:
        return self.nrms() > untreated(self.case).nrms() + 0.5

    def harm(self) -> float:
        """The largest change to the measurement, over the primary's peak."""
        changed = self.status & Status.COMPENSATED.value != 0
        change = np.abs(self.current - self.case.secondary)[changed].max(initial=0)
        return float(100 * change / np.abs(self.case.primary).max())

    def magnitude_error(self, cycles: float) -> float:
        """The error in the fundamental's size, as a relay knows it so many cycles after inception."""
        known = self.rms[self.case.start + int(cycles * self.case.cycle) - self.delay]
        return float(100 * abs(known / true_fundamental(self.case) - 1))

    def overshoot(self) -> float:
        """How far the fundamental's size ever passes the truth: what makes an instantaneous element overreach."""
        return float(100 * max(self.rms[self.span].max() / true_fundamental(self.case) - 1, 0))

    def flags_where_saturated(self) -> np.ndarray:
        return self.flagged[self.span][depth(self.case)[self.span] > SATURATED]

    def flags_where_clean(self) -> np.ndarray:
        return self.flagged[self.span][clean(self.case)[self.span]]

    def onset(self) -> float:
        """Milliseconds from when saturation has begun to the flag, look-ahead included; infinite if none comes."""
        later = np.flatnonzero(self.flagged[np.argmax(depth(self.case) > BEGUN) :])
        return float(1000 * (later[0] + self.delay) / self.case.rate) if len(later) else np.inf


def process(case: Case, settings: Settings) -> Outcome:
    image = configure(settings)
    # The last rows look ahead into more of the same event, not into padding.
    longer = replace(case.scenario, duration=(len(case.time) + image.delay) / case.rate)
    results = core.run(image, (simulate(longer) if image.delay else case).codes)[image.delay :, 0]
    step, status = settings.amperes_per_code, results["status"]
    known = status & Status.PHASOR_VALID.value != 0
    rms = known * np.hypot(results["real"], results["imaginary"]) * step / np.sqrt(2)
    return Outcome(case, results["compensated"] * step, status, rms, image.delay)


def untreated(case: Case, current: np.ndarray | None = None) -> Outcome:
    """What a plain relay has: the measurement, or else `current`, and its full-cycle DFT."""
    current = case.secondary if current is None else current
    length = round(case.cycle)
    kernel = np.exp(2j * np.pi * np.arange(length) / length) * np.sqrt(2) / length
    return Outcome(
        case, current, np.zeros(len(current), np.int32), np.abs(np.convolve(current, kernel))[: len(current)]
    )


def true_fundamental(case: Case) -> float:
    """The fault's RMS behind the anti-aliasing filter, whose droop is no method's error."""
    acquisition = case.scenario.acquisition
    assert case.scenario.fault_rms is not None
    droop = (case.scenario.circuit.frequency / acquisition.cutoff) ** acquisition.order if acquisition.cutoff else 0
    return case.scenario.fault_rms / float(np.hypot(1, droop))
