"""Weighs the signs that the missing current is a CT's doing. A positive score lets a correction through.

The log-odds alone would not do: a primary that fits neither filter can fit the saturating one better.
"""

from dataclasses import dataclass
from typing import Final

from ...values import Value, clamp, maximum, minimum, total
from ..channel import Channel
from . import primary
from .case import Case, missing_share, retreat
from .lead_in import LeadIn
from .rough import inverse, log, root
from .saturating import Finding, Saturating
from .secondary import Sample
from .states import AIR, CURRENT, LAG, SOFTNESS, WAVE
from .tuning import Tuning

LOAD: Final = 5.0  # rated currents, peak: a larger current is a fault's
LEAST_KNEE: Final = 3.0  # rated currents times radians: a swing that hardly any protection CT saturates in
LIKELY_REACH: Final = 0.6  # of the knee: the swing at which a CT file counts neither for nor against
SUBTRANSIENT: Final = 6.0  # radians after a change, during which a machine's current mimics a knee
DEEP: Final = 0.25  # of the envelope


@dataclass(frozen=True)
class Signs:
    """Each is about 1 in size, and is named after its weight in `Tuning`."""

    # How well the saturating filter fits.
    for_proof: Value  # the log-odds, with diminishing returns
    against_surprise: Value  # it predicts this sample badly
    against_past_surprise: Value  # or the last cycle's
    against_roughening: Value  # it needs a rougher primary than there was before

    # The current up to the onset.
    for_amplitude: Value  # a large wave was under way
    for_ascent: Value  # it was still rising steeply
    against_distortion: Value  # it was rough
    against_outward_bend: Value  # or peaked, as a salient-pole machine's is
    against_overshoot: Value  # it had run above its forecast, and is only coming back
    against_steepness: Value  # it has risen faster than any sinusoid of its size
    against_youth: Value  # the circuit had changed only a few samples before

    # The collapse.
    for_kink: Value  # the secondary broke away sharply
    for_lag: Value  # or softly, as through an inductive burden
    for_air: Value  # or a saturated core's own inductance
    for_loss: Value  # current is missing now
    against_shallowness: Value  # never more than an input transformer's droop would take
    against_holding: Value  # much is missing, yet the secondary holds up
    against_softness: Value  # the curve is too round to be a knee

    # The flux.
    against_retreat: Value  # it had been further before the onset, unsaturated
    against_leaving: Value  # current is missing while it falls back
    against_creep: Value  # it has gone on swinging since the onset
    against_long_swing: Value  # it took many loops to get here, which only a slight offset does
    against_slight_swing: Value  # without a CT file: too little for any likely knee
    against_short_swing: Value  # with one: too little for its knee
    for_reach: Value  # or enough, once a machine's first cycle is past
    for_reach_on_load: Value  # which also excuses a small current

    # The rebuilt current.
    against_smallness: Value  # the measured one is of a load's size
    against_size: Value  # it is several times anything measured
    against_excess_offset: Value  # its offset is larger than any source leaves

    # A set's sum.
    for_agreement: Value  # it lacks the same current
    against_silent_sum: Value  # it has not moved


def signs(case: Case, lead_in: LeadIn, ct: Saturating, found: Finding, y: Sample, channel: Channel) -> Signs:
    began, since, belief, per_envelope = case.began, case.since, ct.belief, inverse(y.envelope)
    amplitude, offset = primary.amplitude(belief), belief[CURRENT] - belief[WAVE]
    loss, depth = missing_share(found, y), ct.standing.depth
    swing = y.swing + 0.1 * y.envelope
    reach = minimum((y.swing + channel.lag * y.envelope) * (channel.rated / (channel.knee + 1e-3)), 1.5)
    return Signs(
        for_proof=log(1 + maximum(ct.standing.log_odds, 0)),
        against_surprise=log(1 + found.surprise),
        against_past_surprise=since.surprise,
        against_roughening=clamp(log(ct.character.roughness * inverse(began.roughness + 1e-7)), -3, 5),
        for_amplitude=began.amplitude,
        for_ascent=began.ascent,
        against_distortion=began.distortion,
        against_outward_bend=began.outward_bend,
        against_overshoot=began.overshoot,
        against_steepness=log(maximum(lead_in.steepest * per_envelope, 1)),
        against_youth=began.youth,
        for_kink=minimum(since.kink * per_envelope / channel.step, 1),
        for_lag=minimum(belief[LAG], 2),
        for_air=root(belief[AIR]),
        for_loss=root(loss),
        against_shallowness=maximum(1 - depth * per_envelope / DEEP, 0),
        against_holding=since.holding,
        against_softness=minimum(belief[SOFTNESS] * inverse(y.swing + 0.1), 0.5),
        against_retreat=began.retreat,
        against_leaving=retreat(ct.anchor.side, y) * loss,
        against_creep=log(swing * inverse(began.swing + 0.1 * y.envelope)),
        against_long_swing=log(swing * per_envelope),
        against_slight_swing=inverse(1 + (y.swing / LEAST_KNEE) ** 2) * (1 - channel.has_ct),
        against_short_swing=maximum(1 - reach, 0) * channel.has_ct,
        for_reach=(reach - LIKELY_REACH) * clamp(ct.character.age / SUBTRANSIENT - 1, 0, 1) * channel.has_ct,
        for_reach_on_load=minimum(reach, 1) * maximum(1 - y.envelope / LOAD, 0) * channel.has_ct,
        against_smallness=minimum(per_envelope, 1),
        against_size=clamp(maximum(amplitude, depth * 2 / 3) * per_envelope - 2, 0, 3),
        against_excess_offset=clamp((abs(offset) - amplitude) * inverse(amplitude + 0.1), 0, 1),
        for_agreement=clamp(since.agreement, -2, 2) * channel.in_set,
        against_silent_sum=maximum(1 - 3 * since.residual * inverse(depth + 1e-3), 0) * channel.in_set,
    )


def score(found: Signs, t: Tuning) -> Value:
    weights = {name: getattr(t, name) * (1 if name.startswith("for_") else -1) for name in vars(found)}
    terms = [weights[name] * sign for name, sign in vars(found).items()]
    return total(sum(terms[start : start + 5]) for start in range(0, len(terms), 5)) - t.bar
