"""One sample of one phase, stage by stage."""

from dataclasses import dataclass

from ...values import Operand, Value
from ..channel import Channel
from ..interface import Measurement
from ..records import choose
from . import background, case, evidence, lead_in, linear, phasor, saturating, secondary, three_phase, verdict
from .states import CURRENT, SLOPE
from .tuning import Tuning


@dataclass(frozen=True)
class Phase:
    """All that it keeps from sample to sample."""

    ct: saturating.Saturating
    pending: verdict.Pending
    claim: three_phase.Claim | None
    measured: secondary.Secondary = secondary.Secondary()
    known: background.Background = background.Background()
    rival: linear.Linear = linear.Linear()
    lately: lead_in.LeadIn = lead_in.LeadIn()
    gathered: case.Case = case.Case()
    fundamental: phasor.Phasor = phasor.Phasor()


def blank(in_a_bay_with_sets: bool, look_ahead: int) -> Phase:
    claim = three_phase.Claim() if in_a_bay_with_sets else None
    return Phase(saturating.blank(in_a_bay_with_sets), verdict.blank(look_ahead), claim)


def advance(
    was: Phase, x: Measurement, others: three_phase.Witness | None, channel: Channel, t: Tuning
) -> tuple[Phase, verdict.Verdict]:
    step, known = channel.step, was.known
    residual: Operand = others.residual if others else 0.0
    coming = was.rival.belief[CURRENT] + step * was.rival.belief[SLOPE]
    value = secondary.unclipped(x.current * channel.per_rated - known.offset, x.clipped, coming)
    y = secondary.observe(was.measured, channel, value, x.clipped, residual)

    # The two hypotheses.
    prior = linear.predict(was.rival, y, known, step, t)
    rival = linear.update(prior, y, known, step, t)
    ct, found = saturating.advance(was.ct, prior, y, known, channel, t)
    agreement: Operand = 0.0
    if others:
        ct, found, agreement = three_phase.update(ct, found, others, y, channel.in_set, t)

    # Which to believe.
    lately, side = lead_in.follow(was.lately, prior, y, step), ct.anchor.side
    began = case.beginning(side, was.lately, lately, prior, y, step)
    gathered = case.gather(was.gathered, began, side, found, agreement, y, step)
    score = evidence.score(evidence.signs(gathered, lately, ct, found, y, channel), t)
    variance: Value = found.flowing**2 * abs(ct.belief[CURRENT, CURRENT]) + found.own_noise
    pending, said = verdict.decide(was.pending, found, variance, score, y, step, t)

    wave = choose(score > 0, phasor.wave_of(ct.belief, ct.character), phasor.wave_of(rival.belief, rival.character))
    fundamental = phasor.follow(was.fundamental, wave, known, pending.peak, step)
    claim = three_phase.claim(ct, found, variance, score, y, known.offset, step, t) if others else None
    learnt = background.learn(
        known, step, y, rival.belief, rival.character.age, rival.character.roughness, found.between_pulses
    )
    return Phase(ct, pending, claim, y.to_keep(), learnt, rival, lately, gathered, fundamental), said
