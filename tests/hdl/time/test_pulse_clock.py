"""The quick tests run a slow clock and judge in cycles; the slow ones run the board's and judge in microseconds."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from amaranth.back import verilog

from ctsat.hdl.time.pulse_clock import PulseClock
from ctsat.sim import verilator

SLOW_HZ, BOARD_HZ = 750_000, 120_000_000
FIRST = 0.2137  # the first pulse, in seconds after the reset
LATENCY = 10  # cycles from an edge to its tick


@cache
def library(clock_hz):
    source = verilog.convert(PulseClock(clock_hz), name="top", emit_src=False)
    return ctypes.CDLL(str(verilator.build("pulse-clock", source, Path(__file__).with_name("pulse_clock_harness.cpp"))))


def sampled(pulses, seconds, ppm=50, clock_hz=SLOW_HZ, rate=4800, delay_cycles=0):
    """Each tick's time from the first pulse, its count, whether it was locked, and its error against its count."""
    true_hz = clock_hz * (1 + ppm * 1e-6)
    edges = [np.ceil((FIRST + pulse + width) * true_hz) for pulse in sorted(pulses) for width in (0, 1e-5)]
    edges, ticks = np.array([*edges, 1 << 62], np.int64), np.zeros((int((seconds + 2) * rate), 3), np.int64)
    pointers = (ctypes.c_void_p(each.ctypes.data) for each in (edges, ticks))
    found = library(clock_hz).run(ctypes.c_int64(int((FIRST + seconds) * true_hz)), rate, delay_cycles, *pointers)
    cycle, count, locked = ticks[:found].T
    time = cycle / true_hz - FIRST
    return time, count, locked.astype(bool), (time - count / rate + 0.5) % 1 - 0.5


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
    assert time[0] + FIRST == pytest.approx(1 / 4800, abs=5 / SLOW_HZ)
    assert len(time) == pytest.approx((3.2 + FIRST) * 4800, abs=3)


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
    _, _, locked, error = sampled(range(3), 2.5, delay_cycles=100)
    assert np.abs(error[locked] * SLOW_HZ - LATENCY - 100).max() < 3


@pytest.mark.slow
def test_a_microsecond_with_the_pulse_and_four_in_holdover():
    pulses = np.arange(5) + np.random.default_rng(1).uniform(-100e-9, 100e-9, 5)  # as from a GNSS receiver
    time, _, locked, error = sampled(pulses, 10.1, 50, BOARD_HZ)
    following, holding = np.abs(error[locked & (time < 5)]).max(), np.abs(error[locked]).max()
    print(f"{following * 1e6:.2f} µs with the pulse, {holding * 1e6:.2f} µs in holdover")
    assert span(time, locked) == pytest.approx([2, 10], abs=3e-4)
    assert following < 1e-6
    assert holding < 4e-6


def test_it_follows_an_oscillator_that_drifts_out_of_the_window_in_which_it_locked():
    longer = [0, 0, 0, 3, 3, 5, 5]  # clock cycles in each second; the window is 3
    pulses = np.arange(7) + (np.cumsum(longer) + 0.5) / SLOW_HZ
    time, count, locked, _ = sampled(pulses, 6.1, ppm=0)
    assert locked[time > 2.001].all()
    assert (time[count == 1][-4:] - pulses[-4:] - 1 / 4800) * SLOW_HZ == pytest.approx([LATENCY] * 4, abs=3)
