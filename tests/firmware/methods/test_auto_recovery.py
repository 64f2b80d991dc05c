"""Nothing leaves the auto method stuck: not wild input, not an upset in its memory, not an hour of running."""

import functools
import itertools

import numpy as np
import pytest

from ctsat.golden.core import Model
from ctsat.sim import plant
from ctsat.spec.formats import FULL_SCALE_CODE, Status
from ctsat.spec.image import configure
from ctsat.spec.settings import Settings
from support.auto import LOAD, Outcome, faulted, nrms, record

PER_CYCLE = 32
RECOVERY_CYCLES = 50
SETTINGS = Settings(50 * PER_CYCLE, look_ahead=False)  # so that rows line up across pieces of input
RAIL = FULL_SCALE_CODE - 1
UPSETS = (0.0, 0.7, -3.0, 500.0, 1e-30, -1e9, 3e38)


@pytest.fixture(scope="module")
def fault():
    return record(faulted(), per_cycle=PER_CYCLE, volts=400)


@pytest.fixture(scope="module")
def load():
    """Whole cycles, so that the fault's record follows without a step."""
    case = record(plant.Feeder(plant.Grid(50), LOAD), per_cycle=PER_CYCLE, cycles=RECOVERY_CYCLES, volts=400)
    return case.codes[: RECOVERY_CYCLES * PER_CYCLE]


def feed(core, codes):
    return Outcome.of(core.feed(np.asarray(codes, np.int32)[:, None])[:, 0], SETTINGS)


def faults_after_recovery(core, load, fault):
    """What is still wrong after a second of load."""
    assert np.isfinite(core.channels[0].processor.state).all()
    feed(core, load)
    outcome, before = feed(core, fault.codes), slice(fault.start)
    checks = {
        "status": not outcome.has(Status.SATURATED | Status.COMPENSATED | Status.UNSURE)[before].any(),
        "phasor": np.allclose(np.abs(outcome.phasor[before]), 3 * np.sqrt(2), rtol=0.05),
        "rebuilding": nrms(fault.primary[fault.start :], outcome.current[fault.start :]) < 2,
    }
    return [name for name, passed in checks.items() if not passed]


def wild_inputs():
    k, random = np.arange(20 * PER_CYCLE), np.random.default_rng(1)
    return {
        "stuck at the rail": np.full(len(k), RAIL),
        "stuck halfway": np.full(len(k), -RAIL // 2),
        "stuck at zero": np.zeros(len(k)),
        "alternating rails": np.where(k % 2, RAIL, -RAIL - 1),
        "square wave": np.where(k // (PER_CYCLE // 2) % 2, RAIL, -RAIL - 1),
        "white noise": random.integers(-RAIL, RAIL, len(k)),
        "lone spikes": RAIL * (random.random(len(k)) < 0.05),
        "ramp": k * 200,
        "chirp": 0.9 * RAIL * np.sin(k**2 / 1000),
    }


@pytest.mark.parametrize("name", wild_inputs())
@pytest.mark.parametrize("cycles_of_fault", [0, 1.4])
def test_it_recovers_within_a_second_from_wild_input(name, cycles_of_fault, load, fault):
    core = Model(configure(SETTINGS))
    feed(core, fault.codes[: fault.start + int(cycles_of_fault * PER_CYCLE)])
    outcome = feed(core, wild_inputs()[name])
    if name.startswith("stuck"):
        assert not outcome.has(Status.SATURATED | Status.COMPENSATED)[2 * PER_CYCLE :].any()
    assert faults_after_recovery(core, load, fault) == []


def upsets_not_recovered_from(moments, values, load, fault):
    image, stuck = configure(SETTINGS), []
    names = image.program.state_names
    for moment, word, value in itertools.product(moments, range(len(names)), values):
        core = Model(image)
        feed(core, fault.codes[:moment])
        core.channels[0].processor.state[word] = value
        feed(core, fault.codes[moment : 7 * PER_CYCLE])
        if wrong := faults_after_recovery(core, load, fault):
            stuck.append((moment, names[word], value, wrong))
    return stuck


def test_it_recovers_within_a_second_from_any_one_word_overwritten(load, fault):
    assert upsets_not_recovered_from([fault.start + 50], UPSETS[2::2], load, fault) == []
    assert upsets_not_recovered_from([7 * PER_CYCLE - 1], [0.7], load, fault) == []


@pytest.mark.slow
def test_it_recovers_from_many_more_upsets(load, fault):
    random = np.random.default_rng(2).integers(0, 0xFF00_0000, 3, dtype=np.uint32).view(np.float32)
    values = [*UPSETS, *random[np.isfinite(random)]]
    assert (
        upsets_not_recovered_from([40, fault.start + 3, fault.start + 50, 7 * PER_CYCLE - 1], values, load, fault) == []
    )


@functools.cache
def soak(seconds):
    """The error before and after, for each episode that saturates the CT."""
    settings = Settings(4000, look_ahead=False)
    core, errors = Model(configure(settings)), {"fault": [], "inrush": []}
    for episode in itertools.takewhile(lambda episode: episode.time[0] < seconds, plant.soak(4000, seed=3)):
        codes = np.round(episode.secondary / settings.amperes_per_code).astype(np.int32)
        outcome = Outcome.of(core.feed(codes[:, None])[:, 0], settings)
        first = np.searchsorted(episode.time, episode.inception)
        assert not outcome.has(Status.SATURATED | Status.COMPENSATED)[first - 800 : first].any(), episode.inception
        span = slice(first, first + 400)
        before, after = (nrms(episode.primary[span], current[span]) for current in (outcome.measured, outcome.current))
        if episode.event in errors and before > 5:
            errors[episode.event].append((before, after))
    return {event: np.array(pairs) for event, pairs in errors.items()}


def test_one_event_after_another():
    before, after = soak(40)["fault"].T
    assert np.median(after) < 1
    assert (after < before).all()


@pytest.mark.slow
@pytest.mark.xfail(strict=True, reason="auto leaves the pulses of inrush that a core hides")
def test_inrush_is_rebuilt_to_three_per_cent_in_most_episodes():
    assert np.median(soak(3600)["inrush"][:, 1]) < 3


@pytest.mark.slow
def test_after_an_hour_the_last_faults_are_handled_as_well_as_the_first():
    errors = soak(3600)
    before, after = errors["fault"].T
    assert len(after) > 500
    assert np.median(after[-200:]) < 1.2 * np.median(after[:200]) < 1
    assert after[-200:].mean() < 1.5 * after[:200].mean()
    assert np.mean(after > before + 0.5) < 0.005
    before, after = errors["inrush"].T
    assert np.median(after) < np.median(before) / 2
