"""The innocent explanation of an onset: the core is fine, and the primary current changed.

A second, small filter is started on that assumption. Saturation is believed only once this one has failed.
"""

from typing import Final

from ...language import Machine
from ...values import Value, maximum, minimum, where
from .kalman import Filter, Matrix, product
from .memory import Flag, Kept, Part, Timer
from .secondary import Secondary
from .states import CIRCUIT, CURRENT

# How far the wave may have changed, as shares of the envelope.
CHANGE = 0.035
CHANGE_IF_SUSPECT = 0.55
CHANGE_LATER = 2.0  # a fault seldom changes in its first cycle
LATER = 39.0  # radians
INRUSH_AGEING: Final = 0.4  # inrush does not spread as a fault may

ROUGHNESS = 0.0026  # of the envelope: the harmonics that any fault may hold
ALLOWANCE = 2.1  # variances that each sample may be off for free
FAILURE = 10.0  # variances beyond that allowance
# Its squared errors since the onset, as shares of the main filter's.
STILL_IN = 0.039  # below which it has not failed
WINNING = 0.00014  # below which it prevails, once this much of the envelope is said to be missing
WINNING_FROM = 0.024

CLEAN_SHARE: Final = 0.04  # of what is said to be missing, or of twice the current
WINDOW: Final = 6.5  # radians
LEAST_SWINGING: Final = 0.01  # of the energy: a missing offset alone proves nothing either way


class Rival(Part):
    misfit = Kept(0, 1e3)  # variances
    young = Flag()  # still in the window that the onset began
    # Sums over a window of about a cycle.
    elapsed = Timer()
    errors = Kept(0, 1e9)  # squared, before each sample was taken in
    main_errors = Kept(0, 1e9)
    residue = Kept(0, 1e9)
    energy = Kept(0, 1e9)
    missing_sum = Kept(-1e5, 1e5)
    missing_energy = Kept(0, 1e9)

    def __init__(self, m: Machine, step: float, motion: Matrix) -> None:
        super().__init__(m, step)
        own = self._own = Filter(m, "rival", len(CIRCUIT))
        rows = [row[: len(CIRCUIT)] for row in motion]
        for i, moved in enumerate([product(row, [own[j] for j in CIRCUIT]) for row in rows]):
            own[i] = moved
        own.spread(rows)

    def start(self, condition: Value, f: Filter, y: Secondary, suspicion: Value, age: Value, inrush: Value) -> None:
        fault_age = where(inrush, INRUSH_AGEING, 1) * age
        share = CHANGE + CHANGE_IF_SUSPECT * suspicion + CHANGE_LATER * minimum((fault_age / LATER) ** 2, 1)
        variance, wide = (share * y.envelope) ** 2, 100 * y.envelope**2
        self._over = self.elapsed > WINDOW
        self._restart = condition | self._over
        for i in CIRCUIT:
            self._own[i] = where(self._restart, f[i], self._own[i])
            for j in CIRCUIT[i:]:
                opened = f[i, j] + (variance * (self.step**2 if i == CURRENT else 1) if i == j else 0)
                self._own[i, j] = where(condition, opened, where(self._over, (i == j) * wide, self._own[i, j]))
        self.misfit = where(self._restart, 0, self.misfit)
        self.young = condition | (self.young & ~self._over)

    def follow(self, y: Secondary, variance: Value, heed: Value, main_innovation: Value) -> None:
        own, keep = self._own, ~self._restart
        variance += (ROUGHNESS * y.envelope) ** 2
        weight = heed / (own[CURRENT, CURRENT] + variance)
        innovation = y.value - own[CURRENT]
        own.correct([own[i, CURRENT] for i in CIRCUIT], weight, innovation)
        self.misfit = maximum(self.misfit + innovation**2 * weight - ALLOWANCE, 0)
        self.errors = keep * self.errors + heed * innovation**2
        self.main_errors = keep * self.main_errors + heed * main_innovation**2
        self._residue = innovation**2 * weight * variance

    @property
    def failed(self) -> Value:
        return (self.misfit > FAILURE) & (self.errors >= STILL_IN * self.main_errors)

    def prevails(self, y: Secondary, missing: Value, error_variance: Value) -> Value:
        """Saturation distorts, so a cycle that is a clean wave refutes it. So does a model that explains nothing."""
        swinging = self.missing_energy - self.missing_sum**2 * (self.step / WINDOW)
        clean = self.residue < CLEAN_SHARE**2 * minimum(swinging, 4 * self.energy)
        futile = error_variance * (WINDOW / self.step) > self.energy
        prevails = self._over & (clean | futile) & (swinging > LEAST_SWINGING * self.energy)
        prevails |= self.young & (self.errors < WINNING * self.main_errors) & (abs(missing) > WINNING_FROM * y.envelope)
        keep = ~self._restart
        self.elapsed = keep * self.elapsed + self.step
        self.residue = keep * self.residue + self._residue
        self.energy = keep * self.energy + y.value**2
        self.missing_sum = keep * self.missing_sum + missing
        self.missing_energy = keep * self.missing_energy + missing**2
        return prevails
