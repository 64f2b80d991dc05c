from pathlib import Path

from ctsat.host.export import notice


def test_the_licence_is_found_behind_a_clone_s_egg_info(tmp_path, monkeypatch):
    (tmp_path / "ctsat.egg-info").mkdir()
    (tmp_path / "ctsat.egg-info" / "PKG-INFO").write_text("Name: ctsat\nVersion: 0.1.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert notice.licence() == (Path(__file__).parents[3] / "LICENSE").read_text()
