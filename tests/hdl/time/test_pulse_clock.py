"""These run a slow clock and judge in cycles. tests/host/bench/test_ethernet.py runs the board's, in microseconds."""

import numpy as np
import pytest

from ctsat.sim.time.pulses import FIRST_PULSE, ticks

SLOW_HZ = 750_000
LATENCY = 10  # cycles from an edge to its tick


def sampled(pulses, seconds, ppm=50, **settings):
    return ticks(pulses, seconds, ppm, SLOW_HZ, **settings)


def span(time, locked):
    assert np.count_nonzero(np.diff(locked)) <= 2
    return time[locked][[0, -1]]


@pytest.mark.parametrize(("ppm", "rate"), [(-140, 4000), pytest.param(140, 4800, marks=pytest.mark.slow)])
def test_it_locks_on_the_third_pulse_and_holds_over_for_five_seconds(ppm, rate):
    time, count, locked, error = sampled(range(4), 9.5, ppm, rate=rate)
    assert span(time, locked) == pytest.approx([2, 9], abs=3e-4)
    assert np.all(np.diff(count[time > 1.1]) % rate == 1)
    assert np.abs(error[locked & (time < 4)] * SLOW_HZ - LATENCY).max() < 3
    assert np.abs(error[locked] * SLOW_HZ - LATENCY).max() < 9  # a cycle a second is the measurement's own step
    assert np.diff(time).min() > 0.85 / rate


@pytest.mark.parametrize("pulses", [[0, 1.0004, 2.0008, 3.0012], [0, 0.5, 1, 1.5, 2, 2.5, 3], [0, 2, 3.00002]])
def test_it_runs_free_and_says_so_without_a_steady_pulse(pulses):
    time, count, locked, _ = sampled(pulses, 3.2)
    assert not locked.any()
    assert count[0] == 0
    assert time[0] + FIRST_PULSE == pytest.approx(1 / 4800, abs=5 / SLOW_HZ)
    assert len(time) == pytest.approx((3.2 + FIRST_PULSE) * 4800, abs=3)


def test_stray_and_misplaced_pulses_do_not_move_it():
    time, _, locked, error = sampled([0, 1, 2, 2.3, 3, 4.00005, 5, 6, 7], 8)
    assert locked[time > 2.001].all()
    assert np.abs(error[locked] * SLOW_HZ - LATENCY).max() < 7


@pytest.mark.slow
def test_it_follows_a_source_that_steps_and_one_that_returns():
    time, _, locked, error = sampled([0, 1, 2, 3.3, 4.3, 11, 12, 13], 13.5)
    assert np.abs(error[(time > 4.31) & (time < 10)] - 0.3).max() * SLOW_HZ < 16
    assert not locked[(time > 10.31) & (time < 12)].any()
    assert locked[time > 13.001].all()
    assert np.abs(error[time > 12.001] * SLOW_HZ - LATENCY).max() < 3


def test_the_input_delay_makes_sampling_later():
    _, _, locked, error = sampled(range(3), 2.5, offset_cycles=100)
    assert np.abs(error[locked] * SLOW_HZ - LATENCY - 100).max() < 3


def test_it_follows_an_oscillator_that_drifts_out_of_the_window_in_which_it_locked():
    longer = [0, 0, 0, 3, 3, 5, 5]  # clock cycles in each second; the window is 3
    pulses = np.arange(7) + (np.cumsum(longer) + 0.5) / SLOW_HZ
    time, count, locked, _ = sampled(pulses, 6.1, ppm=0)
    assert locked[time > 2.001].all()
    assert (time[count == 1][-4:] - pulses[-4:] - 1 / 4800) * SLOW_HZ == pytest.approx([LATENCY] * 4, abs=3)
