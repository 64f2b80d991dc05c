"""Settings are checked, and an image knows whether a core can run it."""

import pytest

from ctsat.golden import core
from ctsat.spec.errors import Refusal
from ctsat.spec.image import configure
from ctsat.spec.settings import Settings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate": float("nan")}, "rate must be a positive number"),
        ({"full_scale": 0}, "full scale must be a positive number"),
        ({"rate": 500}, "10.0 samples a cycle; the gateware takes 12 to 96"),
        ({"rate": 5000}, "100.0 samples a cycle"),
        ({"method": "best"}, "no method 'best'"),
        ({"detector": "none"}, "no detector 'none'"),
        ({"method": "snlls"}, "needs a CT file"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(Refusal, match=message):
        Settings(**{"rate": 4000, **changes})


def test_eight_channels_of_auto_keep_up_at_4800_samples_a_second():
    image = configure(Settings(4800), 8)
    image.check_fits(100e6)
    assert image.cycles_per_frame <= 100e6 / 4800


def test_an_image_that_cannot_keep_up_is_refused_with_both_numbers():
    image = configure(Settings(4800), 8)
    with pytest.raises(Refusal, match=f"needs up to {image.cycles_per_frame} clock cycles a sample; 24 MHz gives 5000"):
        image.check_fits(24e6)
    with pytest.raises(Refusal, match=f"needs {len(image.program.words)} instruction words; .* has 64"):
        image.check_fits(program_words=64)


@pytest.mark.parametrize("channels", [0, 9])
def test_the_number_of_channels_is_checked(channels):
    with pytest.raises(Refusal, match="1 to 8 channels"):
        configure(Settings(4000), channels)


@pytest.mark.parametrize(("codes", "message"), [([2**17], "18 signed bits"), ([[1, 2]], "shape"), ([0.5], "integers")])
def test_codes_are_checked(codes, message):
    with pytest.raises(ValueError, match=message):
        core.run(configure(Settings(4000, method="none", detector="diff3")), codes)
