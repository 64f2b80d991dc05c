"""A beat's calling rules are checked while the core is described, not left to show as wrong hardware."""

import pytest
from amaranth.hdl import Module, Signal

from ctsat.hdl.fixed.block import Beat, Block


def begin(channels=1):
    m, core = Module(), Block(channels, {"sample": 8}, {"sample": 8})
    core.latency = 4
    return m, Beat.of(m, core)


CALLS = {
    "cycle": lambda beat, state: beat.cycle(2),
    "after": lambda beat, state: beat.after(beat.taken, "later"),
    "finish": lambda beat, state: beat.finish(beat.taken),
    "state": lambda beat, state: beat.state(8, "other"),
    "store": lambda beat, state: state.store(0),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_under_a_condition_is_refused_and_one_after_it_is_not(name):
    m, beat = begin()
    state = beat.state(8, "kept")
    with m.If(Signal()), pytest.raises(ValueError, match=rf"{name}\(\) was called under a condition"):
        CALLS[name](beat, state)
    with m.Switch(Signal()), m.Case(0), pytest.raises(ValueError, match="under a condition"):
        CALLS[name](beat, state)
    CALLS[name](beat, state)


@pytest.mark.parametrize("number", [-1, 4])
def test_a_cycle_outside_the_beat_is_refused(number):
    _, beat = begin()
    assert beat.cycle(0) is beat.taken and beat.cycle(3) is beat.cycle(3)
    with pytest.raises(ValueError, match="from 0 to 3"):
        beat.cycle(number)


@pytest.mark.parametrize("name", ["finish", "store"])
def test_a_second_call_that_would_override_the_first_is_refused(name):
    _, beat = begin()
    state = beat.state(8, "kept")
    CALLS[name](beat, state)
    with pytest.raises(ValueError, match="twice"):
        CALLS[name](beat, state)
