"""A residual gains its phases' corrections and status, whatever the channels' scales, ratios and polarities."""

from dataclasses import replace

import numpy as np
import pytest

from ctsat.golden import core
from ctsat.sim import plant
from ctsat.spec.bay import Bay, BayChannel, PhaseSet
from ctsat.spec.formats import FULL_SCALE_CODE, Status
from ctsat.spec.image import configure, configure_bay
from support.bays import bay_of

FAULT = plant.cases("lee", 1)[0]
SETTINGS = FAULT.settings("ar")
PHASES = np.column_stack([FAULT.codes, -np.roll(FAULT.codes, 9) // 2, np.roll(FAULT.codes, 30) // 40])


def results_of(channels, residual_codes, **phase_set):
    bay = Bay(tuple(channels), (PhaseSet("feeder", (0, 1, 2), 3, **phase_set),))
    results = core.run(configure_bay(bay), np.c_[PHASES, residual_codes])
    return results[:, :3], results[:, 3]


def corrections(results):
    return results["compensated"] - results["measured"]


def test_a_residual_gains_exactly_its_phases_corrections_and_their_status():
    own = np.random.default_rng(0).integers(-999, 999, len(PHASES))
    own[50] = FULL_SCALE_CODE - 1
    phases, residual = results_of([BayChannel(name, SETTINGS) for name in "ABCN"], own)
    delay = configure(SETTINGS).delay
    np.testing.assert_array_equal(residual["measured"][delay:], own[:-delay])
    assert corrections(phases)[:, :2].any(axis=0).all()
    np.testing.assert_array_equal(corrections(residual), corrections(phases).sum(axis=1))
    for part in ("real", "imaginary"):
        np.testing.assert_allclose(residual[part], phases[part].sum(axis=1), atol=2)
    want = np.bitwise_or.reduce(phases["status"], axis=1) & ~Status.PHASOR_VALID.value
    want |= np.bitwise_and.reduce(phases["status"], axis=1) & Status.PHASOR_VALID.value
    want[50 + delay] |= Status.CLIPPED.value
    np.testing.assert_array_equal(residual["status"], want)


@pytest.mark.parametrize("derived", [False, True])
def test_the_sum_is_taken_in_primary_amperes(derived):
    full_scales, ratios, signs = (
        np.array([1, 2, 1, 3]) * SETTINGS.full_scale,
        np.array([200, 100, 400, 50]),
        [1, -1, 1, -1],
    )
    channels = [
        BayChannel(name, replace(SETTINGS, full_scale=full_scale), (5 * ratio, 5), sign < 0)
        for name, full_scale, ratio, sign in zip("ABCN", full_scales, ratios, signs, strict=True)
    ]
    phases, residual = results_of(channels, np.full(len(PHASES), 77), residual_scale=1 / 3, derived=derived)
    primary = full_scales * ratios * signs
    weights = primary[:3] / 3 / primary[3]
    np.testing.assert_allclose(corrections(residual), corrections(phases) @ weights, atol=1)
    np.testing.assert_allclose(residual["measured"][9:], phases["measured"][9:] @ weights if derived else 77, atol=0.6)


def test_a_derived_sum_beyond_full_scale_is_given_whole_and_marked():
    settings = replace(SETTINGS, method="none", detector="diff3", clip_level=SETTINGS.full_scale)
    bay = Bay(tuple(BayChannel(name, settings) for name in "ABCN"), (PhaseSet("feeder", (0, 1, 2), 3, derived=True),))
    sums = np.array([FULL_SCALE_CODE - 1, FULL_SCALE_CODE, -FULL_SCALE_CODE, -FULL_SCALE_CODE - 1, 250_000, 0])
    codes = np.column_stack([sums // 3, sums // 3, sums - sums // 3 * 2, np.full(len(sums), -FULL_SCALE_CODE)])
    residual = core.run(configure_bay(bay), codes)[1:, 3]
    np.testing.assert_array_equal(residual["compensated"], sums[:-1])
    np.testing.assert_array_equal(residual["measured"], sums[:-1].clip(-FULL_SCALE_CODE, FULL_SCALE_CODE - 1))
    marks = Status.CLIPPED | Status.COMPENSATED
    assert list(residual["status"] & marks) == [0, marks, 0, marks, marks]


@pytest.mark.parametrize("method", ["snlls", "ar"])
def test_each_phase_gives_what_it_would_alone_with_its_own_ct_and_levels(method):
    bay = bay_of("one set", FAULT.settings(method, with_ct=True))
    together = core.run(configure_bay(bay), PHASES)
    assert (together["status"] & Status.COMPENSATED).any()
    for k, channel in enumerate(bay.channels):
        in_set, alone = together[:, k], core.run(configure(channel.settings), PHASES[:, k])[:, 0]
        np.testing.assert_array_equal(
            in_set[["measured", "real", "imaginary"]], alone[["measured", "real", "imaginary"]]
        )
        # The set's sum can only make the guard let more through, where alone it cuts the correction.
        cut = (in_set["compensated"] != alone["compensated"]) | (in_set["status"] != alone["status"])
        assert (np.abs(in_set["compensated"] - in_set["measured"]) > np.abs(alone["compensated"] - alone["measured"]))[
            cut
        ].all()
        assert cut.mean() < 0.05
