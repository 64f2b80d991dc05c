"""The default method: two Kalman filters compete to explain the secondary current, one with saturation, one without.

docs/auto.md explains it, and `phase` gives the order of its stages. Each stage takes records and returns new ones;
only this file reads or writes memory.
"""

from collections.abc import Callable

from ...language import Machine
from ..channel import Channel, running_channel
from ..interface import BayParameters, Estimate, Finish, Parameters, aligned, measurement
from ..records import Memory, mapped
from . import phase, phasor, three_phase
from .limits import LOOK_AHEAD
from .tuning import FITTED, Tuning

__all__ = ["delay", "set_program", "trace"]


def delay(p: Parameters) -> int:
    return LOOK_AHEAD if p.look_ahead else 0


def set_program(m: Machine, bay: BayParameters, finish: Finish) -> None:
    trace(m, lambda: running_channel(m, bay), delay(bay.phases[0]), FITTED, finish)


def trace(m: Machine, running: Callable[[], Channel], look_ahead: int, t: Tuning, finish: Finish) -> None:
    """The program, for any tuning. `running` gives the running phase's settings."""
    phases = Memory(m.state, "auto", phase.blank(m.has_sets, look_ahead))
    witness = _hear_the_set(m, running, phases, t) if m.has_sets else lambda: None
    with m.each_phase():
        channel, newest, others = running(), measurement(m), witness()
        now, said = phase.advance(phases.recall(), newest, others, channel, t)
        phases.keep(now)
        judged = aligned(m) if look_ahead else newest
        shown = phasor.earlier(now.fundamental, look_ahead, now.known, channel.step)
        finish(
            Estimate(
                current=judged.current + said.correction * channel.rated,
                replace=said.compensated,
                unsure=said.unsure | judged.clipped,
                real=shown.value * channel.rated,
                imaginary=-shown.slope * channel.rated,
                phasor_valid=now.measured.age > phasor.WARM_UP + look_ahead * channel.step,
                saturated=said.saturated,
                negative=said.saturated & (said.correction < 0),
                earthed=three_phase.earthed(others, now.measured) if others else 1.0,
            )
        )


def _hear_the_set(
    m: Machine, running: Callable[[], Channel], phases: Memory[phase.Phase], t: Tuning
) -> Callable[[], three_phase.Witness]:
    """A first pass over the phases. The result tells the running phase, in the second, what the others say."""
    totals = Memory(lambda name: m.local(0, name), "auto sum", three_phase.Sums())
    earth = Memory(m.set_state, "auto earth", three_phase.Earth())

    def own() -> three_phase.Sums:
        claim = phases.recall().claim
        assert claim is not None
        return three_phase.contribution(claim, measurement(m).current, running())

    with m.each_phase():
        totals.keep(mapped(lambda _, total, part: total + part, totals.recall(), own()))
        step = running().step
    earth.keep(three_phase.learn(earth.recall(), totals.recall(), step, t))
    return lambda: three_phase.witness(totals.recall(), own(), earth.recall(), running(), t)
