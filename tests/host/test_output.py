import errno

import pytest

from ctsat.host.api import Refusal
from ctsat.host.output import Outputs


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_files_appear_together_at_the_end(tmp_path):
    with Outputs() as outputs:
        outputs.write_text(tmp_path / "new" / "a", "1")
        outputs.path(tmp_path / "new" / "b").write_text("2")
        assert not (tmp_path / "new" / "a").exists()
    assert contents(tmp_path / "new") == {"a": "1", "b": "2"}


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_a_failure_leaves_what_was_there(tmp_path, error):
    (tmp_path / "a").write_text("old")
    with pytest.raises(error), Outputs() as outputs:
        outputs.write_text(tmp_path / "a", "new")
        outputs.write_text(tmp_path / "b", "new")
        raise error
    assert contents(tmp_path) == {"a": "old"}


def test_a_full_disk_is_refused_with_the_name_of_the_output(tmp_path):
    with pytest.raises(Refusal, match=r"b\.csv: cannot be written: No space"), Outputs() as outputs:
        outputs.write_text(tmp_path / "a.csv", "fits")
        outputs.path(tmp_path / "b.csv")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_an_input_is_safe_under_any_name(tmp_path, link):
    (tmp_path / "input").write_text("precious")
    getattr(tmp_path / "alias", link)(tmp_path / "input")
    with pytest.raises(Refusal, match="overwrite an input"), Outputs([tmp_path / "alias"]) as outputs:
        outputs.write_text(tmp_path / "input", "")


@pytest.mark.parametrize(("name", "message"), [("file/a", "not a folder"), (".", "not an ordinary file")])
def test_impossible_targets(tmp_path, name, message):
    (tmp_path / "file").touch()
    with pytest.raises(Refusal, match=message), Outputs() as outputs:
        outputs.path(tmp_path / name)
