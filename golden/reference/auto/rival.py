"""The filter that takes an onset for a change of the primary current."""

from dataclasses import dataclass

import numpy as np

from ....firmware.methods.auto import rival
from .model import CIRCUIT, Floats, Model, update
from .signal import Signal


@dataclass
class _Window:
    """Sums over about a cycle."""

    young: bool = False
    elapsed: float = 0.0
    misfit: float = 0.0
    errors: float = 0.0
    main_errors: float = 0.0
    residue: float = 0.0
    energy: float = 0.0
    missing: float = 0.0
    missing_energy: float = 0.0


class Rival:
    def __init__(self, y: Signal, model: Model) -> None:
        self.y, self.model = y, model
        self.x, self.p, self._window = np.zeros(3), np.zeros((3, 3)), _Window()

    def predict(self, motion: Floats) -> None:
        self.x, self.p = motion @ self.x, motion @ self.p @ motion.T
        self._ended = self._window if self._window.elapsed > rival.WINDOW else None

    def start(self, suspicion: float, event_age: float, inrush: bool) -> None:
        later = min((rival.INRUSH_AGEING if inrush else 1) * event_age / rival.LATER, 1) ** 2
        change = self.y.envelope * (rival.CHANGE + rival.CHANGE_IF_SUSPECT * suspicion + rival.CHANGE_LATER * later)
        self.x = self.model.x[CIRCUIT].copy()
        self.p = self.model.p[CIRCUIT, CIRCUIT] + np.diag(change**2 * np.array([self.y.step**2, 1, 1]))
        self._window = _Window(young=True)

    def start_again_if_due(self) -> None:
        if self._window is self._ended:
            self.x, self.p = self.model.x[CIRCUIT].copy(), 100 * self.y.envelope**2 * np.eye(3)
            self._window = _Window()

    def follow(self, variance: float, heed: bool, main_innovation: float) -> None:
        window, score = self._window, 0.0
        variance += (rival.ROUGHNESS * self.y.envelope) ** 2
        if heed:
            innovation = self.y.value - self.x[0]
            score = innovation**2 / (self.p[0, 0] + variance)
            update(self.x, self.p, np.eye(3)[0], innovation, variance)
            window.errors += innovation**2
            window.main_errors += main_innovation**2
        window.misfit = max(window.misfit + score - rival.ALLOWANCE, 0)
        window.residue += score * variance

    @property
    def failed(self) -> bool:
        window = self._window
        return window.misfit > rival.FAILURE and window.errors >= rival.STILL_IN * window.main_errors

    def prevails(self, missing: float, error_variance: float) -> bool:
        y, window, ended = self.y, self._window, self._ended
        window.elapsed += y.step
        window.energy += y.value**2
        window.missing += missing
        window.missing_energy += missing**2
        winning = window.errors < rival.WINNING * window.main_errors
        if window.young and winning and abs(missing) > rival.WINNING_FROM * y.envelope:
            return True
        if ended is None:
            return False
        swinging = ended.missing_energy - ended.missing**2 * y.step / rival.WINDOW
        clean = ended.residue < rival.CLEAN_SHARE**2 * min(swinging, 4 * ended.energy)
        futile = error_variance * rival.WINDOW / y.step > ended.energy
        return (clean or futile) and swinging > rival.LEAST_SWINGING * ended.energy
