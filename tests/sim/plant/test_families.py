import itertools

import numpy as np
import pytest

from ctsat.sim.plant import FAMILIES, cases, soak
from ctsat.spec.errors import Refusal


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_family_is_what_it_says(family, wide):
    for case in cases(family, 9, wide=wide):
        depth = np.abs(case.magnetising) / np.abs(case.primary).max()
        assert depth.max() < 0.01 if family in ("healthy", "rough") else depth.max() > 0.15
        assert depth[: case.start].max() <= 0.01
        assert 12 <= case.settings("snlls").samples_per_cycle <= 96
        assert (np.abs(case.codes).max() > 131000) == (family == "clipped")
        if family == "symmetrical":
            assert min(case.magnetising.max(), -case.magnetising.min()) > 0.1 * np.abs(case.primary).max()


def test_a_case_depends_on_its_seed_and_number_alone():
    assert np.array_equal(cases("field", 2, seed=5)[1].secondary, cases("field", 4, seed=5)[1].secondary)
    assert cases("field", 1, seed=5)[0].scenario.inception != cases("field", 1, seed=6)[0].scenario.inception


def test_unknown_family_is_refused():
    with pytest.raises(Refusal, match="choose from shi"):
        cases("nonsense", 1)


def test_soak_runs_on_without_a_seam():
    episodes = list(itertools.islice(soak(quiet=0.1, seed=1), 12))
    assert {episode.event for episode in episodes} == {"fault", "capacitor", "inrush"}
    assert np.diff(np.concatenate([episode.time for episode in episodes])) == pytest.approx(1 / 4000)
    assert max(np.abs(episode.magnetising).max() for episode in episodes) > 50
    for before, after in itertools.pairwise(episodes):
        assert np.abs(np.diff(np.r_[before.primary[-3:], after.primary[:3]], 2)).max() < 0.04
