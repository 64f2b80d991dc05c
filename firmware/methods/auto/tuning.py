"""Every constant that is fitted. `python -m tools.fit_auto --write` rewrites the numbers.

Currents are in rated RMS currents and time is in radians. The envelope is the measured current's recent peak.
"""

from dataclasses import dataclass

from ...values import Operand


@dataclass(frozen=True)
class Tuning:
    # The primary current. Roughness is the variance of what the model leaves out.
    decay: Operand = 0.037  # the usual R/X, and its deviation
    decrement_spread: Operand = 0.002  # deviation of the amplitude's rate of fall
    white_share: Operand = 0.1  # of the roughness, which is taken as noise on the sample
    wave_wander: Operand = 0.27  # of the roughness, added to the wave's variance in a radian
    current_wander: Operand = 0.059  # the same for the current
    decrement_wander: Operand = 0.00061  # and for the decrement, over the envelope's square
    roughness_rate: Operand = 0.45  # per radian, at which the roughness is learnt
    young_rate: Operand = 24.0  # more, just after a change

    # A change of the primary circuit.
    change_threshold: Operand = 83.0  # variances
    change_chance: Operand = 0.0016  # in a sample
    change_slope: Operand = 0.77  # deviation of the new wave, over the slope of the error that showed the change
    inrush_chance: Operand = 0.29  # that the new current flows one way only
    inrush_gain: Operand = 0.33  # of that chance, for each unit of log-likelihood
    ambiguity: Operand = 0.28  # the weight of the variance between the two cases

    # The magnetising curve, and the flux.
    softness: Operand = 0.017  # the usual value and its deviation, in shares of the flux's swing plus the envelope
    softness_wander: Operand = 0.031  # of itself, per root radian
    air: Operand = 0.014  # the usual value, and its deviation
    lag: Operand = 0.45  # the same
    shape_error: Operand = 0.09  # of the softness, and of the distance from the tangent's point
    bend_error: Operand = 0.16  # of the second difference: the trapezoid misses what happens between samples
    hysteresis: Operand = 0.1  # flux, for each unit of missing current, per root radian
    flux_drift: Operand = 0.0098  # of the swing, per root radian

    # The contest between the two filters.
    onset_chance: Operand = 3.8  # per radian
    renewal_chance: Operand = 1.1  # the same for a new knee, once there is one
    retreat_penalty: Operand = 980.0  # on an onset, for each share of the swing that the flux has fallen back
    forgetting: Operand = 0.41  # log-odds per radian
    tolerance: Operand = 0.21  # of the missing current: errors under this are not held against saturation
    standstill_reward: Operand = 1.2  # log-odds per radian

    # A set's sum.
    earth_rise: Operand = 0.4  # per radian, at which earth current is learnt
    earth_fade: Operand = 0.057  # and forgotten
    earth_weight: Operand = 4.1  # on its variance, as its errors do not average out
    agreement_reward: Operand = 5.6  # log-odds per sample

    # The score: a weight for each of `evidence.Signs`, and the bar that their sum must pass.
    for_proof: Operand = 1.4
    against_surprise: Operand = 0.65
    against_past_surprise: Operand = 1.8
    against_roughening: Operand = 0.8
    for_amplitude: Operand = 1.5
    for_ascent: Operand = 5.6
    against_distortion: Operand = 4.2
    against_outward_bend: Operand = 3.8
    against_overshoot: Operand = 1.0
    against_steepness: Operand = 3.5
    against_youth: Operand = 3.2
    for_kink: Operand = 8.8
    for_lag: Operand = 1.4
    for_air: Operand = 4.2
    for_loss: Operand = 2.4
    against_shallowness: Operand = 6.3
    against_holding: Operand = 2.2
    against_softness: Operand = 20.0
    against_retreat: Operand = 7.2
    against_leaving: Operand = 5.0
    against_creep: Operand = 1.1
    against_long_swing: Operand = 1.9
    against_slight_swing: Operand = 5.7
    against_short_swing: Operand = 4.3
    for_reach: Operand = 5.0
    for_reach_on_load: Operand = 8.4
    against_smallness: Operand = 4.4
    against_size: Operand = 2.6
    against_excess_offset: Operand = 14.0
    for_agreement: Operand = 2.7
    against_silent_sum: Operand = 5.0
    bar: Operand = 5.8

    # The verdict.
    shrinkage: Operand = 0.15  # the weight of the estimate's variance against its square
    score_per_peak: Operand = 3.6  # the score at which a correction may be as large as the envelope
    suspicion: Operand = 9.8  # how far under zero a score still makes a sample unsure
    error_deviations: Operand = 14.0  # the error's bound, in the filter's standard deviations


FITTED = Tuning()
