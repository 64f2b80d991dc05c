import numpy as np
import pytest

from ctsat.host import api
from ctsat.host.archive.discover import survey
from support.records import sine

TIME, WAVE = sine(2000, 0.05)


@pytest.fixture
def run(tmp_path):
    """Twelve channels, the kth being k times the wave."""
    lines = [
        f'PGB({k})  Output  Desc="I{k}"  Group="Bay {k % 2}"  Max=2.0  Min=-2.0  Units="kA"\n' for k in range(1, 13)
    ]
    (tmp_path / "x.inf").write_text("".join(lines))
    for part, numbers in (("01", range(1, 11)), ("02", (11, 12))):
        np.savetxt(
            tmp_path / f"x_{part}.out", np.column_stack([TIME, *(k * WAVE for k in numbers)]), header=" ", comments=""
        )
    return tmp_path


@pytest.mark.parametrize("name", ["x.inf", "x_01.out", "x_02.out"])
def test_any_file_of_a_run_names_all_of_it(run, name):
    recording = api.read(run / name)
    assert [(each.name, each.unit, each.circuit) for each in recording.channels] == [
        (f"I{k}", "kA", f"Bay {k % 2}") for k in range(1, 13)
    ]
    assert np.allclose([each.values for each in recording.channels], np.outer(range(1, 13), WAVE))
    assert (recording.stretches[0].rate, recording.warnings) == (2000, ())
    found = survey([run], run / "out")
    assert (found.records, found.passed_over) == ([run / "x_01.out"], [])


def test_uneven_steps_are_resampled(run):
    (run / "x_01.out").unlink()
    time = np.cumsum(np.random.default_rng(0).uniform(1e-4, 2e-4, 300))
    np.savetxt(run / "x_02.out", np.column_stack([time, time, time]))
    recording = api.read(run / "x.inf")
    assert np.allclose(recording.channels[0].values, time[0] + np.arange(len(recording.time)) * 1e-4)


def test_what_is_missing_is_said(run):
    (run / "x_01.out").unlink()
    (run / "x.inf").write_text((run / "x.inf").read_text().replace("kA", ""))
    recording = api.read(run / "x_02.out")
    assert [each.name for each in recording.channels] == ["I11", "I12"]
    assert "10 of the channels" in recording.warnings[0]
    assert "give kA" in recording.warnings[1]
    (run / "x.inf").unlink()
    assert "x.inf, which is missing" in api.read(run / "x_02.out").warnings[0]


@pytest.mark.parametrize(
    ("columns", "cause"), [([TIME, WAVE], "1 channels beside"), ([2 * TIME, WAVE, WAVE], "its times")]
)
def test_files_of_another_run_are_refused(run, columns, cause):
    np.savetxt(run / "x_02.out", np.column_stack(columns))
    with pytest.raises(api.Refusal, match=cause):
        api.read(run / "x_01.out")


def test_a_unit_may_stand_in_brackets(run):
    (run / "x.inf").write_text((run / "x.inf").read_text().replace('"kA"', '"[kA]"'))
    assert {each.unit for each in api.read(run / "x.inf").channels} == {"kA"}
