import gzip
import tarfile
import zipfile

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from ctsat.host import api

SPICE = "Title: ct.asc\nDate: today\nPlotname: Transient Analysis\nBinary:\n"


def workbook(path):
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("xl/workbook.xml", "<workbook/>")


def tar(path):
    with tarfile.open(path, "w") as file:
        file.addfile(tarfile.TarInfo("x.cfg"))


@pytest.mark.parametrize(
    ("name", "make", "words"),
    [
        ("x.mat", lambda path: savemat(path, {"i": np.ones(9)}), "MATLAB.*writematrix"),
        ("x.csv", lambda path: savemat(path, {"i": np.ones(9)}, appendmat=False), "MATLAB"),
        ("x.wav", lambda path: wavfile.write(path, 4000, np.ones(9, np.int16)), "sound file"),
        ("x.npy", lambda path: np.save(path, np.ones(9)), "numpy"),
        ("x.xlsx", workbook, "workbook.*CSV"),
        ("x.tar", tar, "tar archive.*unpack"),
        ("x.pcap.gz", gzip.compress(b"frames", mtime=0), "compressed.*unpack"),
        ("x.raw", SPICE.encode("utf-16-le") + bytes(80), "SPICE.*Export"),
        ("x.raw", SPICE.encode(), "SPICE"),
        ("x.txt", b"\nFEEDER 1   Date: 04/15/24   Time: 18:18:08.455\n\nFID=SEL-321\n 1 2 3\n 4 5 6\n", "SEL.*CEV R"),
        ("x.pl4", bytes(range(200)), "ATP"),
        ("x.bin", bytes(range(200)), "not text"),
    ],
)
def test_known_formats_are_refused_by_name(tmp_path, name, make, words):
    path = tmp_path / name
    path.write_bytes(make) if isinstance(make, bytes) else make(path)
    with pytest.raises(api.Refusal, match=f"this is .*{words}"):
        api.read(path)


def test_a_table_is_read_whatever_its_suffix(tmp_path):
    (tmp_path / "x.xls").write_text("time\tIA\n0\t1\n0.001\t2\n")
    assert api.read(tmp_path / "x.xls").channels[0].values.tolist() == [1, 2]
