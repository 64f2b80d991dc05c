"""The promises of docs/guard.md on arbitrary input, behind every method and behind arbitrary estimates."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ctsat.sim import plant
from ctsat.spec.formats import FULL_SCALE_CODE, Status
from support.auto import faulted, record
from support.guard import CT, CYCLE, METHODS, PLAIN, RATED, STEP, image, load, run, saturated_fault

PROPERTY = settings(max_examples=15, deadline=None, derandomize=True)


@st.composite
def anything(draw):
    """Up to six cycles in pieces, among them real saturation, so that the methods have something to correct."""
    random, pieces = np.random.default_rng(draw(st.integers(0, 2**32))), []
    for _ in range(draw(st.integers(1, 3))):
        n = np.arange(draw(st.integers(1, 2 * CYCLE)))
        size = draw(st.floats(-1, 1)) * FULL_SCALE_CODE
        kinds = {
            "fault": np.resize(saturated_fault(), len(n)) * size / FULL_SCALE_CODE * 2,
            "wave": size * (np.sin(STEP * n * random.uniform(0.5, 3) + random.uniform(0, 7)) + random.uniform(-1, 1)),
            "noise": size * random.uniform(-1, 1, len(n)),
            "level": size + 0 * n,
        }
        pieces.append(kinds[draw(st.sampled_from(["fault", *kinds]))])
    return np.concatenate(pieces)


def within_a_cycle(rows):
    """The largest of each column over the last cycle."""
    padded = np.pad(rows, ((CYCLE, 0), (0, 0)))
    return np.lib.stride_tricks.sliding_window_view(padded, CYCLE + 1, axis=0).max(axis=-1)


@pytest.mark.parametrize("method", METHODS)
class TestPromises:
    def test_the_method_does_correct_a_saturated_fault(self, method):
        sign = -1 if method == "always down" else 1
        _, correction, _ = run(image(method), sign * np.r_[load(3, 0.6), saturated_fault()])
        assert (sign * correction).max() > 10 * RATED

    @PROPERTY
    @given(anything(), anything())
    def test_a_correction_has_the_sign_of_the_flux(self, method, first, second):
        x, correction, _ = run(image(method), np.r_[load(2, 0.6), first, second, np.zeros(2 * CYCLE)])
        peak = up = down = 0.0
        for value, change in zip(x[:, 0], correction[:, 0], strict=True):
            kept = np.exp(-1 / (10 * CYCLE))
            peak = max(kept * peak, abs(value))
            up, down = np.clip([kept * up + STEP * value, kept * down - STEP * value], 0, 2 * np.pi * peak)
            above_middle = np.sign(change) * (up - down) / 2 + 2 * max(np.sign(change) * value, 0)
            assert above_middle >= -1e-3 * peak

    @PROPERTY
    @given(anything(), anything())
    def test_a_correction_ends_within_a_cycle_of_current_in_its_direction(self, method, first, second):
        x, correction, _ = run(image(method), np.r_[first, np.zeros(CYCLE + 3), second, np.zeros(3 * CYCLE)])
        for sign in (1, -1):
            assert (sign * correction)[within_a_cycle(sign * x) <= 0].max() <= 0

    @PROPERTY
    @given(st.floats(0, 1.2), anything(), st.floats(0, 1.1), st.floats(0, 7))
    def test_nothing_is_added_to_a_dead_line_or_to_the_load(self, method, size, event, left, shift):
        before = np.r_[load(3, size), event]
        _, correction, _ = run(image(method), np.r_[before, load(5, size * left, shift)])
        assert not correction[: 3 * CYCLE].any()
        assert not correction[len(before) + CYCLE :].any()

    @PROPERTY
    @given(st.floats(0, 1.2), anything(), anything(), st.floats(0, 1.1))
    def test_nor_in_a_set(self, method, size, one, other, left):
        def balanced(cycles, size):
            return np.column_stack([load(cycles, size, 2 * np.pi * k / 3) for k in range(3)])

        before = np.vstack([balanced(3, size), np.column_stack([one, np.resize(other, len(one)), one[::-1]])])
        _, correction, _ = run(image(method, as_set=True), np.vstack([before, balanced(5, size * left)]))
        assert not correction[len(before) + CYCLE :].any()

    @PROPERTY
    @given(anything(), anything())
    def test_nothing_is_added_to_an_open_pole_while_the_others_carry_anything(self, method, one, other):
        rest = np.resize(other, len(one) + 5 * CYCLE)
        _, correction, _ = run(image(method, as_set=True), np.c_[np.r_[one, np.zeros(5 * CYCLE)], rest, rest[::-1]])
        assert not correction[len(one) + 3 * CYCLE // 2 :, 0].any()

    @PROPERTY
    @given(anything(), st.floats(0.01, 1))
    def test_with_a_ct_file_nothing_changes_until_the_flux_could_be_at_the_knee(self, method, event, share):
        x, correction, _ = run(
            image(method, replace(PLAIN, ct=CT)), np.r_[load(2, 0.1), share * event, np.zeros(2 * CYCLE)]
        )
        volt_seconds = np.cumsum(np.r_[0, x[:, 0]]) * PLAIN.amperes_per_code * CT.resistance / PLAIN.rate
        swing = (np.maximum.accumulate(volt_seconds) - np.minimum.accumulate(volt_seconds))[1:]
        knee = 400 / 1.1 * np.sqrt(2) / (2 * np.pi * 50)  # a tenth more reaches the corner
        assert not correction[1.25 * swing + 0.8 * knee < 0.999 * knee].any()

    @PROPERTY
    @given(anything(), st.sampled_from([None, 20.0]))
    def test_the_output_stays_under_the_largest_fault_and_ten_times_the_peak(self, method, event, largest):
        given = replace(PLAIN, largest_fault_current=largest)
        x, correction, _ = run(image(method, given), np.r_[load(2, 0.6), event, np.zeros(2 * CYCLE)])
        output = np.abs(x + correction)
        assert (output <= 10 * np.maximum.accumulate(np.abs(x)) + 1).all()
        if largest:
            assert (output <= np.maximum(np.abs(x), 2 * np.sqrt(2) * largest / given.amperes_per_code) + 1).all()

    @pytest.mark.parametrize("size", [2, 60])
    def test_a_current_that_lasts_becomes_the_load_so_no_correction_latches(self, method, size):
        cycles = round(100 * np.log(1 + size * np.sqrt(2)))
        distorted = np.clip(load(cycles + 5, size), -0.3 * size * RATED, None)
        assert not run(image(method), np.r_[np.zeros(2 * CYCLE), distorted])[1][-5 * CYCLE :].any()


def three_of(one, other):
    """A load, two arbitrary phases with a third that may or may not return their current, and a dead line."""
    other = np.resize(other, len(one))
    before = np.column_stack([load(3, 0.6, 2 * np.pi * k / 3) for k in range(3)])
    events = [np.column_stack([one, other, -share * (one + other)]) for share in (1, 0.2)]
    return np.vstack([before, *events, np.zeros((2 * CYCLE, 3))])


@pytest.mark.parametrize("method", METHODS[3:])
@PROPERTY
@given(anything(), anything())
def test_without_earth_current_the_residual_never_grows(method, one, other):
    x, correction, _ = run(image(method, as_set=True, earthed=0.0), three_of(one, other))
    assert (np.abs((x + correction).sum(axis=1)) <= np.abs(x.sum(axis=1)) + 3).all()


def test_a_correction_that_is_cut_is_marked_unsure():
    x, correction, status = run(image("always up"), np.r_[load(2, 0.6), saturated_fault()])
    assert (status[np.abs(x) > 0] & Status.UNSURE).all()
    assert ((status & Status.COMPENSATED != 0) >= (correction != 0)).all()


def test_a_loop_that_the_measurement_does_not_begin_is_not_rebuilt():
    """The breaker opens as a saturated loop ends, and the estimate goes on."""
    for cycles in np.arange(1, 2, 0.125):
        feeder = faulted(plant.Opening(0.064 + cycles / 50), angle=0)
        case = record(feeder, per_cycle=CYCLE, cycles=6)
        for method in METHODS[:3]:
            _, correction, _ = run(image(method), case.codes)
            dead = case.time[: len(correction)] > feeder.interruptions[0] + 0.01
            assert correction[dead].max() < 0.01 * np.abs(case.codes).max()
