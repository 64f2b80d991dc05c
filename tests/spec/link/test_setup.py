import dataclasses
from pathlib import Path

import numpy as np
import pytest

from ctsat.golden import core
from ctsat.spec.errors import Refusal
from ctsat.spec.formats import Status
from ctsat.spec.link import ethernet, registers
from ctsat.spec.link.capabilities import Capabilities
from ctsat.spec.link.converters import CONVERTERS, Calibration
from ctsat.spec.link.setup import Setup, usual_setup
from ctsat.spec.settings import FIXED_POINT_DETECTORS, CurrentTransformer, Settings

BIG = Capabilities("big", 120_000_000, 3_000_000, 8, 4096, FIXED_POINT_DETECTORS, ("ad7606", "max11125", "host"))
SMALL = Capabilities("small", 24_000_000, 3_000_000, 2, 0, ("moment",), ("ad7476a", "host"))
DETECTING = Settings(4800.0, method="none", detector="moment")


def ct(points):
    curve = np.cumsum(np.random.default_rng(0).uniform(0.5, 1, (points, 2)), axis=0)
    return CurrentTransformer(4.0, 0.001, 50.0, tuple(map(tuple, curve.tolist())))


def test_the_manual_has_the_register_map():
    assert registers.markdown() in (Path(__file__).parents[3] / "docs/link.md").read_text(encoding="utf-8")


def test_calibration_is_within_half_a_code_of_its_equation():
    codes, calibration = np.arange(-20000, 20000, 7), Calibration(-1.25, 100 / 32768)
    assert np.abs(calibration.apply(codes) - 4 * -1.25 * (codes - 100)).max() <= 0.5
    assert Calibration(1.5).apply([-32768, 32767]).tolist() == [-131072, 131071]


@pytest.mark.parametrize("bad", [{"gain": 2.0}, {"gain": 0.0}, {"gain": float("nan")}, {"offset": 0.6}])
def test_a_calibration_out_of_range_is_refused(bad):
    with pytest.raises(Refusal):
        Calibration(**bad)


@pytest.mark.parametrize("source", ["ad7606", "max11125"])
@pytest.mark.parametrize("calibration", [Calibration(), Calibration(0.9, 0.02), Calibration(-1.0, -0.05)])
def test_an_adc_at_either_limit_counts_as_clipped_whatever_the_calibration(source, calibration):
    image = Setup(DETECTING, 1, source, (calibration,)).image(BIG)
    samples = calibration.apply(CONVERTERS[source].quantise([1.0, -1.0, 0.8, -0.8] + [0] * image.delay))
    clipped = core.run(image, samples[:, None])[image.delay :, 0]["status"] & Status.CLIPPED.value != 0
    assert clipped.tolist() == [True, True, False, False]


def test_a_setup_and_the_capabilities_survive_the_board():
    settings = dataclasses.replace(DETECTING, ct=ct(60), clip_level=400.0)
    setup = Setup(settings, 3, "max11125", (Calibration(1.1, 0.01),), (0, 2), phasors=True)
    assert Setup.from_description(setup.describe()) == setup
    assert Capabilities.from_words(BIG.words()) == BIG


@pytest.mark.parametrize("description", [b"", b"junk", b"x\x9c\x8b\x8e\x05\x00\x01\x15\x00\xb9"])
def test_a_foreign_description_is_refused_with_the_cure(description):
    with pytest.raises(Refusal, match="--defaults"):
        Setup.from_description(description)


def test_the_stream_is_as_wide_as_the_line_allows():
    def widest(rate, frequency, phasors):
        settings = dataclasses.replace(DETECTING, rate=rate, frequency=frequency)
        return len(Setup(settings, 8, "ad7606", phasors=phasors).streamed(3_000_000))

    assert [widest(4800, 50, False), widest(4800, 50, True), widest(5760, 60, False)] == [8, 4, 6]


@pytest.mark.parametrize(
    ("setup", "board", "cause"),
    [
        (Setup(DETECTING, 3, "ad7476a"), SMALL, "1 to 2 channels"),
        (Setup(DETECTING, 0, "ad7606"), BIG, "1 to 8 channels"),
        (Setup(DETECTING, 2, "ad7606"), SMALL, "has no ad7606"),
        (Setup(Settings(4800), 2, "ad7476a"), SMALL, "only detects"),
        (Setup(Settings(4800, method="none", detector="seo"), 2, "ad7476a"), SMALL, "lacks the seo"),
        (Setup(DETECTING, 2, "ad7606", stream=(2,)), BIG, "no other can be streamed"),
        (Setup(DETECTING, 8, "ad7606", stream=tuple(range(5)), phasors=True), BIG, "carries 4 channels with"),
        (Setup(Settings(4800), 8, "ad7606"), dataclasses.replace(BIG, clock_hz=12_000_000), r"needs up to \d+ clock"),
        (Setup(Settings(4800), 1, "ad7606"), dataclasses.replace(BIG, program_words=16), "instruction words"),
        (Setup(DETECTING, 1, "ad7606"), dataclasses.replace(BIG, image_version=99), "version 99"),
        (Setup(dataclasses.replace(DETECTING, rate=9600, frequency=400), 1, "ad7606"), BIG, "under 8388"),
    ],
)
def test_what_a_board_cannot_take_is_refused_with_the_reason(setup, board, cause):
    with pytest.raises(Refusal, match=cause):
        setup.image(board)


def test_a_curve_too_long_to_keep_is_refused():
    with pytest.raises(Refusal, match="fewer points"):
        Setup(dataclasses.replace(DETECTING, ct=ct(400)), 1, "ad7606").describe()


def test_the_usual_setup_has_as_many_channels_as_the_clock_allows():
    slow = dataclasses.replace(BIG, clock_hz=24_000_000)
    setup = usual_setup(slow)
    assert setup.image(slow).channels == setup.channels < 8
    with pytest.raises(Refusal):
        dataclasses.replace(setup, channels=setup.channels + 1).image(slow)
    assert usual_setup(SMALL).channels == 2


def test_the_manual_lists_the_ethernet_registers():
    page = (Path(__file__).parents[3] / "docs/sampled-values.md").read_text(encoding="utf-8")
    for address, each in enumerate(ethernet.STATUS, registers.FIRST_ETHERNET_STATUS):
        assert f"| `{address:04X}` | `{each.name}` | {each.meaning} |" in page
