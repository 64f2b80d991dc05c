"""A recording, and the price of each thing that the method can do wrong with it.

Prices are in per cent of RMS error: a false alarm costs as much as leaving a typical fault uncompensated.
"""

from dataclasses import dataclass

import numpy as np

from .kernel import Outputs

PRICES = {
    "error": 1.0,  # per cent of the peak-to-peak
    "made worse": 15.0,
    "missed": 12.0,  # the share unflagged of the samples that lack a tenth of the peak
    "overreach": 8.0,  # the share flagged of the samples that lack nothing
    "late flag": 1.0,  # milliseconds, up to LATEST
    "invented": 6.0,  # peaks by which the output passes 1.25 times the true peak
    "ghost": 2.0,  # added to a dead line: the logarithm of 1 + per cent of the peak
    "worst sample": 0.04,  # per cent of the peak, from 3 to 15
    "phasor": 0.05,  # per cent, up to 10, one cycle into a fault
    "overshoot": 5.0,  # the share by which the phasor ever passes 1.1 times the truth
    "false alarm": 25.0,
    "harm": 6.0,  # the logarithm of 1 + the largest change, in thirtieths of the peak
    "needless doubt": 2.0,  # the share of a healthy current that is marked unsure
}
GRACE = 0.25  # milliseconds from 5 % error, within which a flag is not late
LATEST = 0.7  # milliseconds


@dataclass(eq=False)
class Trial:
    """Currents are in rated currents. A trial whose truth is its measurement is healthy."""

    group: str
    weight: float
    rate: float
    cycle: float
    measured: np.ndarray
    truth: np.ndarray
    clipped: np.ndarray
    start: int
    fault_rms: float | None = None  # if it holds for the whole recording

    def __post_init__(self) -> None:
        self.measured, self.truth, self.clipped = (
            np.ascontiguousarray(array, np.float32) for array in (self.measured, self.truth, self.clipped)
        )
        self._peak = np.abs(self.truth).max()

    def figures(self, out: Outputs) -> dict[str, np.ndarray]:
        """For each lane."""
        raise NotImplementedError

    def cost(self, out: Outputs) -> np.ndarray:
        total = sum(PRICES[name] * figure for name, figure in self.figures(out).items())
        return np.minimum(np.nan_to_num(total, nan=np.inf), 150)

    def _phasor(self, out: Outputs) -> dict[str, np.ndarray]:
        if self.fault_rms is None:
            return {}
        share = out.rms[self.start :] / self.fault_rms
        return {
            "phasor": np.minimum(100 * np.abs(share[int(self.cycle)] - 1), 10),
            "overshoot": np.clip(share.max(axis=0) - 1.1, 0, 2),
        }


class Healthy(Trial):
    def figures(self, out: Outputs) -> dict[str, np.ndarray]:
        change = np.abs(out.current - self.measured[:, None]).max(axis=0) / self._peak
        return {
            "false alarm": out.saturated.max(axis=0),
            "harm": np.log1p(30 * change),
            "needless doubt": out.unsure[self.start :].mean(axis=0),
            **self._phasor(out),
        }


@dataclass(eq=False, kw_only=True)
class Saturating(Trial):
    magnetising: np.ndarray

    def __post_init__(self) -> None:
        super().__post_init__()
        truth, depth = self.truth[self.start :], np.abs(self.magnetising[self.start :]) / self._peak
        self._scale = 100 / np.ptp(truth)
        self._uncompensated = self._scale * np.sqrt(np.mean((self.measured[self.start :] - truth) ** 2))
        deep, clean = depth > 0.1, np.convolve(depth > 0.01, np.ones(5), "same") == 0
        self._shares = np.array([mask / max(mask.sum(), self.cycle) for mask in (deep, clean)], np.float32)
        self._due = self.start + int(np.argmax(depth > 0.05)) + int(GRACE * self.rate / 1000)
        live = np.convolve(np.abs(truth) > 1e-3 * self._peak, np.ones(int(self.cycle / 2)))[: len(truth)]
        self._dead = self.start + np.flatnonzero(live == 0)

    def figures(self, out: Outputs) -> dict[str, np.ndarray]:
        current = out.current[self.start :]
        wrong = np.abs(current - self.truth[self.start :, None])
        error = self._scale * np.sqrt(np.einsum("ij,ij->j", wrong, wrong) / len(wrong))
        found, overreach = self._shares @ out.saturated[self.start :]
        awaited = out.saturated[self._due : self._due + int(LATEST * self.rate / 1000) + 1]
        unflagged = np.cumprod(1 - awaited, axis=0).sum(axis=0)
        added = np.abs(out.current[self._dead]) - np.abs(self.measured[self._dead, None])
        return {
            "error": error,
            "made worse": error > self._uncompensated + 0.5,
            "missed": self._shares[0].sum() - found,
            "overreach": overreach,
            "late flag": np.minimum(unflagged * 1000 / self.rate, LATEST),
            "invented": np.clip(np.abs(current).max(axis=0) / self._peak - 1.25, 0, 3),
            "ghost": np.log1p(100 * added.max(axis=0, initial=0) / self._peak),
            "worst sample": np.clip(100 * wrong.max(axis=0) / self._peak - 3, 0, 12),
            **self._phasor(out),
        }
