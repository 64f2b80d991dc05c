"""The limits of docs/guard.md, each tried close to its edge."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from ctsat.firmware.methods.interface import Estimate, aligned
from ctsat.spec.bay import lone_channels
from ctsat.spec.formats import Status
from support.guard import CT, CYCLE, PLAIN, RATED, behind_the_guard, image, load, run, saturated_fault, set_of

DOUBT = 101  # codes
LOOP = np.r_[load(2, 0.6), np.full(CYCLE // 4, 10 * RATED)]
QUARTER = CYCLE // 4
NO_KNEE = replace(CT, excitation=tuple((volts / 1e4, amperes) for volts, amperes in CT.excitation))


@functools.cache
def on_request():
    """A code of 1 to 100, which is under the floor, asks for that many per cent of LOOP's peak."""

    def estimate(m):
        x = aligned(m).current
        return Estimate(x + x * RATED / 10, replace=(x > 0) & (x < DOUBT), unsure=x == DOUBT)

    return behind_the_guard(lone_channels(PLAIN), estimate)


def granted(*asked, before=LOOP):
    """Per cent of LOOP's peak, and whether each sample is UNSURE."""
    _, correction, status = (column[-len(asked) :, 0] for column in run(on_request(), np.r_[before, asked]))
    return [round(each) for each in 10 * correction / RATED], list(status & Status.UNSURE != 0)


@functools.cache
def first_phase_up(ct=NO_KNEE, earthed=0.0, size=1.0):
    """A set, behind an estimate that asks for this many rated currents more on its first phase only."""

    def estimate(m):
        return Estimate(aligned(m).current + size * RATED, replace=m.setting([1, 0, 0]), earthed=earthed)

    return behind_the_guard(set_of(*[replace(PLAIN, ct=ct)] * 3), estimate)


def first_phase(loaded, own, other):
    """Its corrections in rated currents, while it and the second carry these. Each carried 0.6 I_n before."""
    before = np.c_[load(2, 0.6), -load(2, 0.6)]
    currents = np.vstack([before, np.column_stack(np.broadcast_arrays(own, other)) * RATED])
    return run(loaded, np.c_[currents, np.zeros(len(currents))])[1][len(before) :, 0] / RATED


def test_a_correction_is_at_most_thirty_times_the_excess_over_the_floor():
    _, correction, _ = run(image("always up"), np.r_[load(3, 0.6), np.full(CYCLE // 2, 1.2 * RATED)])
    assert correction.max() == pytest.approx(30 * (1.2 - 1.2 * 0.6 * np.sqrt(2)) * RATED, rel=0.15)


@pytest.mark.parametrize(("wait", "expected"), [(QUARTER - 2, 10), (QUARTER, 0)])
def test_a_correction_must_start_within_a_quarter_of_a_cycle(wait, expected):
    assert granted(*[0] * wait, 10)[0][-1] == expected


def test_and_end_within_a_cycle():
    sizes, _ = granted(*[10] * (CYCLE + 3))
    assert sizes[: CYCLE - 1] == [10] * (CYCLE - 1)
    assert sizes[CYCLE:] == [0] * 3


def test_a_correction_that_has_fallen_does_not_rise_again():
    assert granted(10, 10, 0, 10)[0] == [10, 10, 0, 0]


def test_it_may_ripple_in_the_first_quarter_but_not_later():
    assert granted(50, 40, 60)[0] == [50, 40, 60]
    assert granted(*[50] * QUARTER, 40, 60)[0][-1] <= 40


@pytest.mark.parametrize(("first", "later"), [(3, 4), (5, 50)])
def test_a_correction_under_four_per_cent_after_a_quarter_stays_so(first, later):
    assert granted(*[first] * (QUARTER + 1), 50)[0][-1] == later


@pytest.mark.parametrize(("share", "expected"), [(0.011, 0), (0.018, 10)])
def test_without_a_load_the_floor_is_a_share_of_the_peak(share, expected):
    before = np.r_[np.zeros(2 * CYCLE), LOOP[-QUARTER:], np.zeros(CYCLE + 2), share * 10 * RATED]
    assert granted(10, before=before)[0] == [expected]


def test_a_fault_that_is_on_at_the_reset_is_not_taken_for_the_load():
    assert granted(10, before=np.full(2 * CYCLE, 10 * RATED))[0] == [10]


def test_a_loop_earns_nothing_for_the_other_direction():
    """The load is just past its peak, and the flux just past its middle, which it then crosses again."""
    signal = np.r_[load(3, 0.6)[: 2 * CYCLE + QUARTER + 1], 1.5 * RATED, np.full(QUARTER - 1, -0.9 * RATED)]
    assert run(image("always up"), signal)[1].any()
    assert not run(image("always down"), signal)[1].any()


def test_with_a_ct_file_a_correction_begins_at_sixteen_per_cent_of_the_knee():
    knee = 400 / 1.1 * np.sqrt(2) / (2 * np.pi * 50)  # volt-seconds
    signal = np.r_[np.zeros(2 * CYCLE), np.full(CYCLE, 2 * RATED)]
    x, correction, _ = run(image("always up", replace(PLAIN, ct=CT)), signal)
    flux = np.cumsum(x) * PLAIN.amperes_per_code * CT.resistance / PLAIN.rate
    assert flux[np.argmax(correction > 0)] / knee == pytest.approx(0.17, abs=0.015)


@pytest.mark.parametrize(("asked", "unsure"), [(8, False), (12, True)])
def test_a_cut_of_over_a_tenth_of_the_peak_is_unsure(asked, unsure):
    assert granted(*[0] * QUARTER, asked) == ([0] * (QUARTER + 1), [False] * QUARTER + [unsure])


def test_the_methods_own_doubt_is_passed_on():
    assert granted(0, DOUBT, 0)[1] == [False, True, False]


def test_corrections_that_cancel_pass_and_one_alone_needs_earth_current():
    fault, zero = np.r_[np.zeros(2 * CYCLE), saturated_fault()], np.zeros(2 * CYCLE + len(saturated_fault()))

    def corrections(earthed, second_too):
        def estimate(m):
            x = aligned(m).current
            return Estimate(1.5 * x, replace=1 if second_too else x > 0, earthed=earthed)

        _, correction, status = run(behind_the_guard(set_of(*[PLAIN] * 3), estimate), np.c_[fault, -fault, zero])
        return correction[fault.argmax()] / fault.max(), bool(status[fault.argmax(), 0] & Status.UNSURE)

    for earthed, second_too, expected, unsure in [
        (0.0, True, [0.5, -0.5, 0], False),
        (0.0, False, [0, 0, 0], True),
        (0.4, False, [0.2, 0, 0], True),
        (1.0, False, [0.5, 0, 0], False),
    ]:
        assert corrections(earthed, second_too) == (pytest.approx(expected, abs=1e-3), unsure)


def test_a_growing_sum_vouches_for_a_hidden_loop_and_a_steady_one_does_not():
    corrections = first_phase(first_phase_up(), 0.5, np.full(3 * CYCLE, -5.0))
    assert corrections[CYCLE // 2] == pytest.approx(1, abs=0.01)
    assert not corrections[-QUARTER:].any()


@pytest.mark.parametrize(("residual", "expected"), [(2.5, 0), (5, 1)])
def test_a_sum_under_an_eighth_of_the_peak_vouches_for_nothing(residual, expected):
    """The second phase returns a peak of 30, and then a cycle passes under the floor."""
    own = np.r_[np.full(QUARTER, 30.0), np.full(CYCLE + 3, 0.95)]
    other = -own - np.r_[np.zeros(len(own) - 1), residual]
    assert first_phase(first_phase_up(), own, other)[-1] == pytest.approx(expected, abs=0.01)


def test_what_the_sum_vouches_for_never_makes_it_larger():
    assert not first_phase(first_phase_up(earthed=1.0), 0.5, np.linspace(2, 20, CYCLE)).any()


def test_the_sum_may_turn_over_but_not_grow():
    """The correction of 8 is half earth current, which alone would bring a sum of -5 to -1."""
    corrections = first_phase(first_phase_up(earthed=0.5, size=8.0), np.full(QUARTER, 10.0), -15.0)
    assert corrections[-1] == pytest.approx(8, abs=0.01)


@pytest.mark.parametrize(("neutral", "expected"), [(0.0, 1), (CT.resistance, 0)])
def test_the_drop_in_a_shared_return_lead_drives_the_flux(neutral, expected):
    loaded = first_phase_up(replace(NO_KNEE, neutral_resistance=neutral), earthed=1.0)
    assert first_phase(loaded, np.full(CYCLE // 2, 2.0), -20.0)[-1] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("gains", [(1, 2, -1), (-2, 1, 1)])
def test_a_set_is_guarded_alike_whatever_its_channels_scales_and_polarities(gains):
    def estimate(m):
        return Estimate(1.5 * aligned(m).current, replace=1, earthed=0.2)

    def corrections(gains):
        bay = set_of(*(replace(PLAIN, full_scale=PLAIN.full_scale / abs(gain)) for gain in gains))
        channels = tuple(replace(each, inverted=gain < 0) for each, gain in zip(bay.channels, gains, strict=True))
        return run(behind_the_guard(replace(bay, channels=channels), estimate), codes * gains)[1] / gains

    fault = np.r_[np.zeros(2 * CYCLE), saturated_fault()] / 2
    codes = np.round(np.c_[fault, -0.6 * np.roll(fault, 2), 0.2 * np.roll(fault, 5)])
    expected = corrections((1, 1, 1))
    assert expected.any(axis=0).all()
    np.testing.assert_allclose(corrections(gains), expected, atol=2)
