import contextlib
import random
import tempfile
import zipfile

import pytest

from ctsat.host import api
from ctsat.host.archive.discover import survey
from ctsat.host.records import zipped
from ctsat.host.records.read import source_digest
from support.records import ROWS, VALUES, config_text

PAIR = {"bay 1/x.CFG": config_text(), "bay 1/X.dat": ROWS, "bay 1/x.hdr": "notes"}
TABLE = "time,IB\n0,7\n0.001,8\n"


def pack(path, files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as file:
        for name, text in files.items():
            file.writestr(name, text, method)
    return path


def test_a_zip_of_one_record_is_that_record(tmp_path):
    path = pack(tmp_path / "r.ZIP", PAIR | {"__MACOSX/bay 1/._x.CFG": "?", "settings.txt": "CTR=240"})
    recording = api.read(path)
    assert (recording.channels[0].values.tolist(), recording.files, recording.label) == (VALUES, (path,), str(path))
    assert recording.warnings == ("other files in the zip were not read: settings.txt",)
    (tmp_path / "link.csv").symlink_to(path)
    with pytest.raises(api.Refusal, match="overwrite an input"):
        api.write(tmp_path / "link.csv", recording)


def test_one_of_several_is_named_as_in_a_folder(tmp_path):
    path = pack(
        tmp_path / "r.zip", PAIR | {"y.csv": TABLE, "p_01.out": "0 1\n.001 2\n", "p.inf": 'PGB(1) Desc="Ia" Units="kA"'}
    )
    with pytest.raises(api.Refusal, match=r"3 records; name one, as in .*r.zip/bay 1/x.CFG"):
        api.read(path)
    assert api.read(path / "bay 1/X.dat").source == path / "bay 1/x.CFG"
    assert api.read(path / "y.csv").channels[0].values.tolist() == [7, 8]
    assert api.read(path / "p_01.out").channels[0].unit == "kA"
    with pytest.raises(api.Refusal, match="no such record"):
        api.read(path / "z.csv")


def test_a_folder_is_searched_into_its_zips_and_the_rest_is_named(tmp_path):
    one, two = pack(tmp_path / "a.zip", PAIR), pack(tmp_path / "b.zip", PAIR | {"y.csv": TABLE, "inner.zip": "PK"})
    papers = pack(tmp_path / "c.zip", {"manual.pdf": "%PDF-"})
    (tmp_path / "d.mat").write_text("MATLAB")
    found = survey([tmp_path, two / "bay 1/X.dat"], tmp_path / "out")
    assert found.records == [one, two / "bay 1/x.CFG", two / "y.csv"]
    assert found.passed_over == [two / "inner.zip", papers, tmp_path / "d.mat"]
    assert "d.mat" in found.note


def test_a_records_digest_follows_its_own_files(tmp_path):
    def digest(changes):
        return source_digest(pack(tmp_path / "r.zip", PAIR | {"y.csv": TABLE} | changes) / "bay 1/x.CFG")

    assert digest({}) == digest({"y.csv": TABLE * 2}) != digest({"bay 1/X.dat": ROWS.replace("8", "9")})


def test_a_large_zip_that_is_kept_open_is_seen_to_change(tmp_path, monkeypatch):
    monkeypatch.setattr(zipped, "_LARGEST_REOPENED", 0)
    for table, values in ((TABLE, [7, 8]), (TABLE + "0.002,9\n", [7, 8, 9])):
        path = pack(tmp_path / "r.zip", PAIR | {"y.csv": table})
        assert api.read(path / "y.csv").channels[0].values.tolist() == values
        assert api.read(path / "bay 1/x.CFG").channels[0].values.tolist() == VALUES


def test_names_cannot_lead_out_and_nothing_is_left_behind(tmp_path, monkeypatch):
    (scratch := tmp_path / "deep" / "scratch").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    path = pack(tmp_path / "r.zip", {"../../y.csv": TABLE, "..\\z.csv": "words"})
    assert api.read(path / "y.csv").channels[0].name == "IB"
    with pytest.raises(api.Refusal) as refusal:
        api.read(path / "z.csv")
    assert str(refusal.value).startswith(f"{path / 'z.csv'}: there are no rows")
    assert [each for each in tmp_path.rglob("*") if each.is_file()] == [path]


def test_limits_hold_for_what_is_unpacked(tmp_path, monkeypatch):
    with pytest.raises(api.Refusal, match=r"x.CFG: 5,000,000 bytes unpacked is over the limit"):
        api.read(pack(tmp_path / "r.zip", PAIR | {"bay 1/x.CFG": " " * 5_000_000}))
    monkeypatch.setattr(zipped, "MAX_FILE_BYTES", len(config_text() + ROWS) - 1)
    with pytest.raises(api.Refusal, match=r"X.dat: .* over the limit"):
        api.read(pack(tmp_path / "r.zip", PAIR))


def test_damage_and_passwords_are_refused(tmp_path):
    path = pack(tmp_path / "r.zip", {"y.csv": TABLE}, zipfile.ZIP_STORED)
    whole = path.read_bytes()
    flags = whole.index(b"PK\1\2") + 8
    for content, cause in (
        (whole.replace(b"0,7", b"0,9"), "CRC"),
        (whole[:-30], "cannot be unpacked"),
        (whole[:flags] + b"\1" + whole[flags + 1 :], "password"),
    ):
        path.write_bytes(content)
        with pytest.raises(api.Refusal, match=cause):
            api.read(path)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_damaged_zip_is_read_right_or_refused(tmp_path, method):
    path = pack(tmp_path / "r.zip", {zipfile.ZipInfo(name): text for name, text in PAIR.items()}, method)
    whole, chance, survived = path.read_bytes(), random.Random(method), 0
    for at in range(method % 3, len(whole), 3):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ chance.randrange(1, 256)]) + whole[at + 1 :])
        with contextlib.suppress(api.Refusal):
            assert api.read(path).channels[0].values.tolist() == VALUES
            survived += 1
    assert 0 < survived < len(whole) // 3
