"""Tables as oscilloscopes and simulators lay them out."""

import numpy as np
import pytest

from ctsat.host import api
from ctsat.host.records.units import current_channels
from support.records import sine

TIME, WAVE = sine(2000, 0.05)
ROWS = list(zip(TIME, WAVE, strict=True))


def read(tmp_path, lines, **options):
    (tmp_path / "x.csv").write_text("\r\n".join(lines) + "\r\n", encoding="utf-8")
    return api.read(tmp_path / "x.csv", **options)


def check(recording, *named):
    """The last channel is the wave."""
    assert [(each.name, each.unit) for each in recording.channels] == list(named)
    assert np.allclose(recording.time, TIME)
    assert np.array_equal(recording.channels[-1].values, WAVE)


def beside(source, unit, rows=ROWS, form="Y"):
    settings = [
        "Record Length,100,Points",
        "Sample Interval,5e-4,s",
        ",,",
        f"Source,{source},",
        f"Vertical Units,{unit},",
        f"Pt Fmt,{form},",
    ]
    return [f"{(settings[k : k + 1] or [',,'])[0]}, {time}, {value}," for k, (time, value) in enumerate(rows)]


def test_settings_to_the_left_name_the_channel(tmp_path):
    check(read(tmp_path, beside("CH1", "V")), ("CH1", "V"))
    check(
        read(tmp_path, map(str.__add__, beside("CH1", "V"), [*map(",".__add__, beside("CH3", "A"))])),
        ("CH1", "V"),
        ("CH3", "A"),
    )


def test_channels_with_times_of_their_own_must_agree(tmp_path):
    check(read(tmp_path, ["time,U,time,I", *(f"{t},1,{t},{x}" for t, x in ROWS)]), ("U", ""), ("I", ""))
    with pytest.raises(api.Refusal, match="one time column"):
        read(tmp_path, ["time,U,time,I", *(f"{t},1,{2 * t},{x}" for t, x in ROWS)])


@pytest.mark.parametrize("rest", ["", ",,,"])
def test_settings_to_the_right_are_no_channels(tmp_path, rest):
    notes = [",,Burden,4.5", ",,Ratio,240", ",,Tested by,lab"]
    lines = ["time,IA,,Setting,Value", *(f"{t},{x}{(notes[k : k + 1] or [rest])[0]}" for k, (t, x) in enumerate(ROWS))]
    recording = read(tmp_path, lines)
    check(recording, ("IA", ""))
    assert recording.warnings == ("columns of text were left out: number 4",)


def test_separators_at_the_lines_ends_and_odd_spaces_change_nothing(tmp_path):
    check(read(tmp_path, [line.replace("l U", "l\u00a0U") for line in beside("CH1", "V")]), ("CH1", "V"))
    lines = ["TraceName,CH1,CH2,", "VUnit,V,A,", "SampleRate,2000,2000,", *(f",{-x},{x}," for x in WAVE)]
    check(read(tmp_path, lines), ("CH1", "V"), ("CH2", "A"))


@pytest.mark.parametrize("timed", [False, True])
def test_labelled_rows_give_names_units_and_the_step(tmp_path, timed):
    header = [
        '"BlockNumber",1,1',
        '"TraceName","CH1","CH2"',
        '"BlockSize",100,100',
        '"VUnit","V","A"',
        '"HResolution",5E-04,5E-04',
        '"HOffset",0,0',
    ]
    check(read(tmp_path, [*header, *(f"{t if timed else ''},{-x},{x}" for t, x in ROWS)]), ("CH1", "V"), ("CH2", "A"))


@pytest.mark.parametrize(
    "units", ["Vertical Units,V,A", "Vertical Units,V,,Vertical Units,A", "Vertical Units,CH1:V,CH2:A"]
)
def test_a_row_of_units_above_the_names(tmp_path, units):
    lines = ["Model,X", units, "Probe,10,10", "TIME,CH1,CH2", *(f"{t},{-x},{x}" for t, x in ROWS)]
    check(read(tmp_path, lines), ("CH1", "V"), ("CH2", "A"))


def test_time_may_be_any_column_that_rises(tmp_path):
    check(read(tmp_path, [f"{-x},{t},{x}" for t, x in ROWS]), ("channel 1", ""), ("channel 2", ""))
    assert len(read(tmp_path, [f"{-x},{t},{x}" for t, x in ROWS], rate=100).channels) == 3


def test_over_range_is_missing(tmp_path):
    cells = {0: "∞", 50: "-∞"}
    recording = read(tmp_path, ["Time,A", "(s),(A)", "", *(f"{t},{cells.get(k, x)}" for k, (t, x) in enumerate(ROWS))])
    assert np.flatnonzero(np.isnan(recording.channels[0].values)).tolist() == [0, 50]
    assert "2 values are infinite or out of range" in recording.warnings[0]


@pytest.mark.parametrize(
    ("header", "named", "currents"),
    [
        ("V(a),V(in),I(La)", [("V(a)", "V"), ("V(in)", "V"), ("I(La)", "")], [2]),
        ("V(s),V(kV),I(A)", [("V(s)", "V"), ("V", "kV"), ("I", "A")], [2]),
        ("I(U),I(V),I(W)", [("I(U)", ""), ("I(V)", ""), ("I(W)", "")], [0, 1, 2]),
        ("IA (sec),IB (V),IC (A)", [("IA (sec)", ""), ("IB", "V"), ("IC", "A")], [0, 2]),
        ("2-VGERA,3-IGERAT,6-IN", None, [1, 2]),
        ("FeederIA,VLINEIA,IN", None, [0, 2]),
        ("Input,Torque,IN", None, [2]),
    ],
)
def test_names_units_and_currents(tmp_path, header, named, currents):
    recording = read(tmp_path, [f"time,{header}", *(f"{t},{x},{x},{x}" for t, x in ROWS)])
    check(recording, *(named or [(name, "") for name in header.split(",")]))
    assert current_channels(recording.channels) == currents


def test_an_envelope_is_refused_but_coarse_times_are_not(tmp_path):
    for lines in (
        ["in s,C1 in A", *(f"{t},{x + side}" for t, x in ROWS for side in (-0.1, 0.1))],
        beside("CH1", "V", form="ENV"),
    ):
        with pytest.raises(api.Refusal, match="minimum and a maximum"):
            read(tmp_path, lines)
    coarse = read(tmp_path, ["time,IA", *(f"{k // 2 / 1000},{x}" for k, x in enumerate(WAVE))])
    assert np.array_equal(coarse.channels[0].values, WAVE)


def test_a_stepped_simulation_is_refused(tmp_path):
    runs = [[f"Step Information: R={k}  (Run: {k}/2)", *(f"{t}\t{x}" for t, x in ROWS)] for k in (1, 2)]
    check(read(tmp_path, ["time\tI(R1)", *runs[0]]), ("I(R1)", ""))
    with pytest.raises(api.Refusal, match="line 103 begins another run"):
        read(tmp_path, ["time\tI(R1)", *runs[0], *runs[1]])


@pytest.mark.parametrize("header", [["时间（ms）,V（a）,IA（kA）"], ["时间,V（a）,IA", "【ms】,【V】,【kA】"]])
def test_units_in_full_width_brackets(tmp_path, header):
    check(read(tmp_path, [*header, *(f"{1000 * t},1,{x}" for t, x in ROWS)]), ("V（a）", "V"), ("IA", "kA"))


def test_a_numbered_time_column_is_known_by_its_name(tmp_path):
    lines = ["1-IA,2-Time", *(f"{x},{t}" for t, x in ROWS[:9])]
    assert np.array_equal(read(tmp_path, lines).time, TIME[:9])
    with pytest.raises(api.Refusal, match="row 10 of the numbers has no time"):
        read(tmp_path, [*lines, "0.5,", "0.6,0.005"])
