import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ctsat.golden import core
from ctsat.host import api
from ctsat.host.analysis import analyse, resample
from ctsat.host.analysis.prepare import prepare
from ctsat.host.analysis.replay import delay_samples
from ctsat.host.api import Channel, CurrentTransformer, Mark, Options, Recording, Status
from ctsat.spec.image import configure
from ctsat.spec.settings import Settings
from support.records import fault, sine

CT = CurrentTransformer(4, 0, 50, ((100, 0.01), (240, 0.05), (280, 0.6), (300, 2.2), (320, 8.1), (340, 27.0)))
METHODS = ["auto", "ar", "snlls"]
CHOICES = [(method, None) for method in METHODS] + [("none", name) for name in ("moment", "diff3", "seo", "lifting")]


def run(time, current, method="auto", detector=None, **header):
    options = Options(
        method, detector, ct=CT if method == "snlls" else None, frequency=50, rated_current=5, full_scale=500
    )
    return api.analyse(Recording(time, (Channel("IA", current, **{"unit": "A"} | header),)), 1, options).channels[0]


@pytest.mark.parametrize("method", METHODS)
def test_rows_are_the_cores_own_realigned(method):
    time, secondary, _ = fault()
    step = 500 / 2**17
    image = configure(Settings(4000, method=method, ct=CT if method == "snlls" else None))
    theirs = core.run(image, np.rint(secondary / step).astype(np.int32)[:, None])[image.delay :, 0]
    result, rows = run(time, secondary, method), slice(len(theirs))
    assert result.delay_samples == image.delay
    assert_array_equal(result.status[rows], theirs["status"])
    assert_allclose(result.compensated[rows], theirs["compensated"] * step, atol=0.6 * step)


@pytest.mark.parametrize("rate", [4000, 9600, 12_800, 50_000])
def test_the_error_shrinks_and_untouched_rows_keep_their_value_exactly(rate):
    time, secondary, primary = fault(rate)
    secondary = secondary + np.random.default_rng(0).normal(0, 0.01, len(time))
    result = run(time, secondary)
    untouched = (result.status & Status.COMPENSATED) == 0
    assert_array_equal(result.compensated[untouched], secondary[untouched])
    assert untouched[time < 0.06].all()
    assert np.std(result.compensated - primary) < 0.35 * np.std(secondary - primary)


@pytest.mark.parametrize(("rate", "method"), [(4800, "snlls"), (9600, "auto"), (12_800, "auto"), (12_800, "ar")])
def test_no_row_looks_further_ahead_than_the_stated_delay(rate, method):
    time, secondary, _ = fault(rate)
    whole = run(np.round(time, 6), secondary, method)
    for cut in range(round(0.09 * rate), round(0.09 * rate) + 7):
        short = run(np.round(time[:cut], 6), secondary[:cut], method)
        rows = slice(cut - whole.delay_samples)
        assert short.delay_samples == whole.delay_samples
        for name in ("compensated", "status", "rms", "angle"):
            assert_array_equal(getattr(short, name)[rows], getattr(whole, name)[rows])


def planned(rate, frequency, **options):
    time, current = sine(rate, 0.06)
    options = Options(frequency=frequency, rated_current=5, **options)
    return prepare(Recording(time, (Channel("IA", current, "A"),)), [1], options).groups[0]


@pytest.mark.parametrize("frequency", [50, 60])
def test_auto_looks_ahead_at_every_rate_at_which_that_keeps_within_a_millisecond_or_two_samples(frequency):
    for rate in [*range(750, 20_000, 50), 4802, 4803, 5762, 5764, 5999, 9604, 9606, 96_000, 1_000_000]:
        (segment,) = planned(rate, frequency).segments
        too_late = 96.05 * frequency < rate < 6000  # halved, it would wait for six samples
        assert segment.settings.look_ahead is not too_late, rate
        assert resample.look_ahead(0 if too_late else 2, segment.factor) <= max(2, rate / 1000), rate


@pytest.mark.parametrize("rate", [1000, 4800, 5000, 5999, 6000, 9650])
def test_the_stated_delay_of_auto_is_within_a_millisecond_or_two_samples(rate):
    assert delay_samples(planned(rate, 50)) <= max(2, rate / 1000)


def test_with_no_look_ahead_only_the_resampler_waits():
    assert [delay_samples(planned(rate, 50, look_ahead=False)) for rate in (4800, 9600)] == [0, 2]


@pytest.mark.parametrize("factor", [2, 3, 8])
def test_the_resamplers_look_ahead_is_no_more_than_it_uses(factor):
    row, delay = 10 * factor + 1, 4  # just past a core sample, so it waits longest for the next
    needed = 11 + delay
    values = np.zeros(40 * factor)
    for ahead, seen in ((0, True), (1, False)):
        values[:] = 0
        values[row + resample.look_ahead(delay, factor) + ahead] = 1
        assert (
            np.concatenate(list(resample.core_samples(values, factor, 20 * factor, delay)))[: needed + 1].any() == seen
        )


@pytest.mark.parametrize(
    ("rate", "method"), [(4000, "auto"), (4000, "ar"), (4000, "snlls"), (1030, "auto"), (15_000, "auto")]
)
def test_the_phasor_is_steady_against_a_cosine_at_time_zero(rate, method):
    time, current = sine(rate, 0.3, rms=40, degrees=-110)
    result = run(time[17:], current[17:], method)
    settled = time[17:] > 0.15
    assert_allclose(result.rms[settled], 40, rtol=0.01)
    assert_allclose(result.angle[settled], -110, atol=0.7)


@pytest.mark.parametrize("rate", [4000, 12_800])
def test_a_channel_that_is_sampled_late_has_the_true_angle_and_its_own_samples(rate):
    time = np.arange(round(0.3 * rate)) / rate
    late = 50 * np.cos(100 * np.pi * (time + 200e-6) + np.radians(30))
    result = run(time, late, skew=200)
    assert_allclose(result.angle[time > 0.15], 30, atol=0.2)
    assert_array_equal(result.compensated, late)


@pytest.mark.parametrize(("method", "detector"), CHOICES)
def test_edges_gaps_and_changes_of_rate_raise_no_flag(method, detector):
    steps = np.r_[0, [1 / 4000] * 530, [1 / 100] * 9, [1 / 4000] * 333, 0.0137, [1 / 4000] * 300, [1 / 10_000] * 777]
    time = np.cumsum(steps)
    for phase in np.linspace(0, 2 * np.pi, 7, endpoint=False):
        current = 60 * np.cos(100 * np.pi * time + phase) + np.random.default_rng(1).normal(0, 0.02, len(time))
        current[250:253] = current[270] = np.nan
        result = run(time, current, method, detector)
        assert not result.saturated.any()
        assert_allclose(result.compensated, current, atol=0 if method != "snlls" else 1)
        assert np.flatnonzero(~result.analysed).tolist() == [*range(250, 271), *range(531, 540)]
        assert np.isnan(result.rms[~result.analysed]).all()


def test_the_last_rows_finish_an_event_and_are_marked():
    time, secondary, primary = fault(seconds=0.119)
    result = run(time, secondary, "snlls")
    end = slice(-result.delay_samples, None)
    assert np.flatnonzero(result.status & Mark.NEAR_END).tolist() == list(range(len(time)))[end]
    assert np.std((result.compensated - primary)[end]) < 0.5 * np.std((secondary - primary)[end])


@pytest.mark.parametrize("rate", [4000, 12_800])
def test_block_sizes_make_no_difference(monkeypatch, rate):
    time, secondary, _ = fault(rate)
    whole = run(time, secondary, "ar")
    monkeypatch.setattr(resample, "BLOCK", 7)
    monkeypatch.setattr(analyse, "BLOCK_VALUES", 1)
    pieces = run(time, secondary, "ar")
    for name in ("compensated", "status", "rms"):
        assert_allclose(getattr(pieces, name), getattr(whole, name), atol=1e-9)


def test_primary_kiloamperes_give_the_same_answer_through_the_ratio():
    time, secondary, _ = fault()
    header = {"unit": "kA", "side": "primary", "primary": 1000, "secondary": 5}
    options = Options("snlls", ct=CT, frequency=50)
    primary = api.analyse(Recording(time, (Channel("IA", secondary / 5, **header),)), 1, options).channels[0]
    assert_allclose(5 * primary.compensated, run(time, secondary, "snlls").compensated, atol=0.5)
    with pytest.raises(api.Refusal, match="--ratio"):
        api.analyse(Recording(time, (Channel("IA", secondary / 5, "kA"),)), 1, options)
