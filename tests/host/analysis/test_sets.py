from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ctsat.host import api
from ctsat.host.analysis.prepare import prepare
from ctsat.host.api import ChannelOptions, Options, Status
from ctsat.host.bay.draft import draft_text
from ctsat.host.results.inventory import describe_recording
from support.records import CT_TEXT, sine
from support.sets import NAMES, earth_fault, recording

TIME, PHASES, TRUE_RESIDUAL = earth_fault()
SUM = PHASES.sum(axis=0)
NEARLY_THE_SUM = 0.93 * SUM + 0.07 * TRUE_RESIDUAL
AR = Options("ar", frequency=50, rated_current=5, full_scale=500)


def prepared(currents, names=NAMES, **options):
    return prepare(recording(TIME, currents, names), (), Options(**options))


def added(result):
    return result.compensated - result.measured


@pytest.mark.parametrize("scale", [1, -1, 1 / 3, -1 / 3, 0.2])
def test_a_residual_gains_the_corrections_of_its_phases_at_its_own_sign_and_scale(scale):
    analysis = api.analyse(recording(TIME, [*PHASES, scale * SUM]), (), AR)
    (found,) = analysis.sets
    assert (found.source, found.residual_scale.value, found.residual_scale.source) == ("names", scale, "signal")
    assert (*found.phases, found.residual) == analysis.channels
    assert_allclose(added(found.residual), scale * sum(map(added, found.phases)), atol=0.01)
    assert_array_equal(found.residual.saturated, found.phases[0].saturated)
    before, after = (
        np.std(each / scale - TRUE_RESIDUAL) for each in (found.residual.measured, found.residual.compensated)
    )
    assert after < 0.5 * before
    assert not analysis.warnings


def test_a_neutral_on_its_own_ct_is_a_lone_channel():
    record = recording(TIME, [*PHASES, TRUE_RESIDUAL])
    analysis = api.analyse(record, (), AR)
    assert (analysis.sets[0].residual, analysis.sets[0].notes) == (
        None,
        ("IN is not their sum, so it is a lone channel",),
    )
    alone = api.analyse(record, "IN", replace(AR, phases=())).channels[0]
    assert_array_equal(analysis.channels[3].compensated, alone.compensated)


def test_a_neutral_that_is_nearly_the_sum_is_rebuilt_neither_way():
    analysis = api.analyse(recording(TIME, [*PHASES, NEARLY_THE_SUM]), (), AR)
    assert analysis.sets[0].residual is None
    assert not added(analysis.channels[3]).any() and np.isfinite(analysis.channels[3].rms[-50:]).all()
    assert "IN is left as measured" in analysis.warnings[0]


@pytest.mark.parametrize("neutral", [SUM, NEARLY_THE_SUM], ids=["the sum", "nearly"])
def test_a_sum_that_is_left_out_of_a_given_set_is_not_rebuilt_alone(neutral):
    analysis = api.analyse(recording(TIME, [*PHASES, neutral]), (), replace(AR, phases=[(1, 2, 3)]))
    assert not added(analysis.channels[3]).any() and not analysis.channels[3].saturated.any()
    assert "add it to --phases" in analysis.warnings[0]


def test_a_draft_does_not_have_a_doubtful_neutral_rebuilt_alone(tmp_path):
    record = recording(TIME, [*PHASES, NEARLY_THE_SUM])
    (tmp_path / "bay.toml").write_text(text := draft_text(record, describe_recording(record)))
    assert "# IN is left out" in text
    assert [each.name for each in api.read_bay(tmp_path / "bay.toml").channels] == list(NAMES[:3])


def test_a_clipped_or_late_residual_is_still_the_sum():
    assert prepared([*PHASES, np.clip(SUM, -500, 50)], clip_level=49.9).groups[0].residual_scale.value == 1
    late = recording(TIME, [*PHASES, np.interp(TIME + 200e-6, TIME, SUM)])
    late = replace(late, channels=(*late.channels[:3], replace(late.channels[3], skew=200)))
    assert prepare(late, (), Options()).groups[0].residual_scale.value == 1


def test_both_of_two_sums_are_corrected():
    analysis = api.analyse(recording(TIME, [*PHASES, SUM, -SUM], (*NAMES, "3I0")), (), AR)
    assert added(analysis.channels[3]).any()
    assert_allclose(added(analysis.channels[4]), -added(analysis.channels[3]), atol=0.01)


@pytest.mark.parametrize(
    ("currents", "warning"),
    [
        (PHASES * [[1], [-1], [1]], "IB seems reversed"),
        (PHASES * [[1], [0], [1]], "IB carries no current"),
        (PHASES[[0, 0, 0]], "nowhere near zero"),
        (np.where((TIME > 0.1) & [[False], [False], [True]], np.nan, PHASES), "samples of IC are missing"),
    ],
)
def test_a_doubtful_set_stays_lone_with_a_warning_unless_it_is_given(currents, warning):
    found = prepared(currents)
    assert [len(group.plans) for group in found.groups] == [1, 1, 1] and warning in found.warnings[0]
    assert len(prepared(currents, phases=["IA,IB,IC"]).groups) == 1


def test_without_load_the_residual_bears_the_set_out():
    alone = np.array([PHASES[0] * (TIME > 0.06), 0 * TIME, 0 * TIME])
    assert not prepared(alone).sets
    assert prepared([*alone, alone[0]]).sets


def test_dead_phases_and_phases_none_make_no_set_and_no_warning():
    for found in (prepared(0 * PHASES, frequency=50), prepared([*PHASES, SUM], phases="none")):
        assert not found.sets and not found.warnings


def test_a_given_set_that_the_signal_contradicts_holds_with_a_warning():
    found = prepared([*PHASES, sine(rms=30, frequency=150)[1]], phases=[(1, 2, 3, 4)])
    assert found.groups[0].residual_scale.value == 1 and "CT of its own" in found.warnings[0]
    assert "CT of its own" in prepared([*PHASES, NEARLY_THE_SUM], phases=[(1, 2, 3, 4)]).warnings[0]


def test_what_is_guessed_of_one_phase_is_guessed_from_all():
    plans = prepared([*(200 * PHASES), 200 * SUM]).groups[0].plans
    assert {(plan.levels.primary, plan.levels.rated_current.value, plan.levels.full_scale.value) for plan in plans} == {
        (True, 500, 50_000)
    }


@pytest.mark.parametrize("method", ["auto", "ar"])
def test_part_of_a_set_gives_what_the_whole_gives(method):
    record, options = recording(TIME, [*PHASES, SUM]), replace(AR, method=method)
    whole, part = api.analyse(record, (), options), api.analyse(record, ["IN", 1], options)
    assert [each.name for each in part.channels] == ["IN", "IA"] and part.sets[0].phases[1].name == "IB"
    for name in ("compensated", "status", "rms"):
        assert_array_equal(
            [getattr(each, name) for each in part.channels], [getattr(whole.channels[k], name) for k in (3, 0)]
        )


@pytest.mark.parametrize("rate", [4000, 12_800])
def test_a_derived_sum_comes_last_and_is_the_sum_before_and_after(rate):
    time, phases, _ = earth_fault(rate)
    *phases, derived = api.analyse(recording(time, phases), (), replace(AR, sums=True)).channels
    assert derived.name == "IA+IB+IC" and derived.has(Status.COMPENSATED).any()
    assert_allclose(derived.measured, sum(each.measured for each in phases), atol=1e-9)
    assert_allclose(derived.compensated, sum(each.compensated for each in phases), atol=0.01)


def test_a_gap_in_one_phase_is_a_gap_in_the_set():
    currents = np.array([*PHASES, SUM])
    currents[1, 100:103] = np.nan
    for result in api.analyse(recording(TIME, currents), (), AR).channels:
        assert np.flatnonzero(~result.analysed).tolist() == [100, 101, 102]


def test_a_bay_file_gives_each_channel_its_ct_ratio_and_polarity(tmp_path):
    (tmp_path / "ct.toml").write_text(CT_TEXT)
    (tmp_path / "bay.toml").write_text(
        """format_version = 1
        method = "snlls"
        ratio = "1200:5"
        side = "primary"
        ct = "ct.toml"
        full_scale = 500
        largest_fault_current = 90
        set = [{ phases = ["a", "b", "c"], residual = "n", derived = true, residual_scale = "1/3" }]
        channel = [
            { name = "a", recorded_as = "IA" },
            { name = "b", recorded_as = 2, inverted = true },
            { name = "c", recorded_as = 3 },
        ]
        """
    )
    record = recording(TIME, [*(240 * PHASES * [[1], [-1], [1]]), SUM])
    analysis = api.analyse(record, (), Options(bay=api.read_bay(tmp_path / "bay.toml")))
    assert [each.name for each in analysis.channels] == ["IA", "IB", "IC", "n"]
    assert analysis.warnings == ("IN was not analysed: not in the bay file",)
    settings = analysis.channels[0].plan.segments[0].settings
    assert (settings.method, settings.rated_current, settings.largest_fault_current) == ("snlls", 5, pytest.approx(90))
    derived = analysis.channels[3]
    assert_allclose(derived.measured, 80 * SUM, atol=0.1)
    assert np.std(derived.compensated / 80 - TRUE_RESIDUAL) < 0.3 * np.std(SUM - TRUE_RESIDUAL)


def test_options_for_one_channel_go_before_those_for_all():
    found = prepared(PHASES, phases=(), rated_current=5, per_channel={"IB": ChannelOptions(rated_current=1)})
    assert [group.plans[0].levels.rated_current.value for group in found.groups] == [5, 1, 5]
    with pytest.raises(api.Refusal, match="no channel 'IX'"):
        prepared(PHASES, per_channel={"IX": ChannelOptions(rated_current=1)})
