import numpy as np
import pytest

from ctsat.host.analysis.levels import infer_levels
from ctsat.host.api import Channel, Options, Recording
from support.records import fault, sine


def levels(time, values, options=None, **header):
    channel = Channel("IA", values, **{"unit": "A"} | header)
    return infer_levels(Recording(time, (channel,)), channel, 50, options or Options())


@pytest.mark.parametrize(
    ("scale", "header", "rated", "source"),
    [
        (1, {"primary": 1200, "secondary": 5, "side": "secondary"}, 5, "header"),
        (240, {"primary": 1200, "secondary": 5, "side": "primary"}, 1200, "header"),
        (0.24, {"primary": 1200, "secondary": 5, "side": "primary", "unit": "kA"}, 1200, "header"),
        (1, {"primary": 1, "secondary": 1, "side": "secondary"}, 5, "signal"),
        (1, {"primary": 240, "secondary": 1, "side": "secondary", "limit": 1000}, 5, "signal"),
        (240, {"primary": 1200, "secondary": 5, "side": "secondary"}, 1200, "header"),
        (0.001, {"primary": 1200, "secondary": 5, "side": "secondary", "unit": "kA"}, 5, "header"),
        (0.2, {}, 1, "signal"),
        (200, {}, 500, "signal"),
    ],
)
def test_rated_current(scale, header, rated, source):
    time, current, _ = fault()
    found = levels(time, scale * current, **header)
    assert (found.rated_current.value, found.rated_current.source) == (rated, source)


@pytest.mark.parametrize("rms", [0, 0.01, 56.5, 70.7, 353.5, 1e5])
def test_an_inferred_full_scale_never_reads_as_clipping(rms):
    found = levels(*sine(rms=rms))
    assert found.size.peak <= 0.8 * found.full_scale.value
    assert found.clip_level is None


@pytest.mark.parametrize("rate", [1200, 4000, 100_000])
def test_a_flat_top_is_clipping_but_a_crest_in_coarse_steps_is_not(rate):
    time, current = sine(rate, rms=60, frequency=50.3)
    assert levels(time, np.clip(current, -70.1, 70)).clip_level.value == pytest.approx(70, rel=0.002)
    assert levels(time, np.round(current)).clip_level is None
