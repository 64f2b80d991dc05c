"""An example as the method is to see it, and the price of each thing that the method can do wrong with it.

Prices are in per cent of RMS error: a false alarm costs as much as leaving a deep saturation uncompensated.
"""

import numpy as np

from ctsat.firmware.methods.auto.limits import LOOK_AHEAD
from ctsat.firmware.methods.channel import channel_of
from ctsat.spec.formats import FULL_SCALE_CODE
from ctsat.spec.image import parameters
from ctsat.spec.settings import Settings

from .example import RATED, Example
from .kernel import Kernel, Outputs

PRICES = {
    "error": 1.0,  # per cent of the peak-to-peak
    "made worse": 45.0,  # tenths of the peak by which the worst sample grows, up to 2
    "overshoot": 30.0,  # the share by which the output passes the true peak, beyond a twentieth
    "unmarked": 10.0,  # the share not marked unsure of the samples that are wrong by a fifth of the peak
    "worst sample": 0.7,  # the logarithm of 1 + its error, in twentieths of the peak
    "missed": 8.0,  # the share unflagged of the samples that lack a tenth of the peak
    "overreach": 8.0,  # the share flagged of the samples that lack nothing
    "late flag": 20.0,  # a single CT's, sampled fast enough to be flagged within PROMPT
    "ghost": 3.0,  # added to a dead line: the logarithm of 1 + per cent of the peak
    "phasor": 0.05,  # per cent, up to 10, one cycle into a fault
    "false alarm": 30.0,
    "harm": 12.0,  # ln(1 + 10 c) + 2 c + 10 c², for a largest change of c times the peak
    "needless doubt": 8.0,  # the share of a healthy current that is marked unsure
}
PROMPT = 1e-3  # seconds from 5 % error, look-ahead included


class Trial:
    """`mode` is alone, set or nameplate. `rated` is the rated current that the method is told."""

    def __init__(self, example: Example, mode: str, group: str, weight: float, rated: float = RATED) -> None:
        self.example, self.mode, self.group, self.weight = example, mode, group, weight
        ct = example.ct if mode == "nameplate" else None
        # At this full scale a code is an ampere.
        p = parameters(Settings(example.rate, example.frequency, rated, FULL_SCALE_CODE, ct=ct))
        self.channel = channel_of(p, p if mode != "alone" and len(example.measured) > 1 else None)
        self.measured = np.ascontiguousarray(example.measured, np.float32)
        self.clipped = (np.abs(self.measured) > 0.999 * example.full_scale).astype(np.float32)
        self._shown, self._truth = (
            rows[:, :-LOOK_AHEAD, None].astype(np.float32) for rows in (self.measured, example.truth)
        )
        self._peak, self._cycle = np.abs(example.truth).max(), p.cycle
        if example.saturates:
            self._prepare()

    def run(self, kernel: Kernel, values: np.ndarray) -> Outputs:
        return kernel.run(values, self.channel, self.measured, self.clipped)

    def figures(self, out: Outputs) -> dict[str, np.ndarray]:
        """For each lane."""
        if self.example.saturates:
            return self._of_saturation(out) | self._of_phasor(out)
        change = _largest(np.abs(out.current - self._shown)).max(axis=0) / self._peak
        return {
            "false alarm": np.maximum(_largest(out.saturated).max(axis=0), change > 0.02),
            "harm": np.log1p(10 * change) + 2 * change + 10 * change**2,
            "needless doubt": _mean(out.unsure),
            **self._of_phasor(out),
        }

    def cost(self, out: Outputs) -> np.ndarray:
        total = sum(PRICES[name] * figure for name, figure in self.figures(out).items())
        return np.minimum(np.nan_to_num(total, nan=np.inf), 250)

    def _prepare(self) -> None:
        start, rate, truth = self.example.start, self.example.rate, self._truth[..., 0]
        depth = np.abs(self._shown[..., 0] - truth) / self._peak
        self._worst_before, self._wrong_before = depth.max(axis=1)[:, None], (depth > 0.2).sum()
        self._residual_before = np.abs((self._shown - self._truth).sum(axis=0)).max() / self._peak
        self._saturating = depth.max(axis=1) >= min(0.15, depth.max())
        self._scale = 100 / np.ptp(truth[:, start:], axis=1).max()
        noise = 4 * np.median(depth[:, : max(start, 1)])
        near = np.array([np.convolve(row > 0.01 + noise, np.ones(5), "same") > 0 for row in depth])
        masks = (depth > 0.1 + noise, ~near & (np.arange(depth.shape[1]) >= start))
        self._shares = np.array([mask.ravel() / max(mask.sum(), self._cycle) for mask in masks], np.float32)
        first = np.where((depth > 0.05 + noise).any(axis=1), (depth > 0.05 + noise).argmax(axis=1), depth.shape[1])
        spare = int(PROMPT * rate) - LOOK_AHEAD
        self._awaited = slice(first[0], first[0] + spare + 1) if spare > 0 and len(depth) == 1 else None
        half = np.ones(int(self._cycle / 2))
        live = np.array([np.convolve(np.abs(row) > 2e-3 * self._peak, half)[: len(row)] for row in truth])
        self._dead = np.nonzero((live == 0) & (np.arange(depth.shape[1]) > start))

    def _of_saturation(self, out: Outputs) -> dict[str, np.ndarray]:
        wrong = np.abs(out.current - self._truth)
        after = wrong[self._saturating, self.example.start :]
        worst = _largest(wrong) / self._peak
        grown = (worst - self._worst_before).max(axis=0)
        if self.channel.in_set:
            residual = np.abs((out.current - self._truth).sum(axis=0, keepdims=True))
            grown = np.maximum(grown, _largest(residual)[0] / self._peak - self._residual_before)
        found, overreach = self._shares @ out.saturated.reshape(-1, wrong.shape[2])
        unmarked = _mean((wrong > 0.2 * self._peak) * (1 - out.unsure)) * wrong[..., 0].size
        added = np.abs(out.current[self._dead]) - np.abs(self._shown[self._dead])
        late = 1 - out.saturated[0, self._awaited].max(axis=0, initial=0) if self._awaited else 0 * found
        return {
            "error": self._scale * np.sqrt(np.einsum("pij,pij->pj", after, after) / after.shape[1]).mean(axis=0),
            "made worse": np.clip(10 * grown - 0.3, 0, 2),
            "overshoot": np.maximum(_largest(np.abs(out.current)).max(axis=0) / self._peak - 1.05, 0),
            "unmarked": np.minimum(unmarked / max(self._wrong_before, self._cycle), 1.5),
            "worst sample": np.log1p(20 * worst.max(axis=0)),
            "missed": self._shares[0].sum() - found,
            "overreach": overreach,
            "late flag": late,
            "ghost": np.log1p(100 * added.max(axis=0, initial=0) / self._peak),
        }

    def _of_phasor(self, out: Outputs) -> dict[str, np.ndarray]:
        if self.example.fault_rms is None:
            return {}
        rms = np.sqrt(out.power[0, self.example.start + int(self._cycle) - LOOK_AHEAD] / 2)
        return {"phasor": np.minimum(100 * np.abs(rms / self.example.fault_rms - 1), 10)}


def _largest(rows: np.ndarray) -> np.ndarray:
    """Over samples. numpy is slow to reduce along so short a last axis, so eight samples go side by side."""
    phases, samples, lanes = rows.shape
    whole = samples // 8 * 8
    folded = rows[:, :whole].reshape(phases, -1, 8 * lanes).max(axis=1).reshape(phases, 8, lanes)
    return np.concatenate([folded, rows[:, whole:]], axis=1).max(axis=1)


def _mean(rows: np.ndarray) -> np.ndarray:
    """Over phases and samples."""
    flat = rows.reshape(-1, rows.shape[2])
    return np.full(len(flat), 1 / len(flat), np.float32) @ flat
