"""An evolution strategy on the logarithms of the constants.

Decisions make the cost a staircase, so its slope is taken from mirrored pairs of random steps. That also favours
constants that still work when they are somewhat off. Most trials hardly feel those steps, so each round runs a
sample in which those that do are the likeliest.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .kernel import LANES, Kernel
from .trials import Trial

BATCH = 200  # trials a round
SPREAD_COST = 0.015  # each constant's random steps are sized to add about half this to the cost
LEAST_SPREAD, MOST_SPREAD = 0.03, 0.2
MOMENTUM = 0.9
EXPLORATION = 0.25  # the share of the sample that is drawn by weight alone


def _costs(kernel: Kernel, trial: Trial, values: np.ndarray) -> np.ndarray:
    return trial.cost(trial.run(kernel, values))


class _Normalised:
    """A noisy slope, smoothed and divided by its recent size, as in Adam."""

    def __init__(self) -> None:
        self._mean, self._square, self._rounds = np.zeros(1), np.zeros(1), 0

    def __call__(self, slope: np.ndarray) -> np.ndarray:
        self._rounds += 1
        self._mean = self._mean + (slope - self._mean) * (1 - MOMENTUM)
        self._square = self._square + (slope**2 - self._square) / min(self._rounds, 100)
        return self._mean / (np.sqrt(self._square) + 1e-12)


def search(
    kernel: Kernel,
    start: np.ndarray,
    trials: Sequence[Trial],
    rounds: int,
    seed: int = 0,
    pace: float = 0.06,
    progress: Callable[[int, np.ndarray], None] = lambda *_: None,
) -> np.ndarray:
    """`pace` is the first rounds' step, in spreads; it falls to nothing."""
    random = np.random.default_rng(seed)
    centre, spread = np.log(start), np.full(len(start), 0.15)
    weights, lengths = np.array([(trial.weight, trial.measured.size) for trial in trials]).T
    move, widen = _Normalised(), _Normalised()

    def probe(trial: Trial) -> tuple[np.ndarray, np.ndarray]:
        steps = random.standard_normal((len(centre), LANES // 2))
        steps = np.hstack([steps, -steps])
        return steps, _costs(kernel, trial, np.exp(centre[:, None] + spread[:, None] * steps))

    variances = np.array([probe(trial)[1].var() for trial in trials])
    for done in range(rounds):
        telling = weights * np.sqrt(variances / lengths) + 1e-12
        chances = (1 - EXPLORATION) * telling / telling.sum() + EXPLORATION * weights / weights.sum()
        slope, bend = np.zeros((2, len(centre)))
        for k in random.choice(len(trials), BATCH, p=chances):
            steps, costs = probe(trials[k])
            variances[k] += 0.3 * (costs.var() - variances[k])
            pull = (costs - costs.mean()) * weights[k] / (chances[k] * BATCH * LANES)
            slope += steps @ pull
            bend += steps**2 @ pull
        left = 1 - done / rounds
        centre -= pace * left * spread * move(slope)
        spread *= np.exp(0.02 * widen(SPREAD_COST * (0.3 + 0.7 * left) - bend))
        spread = np.clip(spread, LEAST_SPREAD, MOST_SPREAD)
        progress(done + 1, np.exp(centre))
    return np.exp(centre)
