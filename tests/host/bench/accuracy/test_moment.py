import numpy as np
import pytest

from ctsat.host.bench.accuracy import moment


def test_the_truth_scores_full_marks():
    def truth(case):
        return np.abs(case.magnetising) > 0.01 * np.abs(case.primary).max()

    recordings = list(moment.cases("inrush", None))
    assert moment.score(truth, recordings)[1:] == (100, 100, 100, 0)
    assert moment.score(lambda case: np.roll(truth(case), 3), recordings)[1:3] == (0, 0)


def score(event, noise):
    return moment.score(moment.as_built, list(moment.cases(event, noise)))


@pytest.mark.parametrize("noise", [None, 50])
def test_every_start_and_end_of_the_papers_faults_is_found(noise):
    found = score("fault", noise)
    assert found.intervals > 100
    assert (found.starts, found.ends) == (100, 100)


def test_noise_of_35_db_seldom_starts_an_interval_early():
    assert score("fault", 35).starts > 90


def test_saturation_is_followed_through_the_papers_inrush():
    found = score("inrush", 50)
    assert found.recall > 75
    assert found.overreach < 5
