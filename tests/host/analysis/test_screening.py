import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lfilter

from ctsat.host import api
from ctsat.host.analysis.levels import infer_levels
from ctsat.host.api import Channel, Options, Recording
from support.records import fault, sine

TIME, SATURATED, PRIMARY = fault(seconds=0.4)
ANGLE = 100 * np.pi * TIME


def levels(values, **options):
    channel = Channel("I", values, "A")
    return infer_levels(Recording(TIME[: len(values)], (channel,)), channel, 50, Options(**options))


def white(seed):
    return np.random.default_rng(seed).normal(size=len(TIME))


NOISES = {
    "white": white,
    "filtered": lambda seed: lfilter([0.5], [1, -0.85], white(seed)),
    "with an offset": lambda seed: white(seed) + 2,
    "with spikes": lambda seed: white(seed) * np.where(np.arange(len(TIME)) % 701 == 300, 60, 1),
    "pick-up of a few steps": lambda seed: np.round(2 * np.sin(ANGLE) + 0.4 * white(seed)),
}


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize("size", [0.7, 5, 400])
def test_noise_on_a_dead_line_passes_through_and_is_said_to(kind, size):
    for seed in range(5):
        values = size * NOISES[kind](seed)
        analysis = api.analyse(Recording(TIME, (Channel("I", values, "A"),)), (), Options(frequency=50))
        assert_array_equal(analysis.channels[0].compensated, values)
        assert not analysis.channels[0].analysed.any()
        assert analysis.warnings[0].startswith("I was passed through unanalysed: only noise")


@pytest.mark.parametrize("phases", [None, [("IA", "IB", "IC")]], ids=["found", "given"])
@pytest.mark.parametrize("level", [0, 400], ids=["noise", "magnitudes"])
def test_three_phases_without_a_waveform_pass_through(phases, level):
    channels = tuple(Channel(name, level + 5 * white(k), "A") for k, name in enumerate(("IA", "IB", "IC")))
    analysis = api.analyse(Recording(TIME, channels), (), Options(frequency=50, phases=phases, sums=bool(phases)))
    for result in analysis.channels:
        assert result.passed_through and not result.analysed.any()
        assert_array_equal(result.compensated, result.measured)


def test_a_guessed_rating_is_above_the_noise_beside_an_event():
    noise = 4 * white(0)
    found = levels(np.where((TIME > 0.06) & (TIME < 0.2), SATURATED, 0) + noise)
    assert not found.no_waveform and np.abs(noise).max() < 1.2 * found.rated_current.value < 50


@pytest.mark.parametrize("wave", [PRIMARY, np.where(abs(TIME - 0.2) < 0.005, 50, 0.0)], ids=["fault", "short pulse"])
@pytest.mark.parametrize("options", [{}, {"rated_current": 1}])
def test_a_relays_magnitude_passes_through_even_with_a_given_rating(wave, options):
    magnitude = np.abs(lfilter(np.exp(2j * np.pi * np.arange(80) / 80) / 40, 1, wave))
    for values in (magnitude, np.repeat(magnitude[::10], 10)):
        result = api.compensate(values, 4000, frequency=50, **options)
        assert "never changes sign" in result.passed_through and not result.saturated.any()


INRUSH = 40 * np.maximum(-np.cos(ANGLE) - 0.2 - TIME, 0)
WAVEFORMS = {
    "saturated": SATURATED,
    "load": sine(seconds=0.4)[1],
    "load at another frequency": sine(seconds=0.4, frequency=60)[1],
    "inrush": INRUSH,
    "inrush, large in its first loop only": np.where(TIME < 0.06, 0, np.where(TIME < 0.08, 4, 1)) * INRUSH,
    "an offset that outlasts the alternating part": 50 * (1.3 - np.cos(ANGLE)) * (TIME > 0.1),
    "narrow pulses": 80 * np.sin(ANGLE) ** 41,
    "half a cycle": np.where(abs(TIME - 0.205) < 0.005, 90 * np.sin(ANGLE), 0),
    "under two cycles": SATURATED[230:380],
}


@pytest.mark.parametrize("kind", WAVEFORMS)
def test_real_currents_are_not_screened_out(kind):
    values = WAVEFORMS[kind]
    found = levels(values + 0.02 * white(1)[: len(values)])
    assert not found.no_waveform and found.rated_current.value <= 5
