import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ctsat.host import api
from ctsat.host.flags import add_settings_flags, options_from
from ctsat.host.parser import Parser
from support.records import CT_TEXT, GIVEN, ctsat, fault, load_csv, load_json, save_csv
from support.sets import NAMES, earth_fault, recording

TIME, PHASES, _ = earth_fault()
AR = ("--method", "ar")


@pytest.fixture
def record(tmp_path):
    return save_csv(
        tmp_path / "x.csv", TIME, UA=PHASES[1], **dict(zip(NAMES, [*PHASES, -PHASES.sum(axis=0)], strict=True))
    )


def run(capsys, record, *flags, out="out"):
    ran = ctsat(capsys, "run", record, "--out", record.parent / out, *flags)
    return (
        ran,
        load_csv(record.parent / out / f"{record.stem}.csv"),
        load_json(record.parent / out / f"{record.stem}.json"),
    )


def test_a_set_is_shown_with_its_source_and_so_is_what_is_left_out(capsys, record):
    ran, _, result = run(capsys, record, *AR)
    assert "set 1: phases IA, IB, IC (names); IN is minus their sum (signal)" in ran.out and "left out: UA" in ran.out
    assert result["sets"][0]["residual_scale"] == {"value": -1, "source": "signal"}
    assert result["other_channels"] == [{"number": 1, "name": "UA", "unit": ""}]
    assert run(capsys, record, *AR, "--phases", "none")[2]["sets"] == []


def test_a_drafted_bay_file_gives_what_was_inferred(capsys, record):
    draft = record.with_name("bay.toml")
    assert "IN is minus their sum" in ctsat(capsys, "info", record, "--draft-bay", draft).out
    assert "never replaces" in ctsat(capsys, "info", record, "--draft-bay", draft, status=2).err
    (_, inferred, _), (ran, filed, result) = (
        run(capsys, record, *AR),
        run(capsys, record, *AR, "--bay", draft, out="filed"),
    )
    assert list(filed) == list(inferred) and not ran.err
    assert_array_equal(list(filed.values()), list(inferred.values()))
    assert result["sets"][0]["source"] == result["channels"][0]["rated_current"]["source"] == "given"


def test_a_draft_tells_channels_of_one_name_apart(capsys, tmp_path):
    header = {"primary": 600, "secondary": 5, "side": "secondary"}
    api.write(tmp_path / "x.cfg", recording(TIME, [*PHASES, *PHASES], NAMES[:3] * 2, **header))
    ctsat(capsys, "info", tmp_path / "x.cfg", "--draft-bay", tmp_path / "bay.toml")
    bay = api.read_bay(tmp_path / "bay.toml")
    assert [(each.recorded_as, each.ratio) for each in bay.channels] == [(k, (600, 5)) for k in range(1, 7)]
    analysis = api.analyse(api.read(tmp_path / "x.cfg"), (), api.Options("ar", bay=bay))
    assert [[phase.plan.number for phase in each.phases] for each in analysis.sets] == [[1, 2, 3], [4, 5, 6]]


def test_resume_notices_a_changed_bay_file_and_no_output_replaces_it(capsys, record):
    bay, text = record.with_name("bay.html"), 'format_version = 1\nmethod = "ar"\n[[channel]]\nname = "IA"\n'
    for more, done in (("", False), ("", True), ("clip_level = 60", False)):
        bay.write_text(text + more)
        assert ("already done" in run(capsys, record, "--bay", bay, "--resume")[0].out) == done
    ran = ctsat(capsys, "run", record, "--bay", bay, "--report", bay, "--out", record.parent / "out", status=2)
    assert "overwrite an input" in ran.err


def test_each_side_of_a_transformer_has_its_own_ct(capsys, tmp_path):
    time, current, _ = fault()
    record = save_csv(tmp_path / "x.csv", time, Ihigh=240 * current, Ilow=current)
    (tmp_path / "ct.toml").write_text(CT_TEXT)
    flags = ("--ct", f"Ihigh,2={tmp_path / 'ct.toml'}", "--ratio", "Ihigh=1200:5", "--rated-current", "Ilow=5")
    _, columns, _ = run(capsys, record, "--method", "snlls", *flags)
    assert columns["Ilow.saturated"].any()
    assert_allclose(columns["Ihigh.compensated"] / 240, columns["Ilow.compensated"], atol=0.5)


def test_a_derived_sum_in_comtrade(capsys, tmp_path):
    record = save_csv(tmp_path / "x.csv", TIME, **dict(zip(NAMES, PHASES, strict=False)))
    ctsat(capsys, "run", record, *AR, "--sum", "--format", "comtrade", "--out", tmp_path / "out")
    values = {each.name: each.values for each in api.read(tmp_path / "out" / "x.cfg").channels}
    assert_allclose(values["IA+IB+IC"], PHASES.sum(axis=0), atol=1e-4)
    assert_allclose(values["IA+IB+IC.compensated"], sum(values[f"{name}.compensated"] for name in NAMES[:3]), atol=0.01)


@pytest.mark.parametrize(("heading", "factor"), [("CH1 [V]", 0.01), ("CH1 [mV]", 10), ("CH1", 0.01)])
@pytest.mark.parametrize("scale", ["10mV/A", "CH1=100A/V"])
def test_a_probes_volts_give_what_its_amperes_would(capsys, tmp_path, heading, factor, scale):
    time, current, _ = fault()
    amperes = run(capsys, save_csv(tmp_path / "a.csv", time, IA=current), *AR, *GIVEN)[1]
    ran, volts, _ = run(
        capsys, save_csv(tmp_path / "v.csv", time, **{heading: factor * current}), *AR, "--scale", scale
    )
    assert "10 mV/A" in ran.out and not ran.err and volts["CH1.saturated"].any()
    assert_allclose(volts["CH1.compensated"] / factor, amperes["IA.compensated"], atol=0.2)


def test_volts_are_never_silently_taken_as_amperes(capsys, tmp_path):
    time, current, _ = fault()
    volts = save_csv(tmp_path / "v.csv", time, **{"CH1 [V]": 0.001 * current})
    assert "--scale" in ctsat(capsys, "run", volts, "--out", tmp_path / "out", status=2).err
    ran = run(capsys, volts, *AR, "--channel", 1)[0]
    assert "--scale" in ran.err and "not analysed" in ran.out
    assert "--scale" in run(capsys, save_csv(tmp_path / "bare.csv", time, CH1=0.001 * current), *AR)[0].err
    amperes = save_csv(tmp_path / "a.csv", time, **{"IA [A]": current, "spare": np.ones(len(time))})
    ran = run(capsys, amperes, *AR, "--scale", "1mV/A")[0]
    assert "--scale was not used" in ran.err and "spare was not analysed" in ran.err
    assert (
        "is for volts" in ctsat(capsys, "run", amperes, "--scale", "IA=1V/A", "--out", tmp_path / "out", status=2).err
    )


def test_in_an_archive_a_record_with_no_currents_is_skipped(capsys, record):
    volts = save_csv(record.with_name("volts.csv"), TIME, **{"UA [kV]": PHASES[1]})
    record.with_name("notes.mat").write_bytes(b"MATLAB")
    ran = ctsat(capsys, "run", record.parent, *AR, "--jobs", 1, "--out", record.parent / "out")
    assert "1 run" in ran.out and "1 with nothing to analyse, 0 failed" in ran.out
    assert f"skipped {volts}: no channel is known to be a current" in ran.err and "notes.mat" in ran.err
    assert "known to be a current" in (record.parent / "out" / "ctsat-summary.csv").read_text()


@pytest.mark.parametrize("flags", [("--sum", "--phases", "IA,IB,IC", "--channel", "IA"), ("--method", "ar")])
def test_both_engines_write_identical_files_for_a_set(capsys, tmp_path, flags):
    rows = slice(120, 520)
    record = save_csv(
        tmp_path / "x.csv",
        TIME[rows],
        **dict(zip(NAMES, [*PHASES[:, rows], PHASES[:, rows].sum(axis=0) / 3], strict=True)),
    )
    for engine in ("golden", "rtl"):
        assert run(capsys, record, *flags, "--engine", engine, out=engine)[2]["sets"][0]["residual"]
    for name in ("x.csv", "x.json"):
        assert (tmp_path / "golden" / name).read_bytes() == (tmp_path / "rtl" / name).read_bytes()


def test_look_ahead_is_turned_off_by_flag_or_bay_file_and_the_flag_wins(tmp_path):
    (tmp_path / "b.toml").write_text('format_version = 1\nlook_ahead = false\n[[channel]]\nname = "IA"\n')
    parser = Parser()
    add_settings_flags(parser, inferred=True, bay=True)
    bay = ["--bay", str(tmp_path / "b.toml")]
    for flags, expected in (([], True), (["--no-look-ahead"], False), (bay, False), ([*bay, "--look-ahead"], True)):
        assert options_from(parser.parse_args(flags), api.Options()).look_ahead is expected
