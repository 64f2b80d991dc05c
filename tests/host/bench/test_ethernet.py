import pytest

from ctsat.host.bench import ethernet

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["Merging unit, two sets", "Republisher"])
def test_frames_leave_within_250_microseconds(name):
    _, late = ethernet.latencies(ethernet.CASES[name])
    assert len(late) == ethernet.CASES[name].sets
    assert all(10e-6 < seconds < 250e-6 for seconds in late)  # the frame itself takes 11


def test_a_microsecond_with_the_pulse_and_four_in_holdover():
    lock = ethernet.lock(50)
    assert (lock.locked_from, lock.locked_for) == pytest.approx((2, 6), abs=3e-4)
    assert lock.following < 1e-6
    assert lock.holding < 4e-6
