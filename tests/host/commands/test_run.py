import struct
import subprocess
import sys
from itertools import takewhile
from xml.etree import ElementTree

import comtrade
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from vcd.reader import TokenKind, tokenize

from ctsat.host.analysis import analyse
from support.records import CT_TEXT, GIVEN, ctsat, fault, load_csv, load_json, save_csv, save_fault, save_pair, sine


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_fault(tmp_path / "x.csv")
    (tmp_path / "ct").mkdir()
    (tmp_path / "ct" / "x.toml").write_text(CT_TEXT)


def test_columns_table_and_json(tmp_path, capsys):
    out = ctsat(capsys, "run", "x.csv", "--channel", "IB", "--channel", 1, "--out", "out").out
    columns, document = load_csv(tmp_path / "out/x.csv"), load_json(tmp_path / "out/x.json")
    parts = ("", ".compensated", ".saturated", ".rms", ".angle")
    assert list(columns) == [
        "time",
        *(name + part for name in ("IB", "IA") for part in parts),
        "IB.status",
        "IA.status",
    ]
    time, secondary, _ = fault()
    assert_array_equal([columns["time"], columns["IA"], columns["IB.compensated"]], [time, secondary, sine()[1]])
    assert set(columns["IA.saturated"]) == {0, 1}
    assert (document["format_version"], document["frequency"]) == (1, {"value": 50, "source": "signal"})
    assert 0 <= document["delay_samples"] <= 4
    first = time[columns["IA.saturated"].argmax()]
    assert document["channels"][1]["intervals"][0][0] == first
    assert f"IA saturated at {first:.4f}-" in out
    assert "rated 5 A (signal), full scale 500 A (default)" in out


@pytest.mark.parametrize("method", ["auto", "ar", "snlls"])
def test_both_engines_write_identical_files(tmp_path, capsys, method):
    time, secondary, _ = fault(9600, 0.13)
    secondary[50] = np.nan
    save_csv(tmp_path / "x.csv", time, IA=secondary)
    for engine in ("golden", "rtl"):
        ctsat(capsys, "run", "x.csv", "--method", method, "--ct", "ct", "--engine", engine, "--out", engine)
    assert load_csv(tmp_path / "rtl/x.csv")["IA.saturated"].any()
    for name in ("x.csv", "x.json"):
        assert (tmp_path / "golden" / name).read_bytes() == (tmp_path / "rtl" / name).read_bytes()


def test_comtrade_output_opens_in_another_reader(tmp_path, capsys):
    ctsat(capsys, "run", "x.csv", "--channel", "IA", "--out", "out")
    ctsat(capsys, "run", "x.csv", "--channel", "IA", "--out", "out", "--format", "comtrade")
    columns, theirs = load_csv(tmp_path / "out/x.csv"), comtrade.load("out/x.cfg", use_double_precision=True)
    assert theirs.analog_channel_ids == ["IA", "IB", "IA.compensated"]
    assert theirs.status_channel_ids == ["IA.saturated", "IA.rebuilt", "IA.unsure", "IA.unanalysed"]
    assert_allclose(theirs.analog, [columns["IA"], sine()[1], columns["IA.compensated"]], atol=1e-6)
    assert_array_equal(theirs.status[0], columns["IA.saturated"])


def test_plots_show_names_as_text(tmp_path, capsys):
    name = r"$\frac{$ <b>电流"
    save_csv(tmp_path / "x.csv", fault()[0], **{name: fault()[1]})
    ctsat(capsys, "run", "x.csv", "--out", "out", "--plot")
    ctsat(capsys, "run", "x.csv", "--out", "out", "--plot", "picture.svg")
    png = (tmp_path / "out/x.png").read_bytes()
    assert (png[1:4], struct.unpack(">I", png[16:20])) == (b"PNG", (1440,))
    assert name in "".join(ElementTree.parse(tmp_path / "picture.svg").getroot().itertext())


@pytest.mark.slow
def test_waveforms_cover_the_first_flag(tmp_path, capsys):
    ctsat(capsys, "run", "x.csv", "--out", "out", "--vcd")
    document = load_json(tmp_path / "out/x.json")
    assert (
        document["vcd"]["first_sample_in"]
        < document["channels"][0]["intervals"][0][0]
        < document["vcd"]["last_sample_in"]
    )
    with (tmp_path / "out/x.vcd").open("rb") as file:
        tokens = tokenize(file)
        header = list(takewhile(lambda token: token.kind is not TokenKind.ENDDEFINITIONS, tokens))
        code = next(
            t.var.id_code for t in header if t.kind is TokenKind.VAR and t.var.reference == "results__payload.measured"
        )
        changes = [t.data.value for t in tokens if t.kind is TokenKind.CHANGE_VECTOR and t.data.id_code == code]
    first_flagged = fault()[1][round(document["vcd"]["event"] * 4000)]
    assert round(first_flagged / 500 * 2**17) % 2**18 in changes


def test_spooling_a_long_record_changes_nothing(tmp_path, capsys, monkeypatch):
    ctsat(capsys, "run", "x.csv", "--out", "kept")
    monkeypatch.setattr(analyse, "SPOOL_VALUES", 0)
    monkeypatch.setattr(analyse, "BLOCK_VALUES", 1)
    ctsat(capsys, "run", "x.csv", "--out", "spooled")
    for name in ("x.csv", "x.json"):
        assert (tmp_path / "kept" / name).read_bytes() == (tmp_path / "spooled" / name).read_bytes()


def test_a_record_too_short_to_analyse_passes_through(tmp_path, capsys):
    ran = ctsat(capsys, "run", save_pair(tmp_path / "short"), "--out", "out", "--plot", "--report")
    assert load_csv(tmp_path / "out/x.csv")["IA.compensated"].tolist() == [2, 3, -2, 5]
    assert "not analysed" in ran.out
    assert "4 of 4 rows pass through" in ran.err


def test_milliseconds_without_a_unit_are_not_taken_for_seconds(tmp_path, capsys):
    save_csv(tmp_path / "x.csv", 1000 * fault()[0], IA=fault()[1])
    assert "--time-unit" in ctsat(capsys, "run", "x.csv", "--out", "out", status=2).err
    ctsat(capsys, "run", "x.csv", "--out", "out", "--time-unit", "ms")
    assert load_json(tmp_path / "out/x.json")["rates"][0]["rate"] == 4000


def test_primary_values_need_a_ratio_to_meet_a_ct_file(tmp_path, capsys):
    words = ("run", "x.csv", "--channel", 1, "--method", "snlls", "--ct", "ct", "--out")
    ctsat(capsys, *words, "secondary", *GIVEN)
    save_csv(tmp_path / "x.csv", fault()[0], IA=200 * fault()[1])
    assert "--ratio" in ctsat(capsys, *words, "refused", status=2).err
    ctsat(capsys, *words, "flag", "--ratio", "1000:5")
    (tmp_path / "ct" / "x.toml").write_text(CT_TEXT + 'ratio = "1000:5"')
    ctsat(capsys, *words, "file")
    ctsat(capsys, "convert", "x.csv", "x.cfg")  # which must say one side or the other, and says secondary
    ctsat(capsys, "run", "x.cfg", *words[2:], "converted")
    expected = 200 * load_csv(tmp_path / "secondary/x.csv")["IA.compensated"]
    for folder in ("flag", "file", "converted"):
        assert_allclose(load_csv(tmp_path / folder / "x.csv")["IA.compensated"], expected, atol=100)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.cfg --out out", "absent.cfg: no such file"),
        ("x.csv --out out --channel IC", "no channel 'IC'"),
        ("x.csv --out out --method snlls", "needs a CT file"),
        ("x.csv --out out --method snlls --ct absent.toml", "absent.toml: no such file"),
        ("x.csv --out out --method snlls --ct .", "x.toml: no such file"),
        ("x.csv --out out --frequency -50", "frequency must be"),
        ("x.csv --out out --snlls-window 3", "window must be"),
        ("x.csv --out out --jobs 0", "--jobs"),
        ("x.csv --out out --plot x.jpg", "--plot"),
        ("x.csv --out out --vcd-at 7", "outside the record"),
        ("x.csv --out .", "overwrite an input"),
        ("x.csv --out x.csv", "must name a folder"),
        ("ct --out out", "no .cfg"),
    ],
)
def test_a_refusal_is_plain_and_writes_nothing(tmp_path, capsys, words, message):
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert message in ctsat(capsys, "run", *words.split(), status=2).err
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize("name", ["x.csv", "x.json", "x.html"])
def test_beside_the_input_only_earlier_results_are_replaced(tmp_path, capsys, name):
    words, mine = ("run", save_pair(tmp_path / "in"), "--out", "in"), tmp_path / "in" / name
    mine.write_text("mine")
    assert f"{name}: it is no result" in ctsat(capsys, *words, "--report", status=2).err
    assert mine.read_text() == "mine"
    mine.unlink()
    for extras in (["--report"], [], ["--report"]):
        ctsat(capsys, *words, *extras)


def test_help_loads_no_heavy_library():
    script = (
        "import sys, ctsat.host.commands.run; print(*{'numba', 'scipy', 'matplotlib', 'amaranth'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"
