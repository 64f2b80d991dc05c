import numpy as np
import pytest

from ctsat.host.api import Refusal
from ctsat.host.ct.learn import learn
from ctsat.host.ct.span import most_distorted, span_around
from support.events import INCEPTION, OMEGA, RATE, TIME, flux_at, primary, secondaries, secondary

CYCLE, SINCE = RATE / 50, np.maximum(TIME - INCEPTION, 0)


def learnt(current, **known):
    return learn(current, RATE, 50, span_around(current, CYCLE, most_distorted(current, CYCLE)[1]), **known)


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


@pytest.mark.parametrize(("lag", "remanence"), [(0, 0), (0.0005, 0.5), (0.003, -0.4)])
@pytest.mark.parametrize("scale", [1, -240])
def test_saturation_both_ways_gives_knee_remanence_and_time_constant(lag, remanence, scale):
    found = learnt(scale * secondary(lag=lag, remanence=remanence))
    knee = flux_at(found.knee_current / abs(scale), 0.6)
    assert found.both_ways
    assert found.knee.value == pytest.approx(knee / 4 * abs(scale), rel=0.02)
    assert holds(found.knee, knee / 4 * abs(scale)) and found.knee.high < 1.2 * found.knee.low
    assert holds(found.remanence, remanence * 0.6 / knee)
    assert found.time_constant.value == pytest.approx(lag, abs=1e-4)
    assert found.steady_current == pytest.approx(70 * abs(scale) / np.sqrt(2), rel=0.1)


@pytest.mark.parametrize("remanence", [-0.4, 0, 0.4])
def test_saturation_one_way_gives_a_range_until_the_remanence_is_known(remanence):
    current = secondary(knee=2.0, remanence=remanence)
    found = learnt(current)
    knee = flux_at(found.knee_current, 2.0)
    assert not found.both_ways
    assert holds(found.knee, knee / 4) and found.knee.high > 1.5 * found.knee.low
    assert found.room == pytest.approx((knee - 2.0 * remanence) / 4, rel=0.03)
    assert learnt(current, remanence=2.0 * remanence / knee).knee.value == pytest.approx(knee / 4, rel=0.03)


def test_a_ct_that_is_larger_by_the_overdrive_just_rides_through():
    factor = learnt(secondary(knee=2.0)).overdrive
    errors = [np.abs(secondary(knee=2.0 * factor * each) - primary(TIME)).max() for each in (0.85, 1.05)]
    assert errors[0] > 7 > errors[1]


def test_a_remanence_that_the_swing_rules_out_is_refused():
    with pytest.raises(Refusal, match="swung too far"):
        learnt(secondary(knee=1.3, remanence=0.5), remanence=-0.9)


def test_the_other_phases_show_the_return_lead():
    phases = secondaries(((70, 60), (70, 180), (0, 0)), 0.7, lead=2.0)
    found = learnt(phases[0], neutral=phases.sum(axis=0))
    assert found.lead.value == pytest.approx(0.5, abs=0.06)
    assert found.knee.value * found.loop_resistance(4, 2) == pytest.approx(flux_at(found.knee_current, 0.7), rel=0.03)


def test_one_phase_to_earth_cannot_tell_the_lead_from_the_burden():
    phases = secondaries(((70, 60), (0, 0), (0, 0)), 0.9, lead=2.0)
    found = learnt(phases[0], neutral=phases.sum(axis=0))
    assert found.lead is None
    assert found.knee.value * found.loop_resistance(4, 2) == pytest.approx(flux_at(found.knee_current, 0.9), rel=0.03)


def test_a_drooping_input_transformer_does_not_move_the_knee():
    from scipy.signal import lfilter

    kept = np.exp(-1 / (0.3 * RATE))
    found = learnt(lfilter([1, -1], [1, -kept], secondary() - 0.04))
    assert found.knee.value == pytest.approx(flux_at(found.knee_current, 0.6) / 4, rel=0.03)


def test_a_record_that_begins_in_the_fault():
    late = round(0.1 * RATE)
    found = learnt(secondary()[late:])
    assert found.remanence is None
    assert found.knee.value == pytest.approx(flux_at(found.knee_current, 0.6) / 4, rel=0.03)
    with pytest.raises(Refusal, match="does not begin before the fault"):
        learnt(secondary(knee=2.0)[late - 60 : late + 150])


UNSATURATED = {
    "offset fault": primary(TIME),
    "cleared at a zero": primary(TIME, degrees=90) * (TIME < 0.14),
    "decaying machine": 70
    * (0.3 + 0.7 * np.exp(-SINCE / 0.03))
    * (np.sin(OMEGA * SINCE) + 0.1 * np.sin(3 * OMEGA * SINCE)),
    "inrush": 60 * np.maximum(-np.cos(OMEGA * SINCE) - 0.8 + 0.9 * np.exp(-SINCE / 0.2), 0),
    "thyristor bridge": 20 * np.sign(np.sin(OMEGA * SINCE)) * (np.abs(np.sin(OMEGA * SINCE)) > 0.5),
    "phase control": 20 * np.sin(OMEGA * SINCE) * (OMEGA * SINCE % np.pi > 1.2),
    "inverter at its limit": np.clip(40 * np.sin(OMEGA * SINCE), -25, 25),
    "noise": np.zeros(len(TIME)),
}


@pytest.mark.parametrize("kind", UNSATURATED)
def test_no_ct_is_learnt_from_a_current_that_did_not_saturate(kind):
    with pytest.raises(Refusal, match="did not saturate"):
        learnt(UNSATURATED[kind] + np.random.default_rng(2).normal(0, 0.05, len(TIME)))
