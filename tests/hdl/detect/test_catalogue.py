"""Every core against its model: equal bits on the stated cycle."""

from itertools import cycle

import numpy as np
import pytest

from ctsat.golden.detect.fixed import Format
from ctsat.hdl.detect import CORES
from ctsat.hdl.detect.detector import MEASURES
from support.fixed_cores import trial
from support.streams import FLOWS, run_core

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
PARTS = [name for name in CORES if name not in MEASURES]
SIZES = [(1, 18), (3, 12), (1, 25)]  # channels, width


def build(name, channels, width, **options):
    if name in ("third-moment", "moment"):
        options.setdefault("number", Format(2, min(width - 2, 16)))
    return CORES[name](channels, width, **options)


def check(name, core, width, count, seed, flow):
    expected = trial(name, core, width, count, seed)
    results, latencies = run_core(core, expected.settings, expected.beats, flow)
    assert results == expected.results
    assert set(latencies) == {expected.latency}
    assert expected.latency <= core.latency
    return results


@pytest.mark.parametrize("name", PARTS)
@pytest.mark.parametrize(
    ("flow", "channels", "width"),
    [
        pytest.param(flow, *size, marks=() if size == quick else pytest.mark.slow)
        for flow, quick in zip(FLOWS, cycle(SIZES))
        for size in SIZES
    ],
)
def test_a_part_equals_its_model(name, flow, channels, width):
    seed = list(FLOWS).index(flow) + width
    check(name, build(name, channels, width), width, 36 // channels + 8, seed, flow)


@pytest.mark.parametrize("name", MEASURES)
@pytest.mark.parametrize(
    ("channels", "width", "seed", "flow"),
    [(1, 16, 1, "gaps"), (2, 24, 0, "both"), pytest.param(1, 19, 2, "stalls", marks=pytest.mark.slow)],
)
def test_a_detector_equals_its_model(name, channels, width, seed, flow):
    results = check(name, build(name, channels, width), width, [60, 150, 80][seed], seed, flow)
    assert {result["saturated"] for result in results} == {0, 1}


@pytest.mark.parametrize("channels", [2, 5])
def test_channels_may_come_in_any_order(channels):
    core = build("pseudo-flux", channels, 18)
    expected = trial("pseudo-flux", core, 18, 20, 0)
    # Shuffle which channel comes next, but keep each channel's own order.
    turns = np.random.default_rng(0).permutation(np.arange(20 * channels) % channels)
    order = [np.count_nonzero(turns[:n] == turn) * channels + turn for n, turn in enumerate(turns)]
    assert run_core(core, None, [expected.beats[k] for k in order])[0] == [expected.results[k] for k in order]


@pytest.mark.parametrize("seed", range(6))
def test_the_decision_stage_equals_its_model_on_long_runs_of_arbitrary_evidence(seed):
    results = check("decision", build("decision", 1, 16), 16, 600, seed, "steady")
    assert {result["saturated"] for result in results} == {0, 1}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pseudo-flux", {"result_width": 20, "leak_bits": 5}),
        ("second-difference", {"result_width": 12}),
        ("third-difference", {}),
        ("lifting-step", {}),
        ("even-odd", {}),
        ("decaying-offset", {}),
        ("third-moment", {}),
        ("third-moment", {"number": Format(3, 11), "bits_per_cycle": 1}),
        ("sar-divider", {}),
    ],
)
def test_a_result_too_large_saturates_and_says_so(name, options):
    results = check(name, build(name, 1, 18, **options), 18, 60, 0, "steady")
    assert {result["overflow"] for result in results} == {0, 1}


@pytest.mark.slow
@pytest.mark.parametrize("name", CORES)
@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize(("channels", "width"), [(1, 20), (2, 17), (8, 18)])
def test_every_core_equals_its_model_at_length(name, flow, channels, width):
    check(
        name,
        build(name, channels, width),
        width,
        60 + 120 // channels**2,
        2 * list(FLOWS).index(flow) + (channels == 1),
        flow,
    )


@pytest.mark.parametrize("name", CORES)
def test_a_width_out_of_range_is_refused(name):
    with pytest.raises(ValueError, match="width must be a whole number"):
        CORES[name](1, 1)


@pytest.mark.parametrize("name", sorted(set(CORES) - {"sar-divider"}))
@pytest.mark.parametrize("channels", [0, 9, 1.5])
def test_a_channel_count_out_of_range_is_refused(name, channels):
    with pytest.raises(ValueError, match="channels must be a whole number from 1 to 8"):
        CORES[name](channels)
