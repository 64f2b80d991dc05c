"""Stands between every method's estimate and the output. docs/guard.md gives its promises.

It sees only the measurement and the settings. Nothing here is fitted: each number is a stated worst case.
`one_phase` and `three_phase` hold the rules, and this file their memory and order.
"""

from collections.abc import Callable
from dataclasses import replace

from ...language import Machine
from ..channel import Channel
from ..interface import Estimate, Finish, aligned
from ..records import Memory, carried
from . import one_phase, three_phase


def guarded(m: Machine, running: Callable[[], Channel], method: Callable[[Finish], None], finish: Finish) -> None:
    """`method` records its loops over the phases, and hands each phase's estimate to its argument in the last."""
    (_in_sets if m.has_sets else _alone)(m, running, method, finish)


def _alone(m: Machine, running: Callable[[], Channel], method: Callable[[Finish], None], finish: Finish) -> None:
    watches = Memory(m.state, "guard", one_phase.Watch())

    def take(estimate: Estimate) -> None:
        x = aligned(m).current
        watch, request = one_phase.advance(watches.recall(), running(), x, 0.0, estimate)
        watches.keep(watch)
        finish(one_phase.granted(estimate, x, request.sign * request.own, request.least))

    method(take)


def _in_sets(m: Machine, running: Callable[[], Channel], method: Callable[[Finish], None], finish: Finish) -> None:
    """The phases' measurements are summed before the method runs, and their corrections after it."""
    watches, loans = Memory(m.state, "guard", one_phase.Watch()), Memory(m.state, "guard", three_phase.Loan())
    measured = m.local(0, "measured sum")
    corrected = Memory(lambda name: m.local(0, name), "guard", three_phase.Corrected())
    taken = []

    with m.each_phase():
        measured.value += running().to_sum * aligned(m).current

    def take(estimate: Estimate) -> None:
        channel, x = running(), aligned(m).current
        residual = measured.value * channel.from_sum
        watch, request = one_phase.advance(watches.recall(), channel, x, residual, estimate)
        loan, size = three_phase.lend(loans.recall(), watch.levels, request, channel.step, x, residual)
        parts = three_phase.split(request, size, estimate.earthed)
        watches.keep(watch)
        loans.keep(loan)
        corrected.keep(corrected.recall().plus(parts, channel.to_sum))
        remainder = replace(estimate, current=0.0, replace=0.0, negative=0.0, earthed=0.0)
        taken.append(carried(m.state, "guard", (parts, request.least, remainder)))

    method(take)
    shares = carried(lambda name: m.local(0, name), "guard", three_phase.balance(measured.value, corrected.recall()))
    with m.each_phase():
        parts, least, estimate = taken.pop()()
        finish(one_phase.granted(estimate, aligned(m).current, shares().of(parts, running().to_sum), least))
