import pytest

from ctsat.host.bench.learning import table


def medians(count):
    made = table(count, seed=1)
    assert f"from 0 of {2 * count} records that do not" in made.note
    return {row[0]: float(row[2].split()[0]) for row in made.rows}


def test_a_few_cases():
    assert medians(3)["Both ways"] < 5


@pytest.mark.slow
def test_the_knee_on_five_kinds_of_core():
    found = medians(60)
    assert found["Either"] < 15
    assert max(found["Both ways"], found["One way, remanence given"]) < 5
