"""A bay that cannot be meant is refused with its cause, and one that can fits the core."""

from dataclasses import replace

import pytest

from ctsat.firmware.compiler import compile_program
from ctsat.firmware.language import Machine
from ctsat.sim import plant
from ctsat.spec.bay import Bay, BayChannel, PhaseSet
from ctsat.spec.errors import Refusal
from ctsat.spec.image import bay_image_of, configure, configure_bay
from ctsat.spec.settings import Settings
from support.bays import bay_of

SETTINGS = Settings(4800)
CHANNELS = tuple(BayChannel(name, SETTINGS) for name in ("IA", "IB", "IC", "IN"))
SET = PhaseSet("feeder", (0, 1, 2))
CT = plant.cases("shi", 1)[0].scenario.circuit.datasheet()


@pytest.mark.parametrize(
    ("second", "sets", "message"),
    [
        ({"settings": replace(SETTINGS, rate=4000)}, (), "IA and IB differ in their rate"),
        ({"settings": replace(SETTINGS, detector="seo")}, (), "differ in their detector"),
        ({"settings": replace(SETTINGS, ct=replace(CT, neutral_resistance=-1))}, (), "neutral resistance of IB"),
        ({"ratio": (1200, 0)}, (), "ratio of IB must be two positive numbers"),
        ({"ratio": (1200, 5)}, (SET,), "a ratio for some phases only"),
        ({}, (replace(SET, phases=(0, 1)),), "has 2 phases"),
        ({}, (replace(SET, residual=4),), "names channel 4"),
        ({}, (replace(SET, residual=1),), "IB is in the set feeder and again"),
        ({}, (SET, PhaseSet("bus", (3, 2, 1))), "IC is in the set feeder and again in the set bus"),
        ({}, (replace(SET, derived=True),), "no residual channel to derive"),
        ({}, (replace(SET, residual=3, residual_scale=0),), "other than 0"),
    ],
)
def test_a_bad_bay_is_refused(second, sets, message):
    with pytest.raises(Refusal, match=message):
        Bay((CHANNELS[0], replace(CHANNELS[1], **second), *CHANNELS[2:]), sets)


def test_a_program_runs_only_on_the_sets_that_it_was_compiled_for():
    with pytest.raises(Refusal, match="compiled for other sets"):
        bay_image_of(compile_program(Machine()), 0, Bay(CHANNELS, (SET,)))


def test_two_sets_with_residuals_keep_up_at_4800_samples_a_second():
    image = configure_bay(bay_of("two sets with residuals", replace(SETTINGS, ct=CT)))
    image.check_fits(120e6, program_words=4096)
    assert image.cycles_until(0) < 0.51 * image.cycles_per_frame


@pytest.mark.parametrize(("method", "rate", "channels"), [("snlls", 4800, 3), ("snlls", 1600, 6), ("ar", 4800, 8)])
def test_auto_as_the_detector_leaves_room_for_as_many_channels_as_ever(method, rate, channels):
    assert configure(Settings(rate, method=method, detector="auto", ct=CT), channels).channels == channels
