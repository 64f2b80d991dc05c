"""Every method and detector in the compiled gateware: the model's bits, in time, through faults and abuse."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from ctsat.golden import core as golden
from ctsat.sim import plant, rtl, verilator
from ctsat.spec.errors import Refusal
from ctsat.spec.formats import FULL_SCALE_CODE, Status
from ctsat.spec.image import configure
from ctsat.spec.settings import DETECTORS, METHODS, Settings

FAULT = plant.cases("lee", 1)[0]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def assert_same_and_in_time(image, codes):
    core = rtl.Simulator(image)
    results = core.feed(codes)
    np.testing.assert_array_equal(results, golden.run(image, codes))
    assert not (results["status"] & Status.WATCHDOG).any()
    assert np.diff(core.result_cycles[:: image.channels]).max() <= image.cycles_per_frame
    return results


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_with_every_detector(method, detector):
    status = assert_same_and_in_time(configure(FAULT.settings(method, detector)), FAULT.codes)["status"]
    assert (status & Status.SATURATED).any()
    assert (status & Status.COMPENSATED).any() == (method != "none")


@pytest.mark.parametrize("family", ["field", "slow", "inrush", "clipped", *map(slow, ("shi", "sequence", "healthy"))])
@pytest.mark.parametrize("method", ["auto", "snlls", "ar"])
def test_each_family_of_cases(method, family):
    case = plant.cases(family, 1, seed=7)[0]
    assert_same_and_in_time(configure(case.settings(method, with_ct=family == "field")), case.codes)


def wild(samples, seed):
    """Noise from rail to rail, a square wave between the rails, and a stuck rail."""
    rails = np.array([-FULL_SCALE_CODE, FULL_SCALE_CODE - 1])
    noise = np.random.default_rng(seed).integers(*rails, samples)
    return np.concatenate([noise, rails[np.arange(samples) // 7 % 2], np.full(samples, rails[seed % 2])])


@pytest.mark.parametrize(("method", "channels"), [("auto", 3), slow("auto", 8), ("snlls", 3), ("ar", 3)])
def test_wild_channels_leave_the_others_untouched(method, channels):
    settings, length = FAULT.settings(method), 390
    codes = np.column_stack([wild(length // 3, seed) for seed in range(channels)])
    codes[:, 1] = FAULT.codes[:length]
    results = assert_same_and_in_time(configure(settings, channels), codes)
    np.testing.assert_array_equal(results[:, 1], golden.run(configure(settings), codes[:, 1])[:, 0])


def test_a_change_of_settings_during_a_fault_is_a_clean_restart():
    middle = FAULT.start + round(1.4 * FAULT.cycle)
    core = rtl.Simulator(configure(FAULT.settings("snlls")))
    core.feed(FAULT.codes[:middle])
    core.load(image := configure(replace(FAULT.settings("auto"), rated_current=1.0)))
    results = core.feed(FAULT.codes[middle:])
    np.testing.assert_array_equal(results, golden.run(image, FAULT.codes[middle:]))
    peak = np.abs(FAULT.primary).max() / image.settings.amperes_per_code
    assert np.abs(results["compensated"]).max() < 1.5 * peak


@pytest.mark.slow
def test_a_minute_of_repeated_events():
    image = configure(Settings(4000))
    core, model = rtl.Simulator(image), golden.Model(image)
    errors = []
    for episode in plant.soak(4000):
        codes = np.round(episode.secondary / image.settings.amperes_per_code).astype(np.int32)
        results = core.feed(codes)
        np.testing.assert_array_equal(results, model.feed(codes))
        if episode.event == "fault" and np.abs(episode.magnetising).max() > 0.2 * np.abs(episode.primary).max():
            rebuilt = results["compensated"][image.delay :, 0] * image.settings.amperes_per_code
            errors.append(
                np.linalg.norm(rebuilt - episode.primary[: len(rebuilt)]) / np.linalg.norm(episode.magnetising)
            )
        if episode.time[-1] > 60:
            break
    first, last = np.array_split(errors, 2)
    assert len(last) >= 5
    assert np.median(first) < 0.15
    assert np.median(last) < 0.15


def test_a_missing_compiler_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("CTSAT_CACHE", str(tmp_path))
    monkeypatch.setattr(shutil, "which", lambda tool: None if tool == "g++" else tool)
    monkeypatch.delenv("CXX", raising=False)
    with pytest.raises(Refusal, match=r"needs g\+\+, not found.*--engine golden"):
        verilator.build("absent", "module top; endmodule", rtl.HARNESS)
    assert not list(tmp_path.iterdir())
