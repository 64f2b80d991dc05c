import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ctsat.host.api import Refusal, read
from ctsat.host.records import text as text_module
from ctsat.host.records.units import current_channels

BODY = "0.000,1.5,-2\n0.001,1250.25,3\n0.002,-0.125,4\n0.003,7,-5.5\n"
CLEAN = "time,IA,IB\n" + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
IN_MS = "0,1.5,-2\n1,1250.25,3\n2,-0.125,4\n3,7,-5.5\n"
NO_TIME = "1.5,-2\n1250.25,3\n-0.125,4\n7,-5.5\n"


def load(folder, content, **options):
    (folder / "x.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read(folder / "x.csv", **options)


def each_line(form, text=BODY):
    return "".join(form.format(*line.split(","), k=k) + "\n" for k, line in enumerate(text.splitlines()))


def check(recording, names=("IA", "IB")):
    assert_allclose(recording.time, [0, 0.001, 0.002, 0.003], atol=1e-12)
    assert [each.values.tolist() for each in recording.channels] == [[1.5, 1250.25, -0.125, 7], [-2, 3, 4, -5.5]]
    assert tuple(each.name for each in recording.channels) == names


ORDINARY = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", "  "),
    "decimal commas in quotes": each_line('"{}","{}","{}"', CLEAN).replace(".", ","),
    "thousands points": EUROPEAN.replace("1250", "1.250"),
    "thousands spaces": EUROPEAN.replace("1250", "1\u202f250"),
    "thousands commas": CLEAN.replace("1250.25", '"1,250.25"'),
    "sep line": "sep=;\n" + EUROPEAN,
    "titles": "Feeder 7, March\n2024,,\nRate,1000\n\n" + CLEAN,
    "units row": "time,IA,IB\nms,A,A\n" + IN_MS,
    "units in brackets": "Time [ms],IA (A),IB [A]\n" + IN_MS,
    "units after strokes": "t/ms,IA / A,IB/A\n" + IN_MS,
    "unit in the name": "time_ms,IA,IB\n" + IN_MS,
    "microseconds": ("Zeit (µs),IA,IB\n" + each_line("{k}000,{1},{2}")).encode("cp1252"),
    "russian": ("Время, мс;IA;IB\n" + IN_MS.replace(",", ";")).encode("cp1251"),
    "spaces": CLEAN.replace(",", " , "),
    "aligned columns": "# time (s)   IA   IB\n" + BODY.replace(",", "   "),
    "numpy header": "# " + CLEAN,
    "comments": "# made by a script\ntime,IA,IB\n" + BODY.replace("0.002", "# trigger\n0.002"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "empty rows": CLEAN.replace("0.002", ",,\n \n0.002") + ",,\n",
    "minus sign": CLEAN.replace("-", "\u2212"),
    "row numbers": ",time,IA,IB\n" + each_line("{k},{},{},{}"),
    "time last": "IA,IB,time\n" + each_line("{1},{2},{0}"),
    "time of day": "time,IA,IB\n" + each_line("2024-03-01 10:59:59.00{k},{1},{2}"),
    "scope with a step": "X,IA,IB,Start,Increment,\nSequence,Volt,Volt,0,1e-3\n" + IN_MS.replace("\n", ",\n"),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_reads_as_a_clean_one(tmp_path, name):
    recording = load(tmp_path, ORDINARY[name])
    check(recording)
    assert recording.warnings == ()


@pytest.mark.parametrize(
    ("content", "options", "names"),
    [
        (BODY, {}, ("channel 1", "channel 2")),
        (NO_TIME, {"rate": 1000}, ("channel 1", "channel 2")),
        ("IA,IB\n" + NO_TIME, {"rate": 1000}, ("IA", "IB")),
        ("T1,x\n" + NO_TIME, {"rate": 1000}, ("T1", "x")),
        ("sample,IA,IB\n" + IN_MS, {"rate": 1000}, ("IA", "IB")),
        ("time,IA,IB\n" + IN_MS, {"time_unit": "ms"}, ("IA", "IB")),
        ("x-axis,1,2\nsecond,Volt,Volt\n" + BODY, {}, ("1", "2")),
        ("time,I (A),I (B)\n" + BODY, {}, ("I (A)", "I (B)")),
        ('time,"a,b",\'=1+1\n' + BODY, {}, ("a,b", "=1+1")),
        ("Record Length,4,,0,1.5,-2\n" + each_line(",,,{},{},{}").split("\n", 1)[1], {}, ("channel 1", "channel 2")),
    ],
)
def test_headers_and_options(tmp_path, content, options, names):
    check(load(tmp_path, content, **options), names)


@pytest.mark.parametrize(
    "content",
    [
        "1,5\n-0,25\n",
        "Strom, A\n1,50\n2,05\n-0,25\n",
        ",1.5\n,-0.25\n",
        "n;IA\n" + "".join(f"{k};0\n" for k in range(600)) + "600;-0,25\n",
    ],
    ids=["no header", "comma in the header", "empty first column", "whole numbers at first"],
)
def test_one_column_is_not_taken_for_two(tmp_path, content):
    assert [each.values[-1] for each in load(tmp_path, content, rate=1000).channels] == [-0.25]


def test_one_column_with_decimal_commas_and_an_empty_cell(tmp_path):
    recording = load(tmp_path, "IA\n1,5\n-2,25\n\n3\n" + "4,5\n" * 9, rate=1000)
    assert_array_equal(recording.channels[0].values[:5], [1.5, -2.25, np.nan, 3, 4.5])


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#N/A", "inf", "9.9e37"])
@pytest.mark.parametrize(("old", "row"), [("1.5", 0), ("-0.125", 2)])
def test_missing_samples(tmp_path, cell, old, row):
    values = load(tmp_path, CLEAN.replace(old, cell)).channels[0].values
    assert np.isnan(values).tolist() == [k == row for k in range(4)]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + "0.004,8", "line 6 has 2 cells"),
        (
            "Datum;Zeit;IA;IB\n" + each_line("D;10:00:0{};{};{}").replace(".", ",").replace("D", "01.02.2024"),
            "left out: Datum",
        ),
        (CLEAN + "Total,1,2\nEnd\n", "line 6 has 'Total'"),
        ("time,note,IA,IB\n" + each_line("{},ok,{},{}"), "left out: note"),
    ],
)
def test_what_is_left_out_is_said(tmp_path, content, warning):
    recording = load(tmp_path, content)
    check(recording)
    assert warning in recording.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,IA\n", "no rows of numbers"),
        ("IA,IB\n" + NO_TIME, "--rate"),
        ("time,IA,IB\n" + each_line("{} sec,{},{}"), r"\(time holds text\).*--rate"),
        ("time (cycles),IA,IB\n" + BODY, "--time-unit"),
        ("time\tIA\n1\t1,234\n2\t2,345\n3\t3,456\n", "--decimal"),
        (CLEAN.replace("-0.125", "oops"), "line 4 has 'oops'"),
        (CLEAN.replace("1.5", "1.5 A"), "line 2 has '1.5 A'"),
        (CLEAN.replace("0.000", "#VALUE!"), "line 2 has '#VALUE!'"),
        (CLEAN.replace("0.002", "#VALUE!"), "line 4 has '#VALUE!'"),
        (CLEAN.replace("0.000", "about 0"), "line 2"),
        (CLEAN.replace("0.000", "NaN"), "row 1 .* has no time"),
        (CLEAN.replace("0.000", ""), "row 1 .* has no time"),
        (CLEAN.replace("1250.25", "1,250.25"), "line 3 has 4 cells"),
        (CLEAN.replace("1.5", "1,5"), "line 2 has 4 cells"),
        ("time,IA,IB\n0,000,1,5,2,5\n0,001,1,5,2,5\n", "header names 3"),
        ("time,IA,IB\nmin,A,A\n" + BODY, "--time-unit"),
        (CLEAN + CLEAN, "line 6 has 'time'"),
        (EUROPEAN.replace("-0,125", "-0.125"), "line 4 has '-0.125'"),
        (b"PK\x03\x04 and so on", "workbook"),
        (bytes(range(256)), "not text"),
        ("1," * 5000 + "1\n", "over the limit"),
        ("1" * 3_000_000, "longer than the limit"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_an_ambiguous_or_broken_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(Refusal, match=rf"x\.csv: .*{message}"):
        load(tmp_path, content)


def test_the_decimal_mark_can_be_stated(tmp_path):
    content = "time\tIA\n1\t1,234\n2\t2,345\n3\t3,456\n"
    assert [load(tmp_path, content, decimal=mark).channels[0].values[0] for mark in ",."] == [1.234, 1234]


def test_rows_and_line_numbers_carry_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(text_module, "BLOCK_CHARACTERS", 500)
    lines = ["time,IA"] + [f"{k / 1000},{'' if k == 700 else 1 if k > 100 else 1.0000001}" for k in range(1000)]
    values = load(tmp_path, "\n".join(lines)).channels[0].values
    assert (len(values), np.flatnonzero(np.isnan(values)).tolist()) == (1000, [700])
    lines[900] = "0.9,x"
    with pytest.raises(Refusal, match="line 901 "):
        load(tmp_path, "\n".join(lines))


@pytest.mark.parametrize(
    ("header", "currents"),
    [
        ("Ua,Ia", [1]),
        ("x [kV],y [kA]", [1]),
        ("left,right", [0, 1]),
        ("VA,CH2", [1]),
        ("IA,IA.rms", [0]),
        ("Trip,IL1", [1]),
        ("Ia_prim,IaSec", [0, 1]),
        ("Index,Iabc_1", [1]),
    ],
)
def test_which_columns_are_currents(tmp_path, header, currents):
    assert current_channels(load(tmp_path, f"time,{header}\n{BODY}").channels) == currents
