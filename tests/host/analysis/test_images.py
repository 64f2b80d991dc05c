import pytest

from ctsat.host.analysis import images
from ctsat.spec.bay import lone_channels
from ctsat.spec.image import configure_bay
from ctsat.spec.settings import Settings

BAY = lone_channels(Settings(4000, method="ar"))
in_a_new_process = images.image_for.__wrapped__


@pytest.fixture
def compiled(monkeypatch, tmp_path):
    calls = []
    monkeypatch.setenv("CTSAT_CACHE", str(tmp_path))
    monkeypatch.setattr(images, "configure_bay", lambda bay: calls.append(bay) or configure_bay(bay))
    return calls


def test_an_image_is_compiled_once_until_its_settings_or_the_compiler_change(compiled, monkeypatch):
    assert in_a_new_process(BAY).writes == in_a_new_process(BAY).writes == configure_bay(BAY).writes
    assert len(compiled) == 1
    in_a_new_process(lone_channels(Settings(4000, method="ar", clip_level=400)))
    monkeypatch.setattr(images, "_compiler", lambda: b"another")
    in_a_new_process(BAY)
    assert len(compiled) == 3


def test_a_damaged_or_unwritable_cache_only_costs_time(compiled, monkeypatch, tmp_path):
    in_a_new_process(BAY)
    (file,) = (tmp_path / "images").iterdir()
    stored = file.read_bytes()
    for damaged in (b"", stored[:-9], stored[:500] + b"x" + stored[501:]):
        file.write_bytes(damaged)
        assert in_a_new_process(BAY).writes == configure_bay(BAY).writes
    monkeypatch.setenv("CTSAT_CACHE", str(file))
    assert in_a_new_process(BAY).writes == configure_bay(BAY).writes
    assert len(compiled) == 5
