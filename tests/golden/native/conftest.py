import pytest


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    """So that every test compiles what it tests, and leaves nothing in the user's cache."""
    monkeypatch.setenv("CTSAT_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("CTSAT_INTERPRET", raising=False)
    return tmp_path / "cache"
