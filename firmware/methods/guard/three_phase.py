"""What a set's sum adds: it can vouch for a loop that a phase hides, and it must not grow without earth current.

Sums are in codes of the set's first phase.
"""

from dataclasses import dataclass

from ...values import Operand, Value, clamp, maximum, minimum, where
from ..records import kept
from .one_phase import CYCLE, LARGEST_CODE, NOISE_SHARE, Levels, Loop, Request, earn, spend


@dataclass(frozen=True)
class Loan:
    size: Value = kept(0, 4 * LARGEST_CODE)  # of the set's sum, a radian ago
    silent: Value = kept(0, CYCLE)  # since this phase last showed any current towards its knee
    lent: Loop = Loop()


@dataclass(frozen=True)
class Parts:
    """Of one phase's correction."""

    to_earth: Value
    rest: Value  # which must return through another phase, or make up for the measured residual


@dataclass(frozen=True)
class Corrected:
    to_earth: Value = kept()
    upward: Value = kept()  # of the rest
    downward: Value = kept()

    def plus(self, parts: Parts, to_sum: Operand) -> "Corrected":
        rest = to_sum * parts.rest
        return Corrected(
            self.to_earth + to_sum * parts.to_earth, self.upward + maximum(rest, 0), self.downward + minimum(rest, 0)
        )


@dataclass(frozen=True)
class Shares:
    upward: Value
    downward: Value

    def of(self, parts: Parts, to_sum: Operand) -> Value:
        rest = to_sum * parts.rest
        return parts.to_earth + parts.rest * where(rest > 0, self.upward, self.downward)


def lend(was: Loan, now: Levels, request: Request, step: Operand, x: Value, residual: Value) -> tuple[Loan, Value]:
    """A fully offset fault can leave less than the load in its own phase. It goes on while the sum keeps growing."""
    push, noise = now.side * x, NOISE_SHARE * now.peak
    silent = where(push > 2 * noise, 0, where(push < -now.peak / 4, CYCLE, was.silent + step))
    growth = abs(residual) - was.size
    shown = minimum(abs(residual) - maximum(now.floor, now.peak / 8), 3 * growth - noise)
    loop = earn(was.lent, where(silent < CYCLE / 4, shown, 0), request.same_half, step)
    size = maximum(request.own, minimum(request.possible, where(request.sign == now.side, loop.credit, 0)))
    return Loan(was.size + step * growth, silent, spend(loop, size, now.peak)), size


def split(request: Request, size: Value, earthed: Operand) -> Parts:
    """`earthed` is the share that the method takes for earth current. What the sum has vouched for is never that."""
    to_earth = request.own * earthed
    return Parts(request.sign * to_earth, request.sign * (size - to_earth))


def balance(residual: Value, corrected: Corrected) -> Shares:
    """Cut the corrections on the side on which they would make the residual larger."""
    with_earth = residual + corrected.to_earth
    wanted, most = with_earth + corrected.upward + corrected.downward, maximum(abs(residual), abs(with_earth))
    excess = wanted - clamp(wanted, -most, most)
    left = 1 - minimum(excess / where(excess > 0, corrected.upward + 1e-6, corrected.downward - 1e-6), 1)
    return Shares(where(excess > 0, left, 1), where(excess > 0, 1, left))
