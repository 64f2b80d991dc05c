"""Every constant that is fitted. `python -m tools.fit_auto --write` rewrites the numbers.

Currents are in rated RMS currents and time is in radians. The envelope is the measured current's recent peak.
"""

from dataclasses import dataclass

from ...values import Operand


@dataclass(frozen=True)
class Tuning:
    # The primary current. Roughness is the variance of what the model leaves out.
    decay: Operand = 0.035  # the usual R/X, and its deviation
    decrement_spread: Operand = 0.003  # deviation of the amplitude's rate of fall
    least_share: Operand = 0.00016  # of the envelope: the least deviation of a sample
    white_share: Operand = 0.15  # of the roughness, which is taken as noise on the sample
    wave_wander: Operand = 0.32  # of the roughness, added to the wave's variance in a radian
    current_wander: Operand = 0.087  # the same for the current
    decrement_wander: Operand = 0.0022  # and for the decrement, over the envelope's square
    roughness_rate: Operand = 0.58  # per radian, at which the roughness is learnt
    young_rate: Operand = 21.0  # more, just after a change

    # A change of the primary circuit.
    change_threshold: Operand = 68.0  # variances
    change_chance: Operand = 0.0012  # in a sample
    change_slope: Operand = 0.56  # deviation of the new wave, over the slope of the error that showed the change
    change_room: Operand = 1.3  # more, in loads and rated currents
    change_roughness: Operand = 0.5  # of that error, added to the deviation of a sample
    inrush_chance: Operand = 0.29  # that the new current flows one way only
    inrush_gain: Operand = 0.23  # of that chance, for each unit of log-likelihood
    ambiguity: Operand = 0.25  # the weight of the variance between the two cases

    # The magnetising curve, and the flux.
    softness_by_swing: Operand = 0.012  # the usual softness, in shares of the flux's swing
    softness_by_envelope: Operand = 0.014  # and of the envelope
    softness_wander: Operand = 0.025  # of itself, per root radian
    air: Operand = 0.018  # the usual value, and its deviation
    lag: Operand = 0.5  # the same
    shape_error: Operand = 0.1  # of the softness
    tangent_error: Operand = 0.089  # of the distance from the tangent's point
    bend_error: Operand = 0.13  # of the second difference: the trapezoid misses what happens between samples
    hysteresis: Operand = 0.07  # flux, for each unit of missing current, per root radian
    flux_drift: Operand = 0.011  # of the swing, per root radian

    # The contest between the two filters.
    onset_chance: Operand = 2.6  # per radian
    renewal_chance: Operand = 1.3  # the same for a new knee, once there is one
    retreat_penalty: Operand = 740.0  # on an onset, for each share of the swing that the flux has fallen back
    forgetting: Operand = 0.62  # log-odds per radian
    tolerance: Operand = 0.31  # of the missing current: errors under this are not held against saturation
    standstill_share: Operand = 0.95  # of the missing current: a secondary under this has collapsed
    standstill_reward: Operand = 1.6  # log-odds per radian

    # A set's sum.
    earth_rise: Operand = 2.4  # per radian, at which earth current is learnt
    earth_fade: Operand = 0.13  # and forgotten
    earth_weight: Operand = 3.7  # on its variance, as its errors do not average out
    earth_growth: Operand = 1.1  # of its deviation, for each envelope of missing current
    least_earth: Operand = 0.012  # of the envelope
    sum_allows: Operand = 8.3  # deviations by which a correction may pass what the sum lacks
    agreement_reward: Operand = 4.3  # log-odds per sample

    # The score: a weight for each of `evidence.Signs`, and the bar that their sum must pass.
    for_proof: Operand = 0.71
    for_loss: Operand = 1.3
    for_depth: Operand = 1.4
    for_heaviness: Operand = 1.2
    for_kink: Operand = 4.1
    for_push: Operand = 1.2
    for_rival_roughness: Operand = 1.1
    for_coarseness: Operand = 0.39
    for_agreement: Operand = 1.9
    for_reach: Operand = 10.0
    against_short_swing: Operand = 3.5
    against_roughness: Operand = 3.4
    against_surprise: Operand = 0.66
    against_distortion: Operand = 9.7
    against_youth: Operand = 2.0
    against_retreat: Operand = 1.5
    against_smallness: Operand = 2.1
    against_ordinariness: Operand = 4.1
    against_holding: Operand = 1.0
    against_softness: Operand = 1.5
    against_size: Operand = 1.5
    against_excess_offset: Operand = 8.4
    against_silent_sum: Operand = 3.5
    reach_needed: Operand = 0.95  # of the knee: the swing at which a CT file counts neither for nor against
    bar: Operand = 2.9

    # The verdict.
    shrinkage: Operand = 0.53  # the weight of the estimate's variance against its square
    score_per_peak: Operand = 2.2  # the score at which a correction may be as large as the envelope
    suspicion: Operand = 4.4  # how far under zero a score still makes a sample unsure
    error_deviations: Operand = 22.0  # the error's bound, in the filter's standard deviations


FITTED = Tuning()
