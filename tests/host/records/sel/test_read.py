from datetime import datetime

import numpy as np
import pytest

from ctsat.host import api
from support.records import fault
from support.sel import checked, report_lines, save_report

CURRENT = np.round(240 * fault(1600)[1])
FIRST_ROW = 7


def read(tmp_path, lines=None, name="x.CEV"):
    return api.read(save_report(tmp_path / name, lines))


@pytest.mark.parametrize("name", ["x.CEV", "C4_10021.TXT"])
def test_a_raw_report(tmp_path, name):
    recording = read(tmp_path, name=name)
    assert [(each.name, each.unit, each.phase) for each in recording.channels] == [
        ("IA", "A", "A"),
        ("IN", "A", "N"),
        ("VA", "kV", ""),
    ]
    phase, neutral, voltage = recording.channels
    assert np.array_equal(phase.values, CURRENT)
    assert voltage.values[:3].tolist() == [0, 0.1, 0.2]
    assert (phase.primary, phase.secondary, phase.side, neutral.primary) == (240, 1, "primary", None)
    assert (recording.frequency, recording.stretches[0].rate, recording.station) == (50, 1600, "NORTH BAY 2")
    assert recording.trigger == datetime(2022, 6, 5, 10, 11, 12, 250000)
    assert recording.start == datetime(2022, 6, 5, 10, 11, 12, 190000)
    tripped = [k >= 96 for k in range(320)]
    assert {each.name: each.values.tolist() for each in recording.status} == {
        "52A": [True] * 320,
        "TRIP": tripped,
        "50P1": tripped,
    }
    assert (recording.warnings, recording.unfit) == ((), "")


def test_sampling_follows_the_measured_frequency(tmp_path):
    recording = read(tmp_path, report_lines(frequency="59.50"))
    assert (recording.frequency, recording.stretches[0].rate) == (60, 1904)


def test_the_summary_may_give_ratios_and_the_side(tmp_path):
    lines = report_lines(summary=(',"CTR_IA","PRIM_VAL"', ',120,"NO"'), settings="INOM = 5   CTRN = 10    CTR = 240")
    phase, neutral, _ = read(tmp_path, lines).channels
    assert (phase.primary, phase.secondary, phase.side, neutral.primary) == (600, 5, "secondary", 50)


@pytest.mark.parametrize(("name", "turns"), [("IAW", 80), ("IBW2", 400), ("IAX", None), ("IG", 240)])
def test_each_winding_has_its_own_ratio_from_the_first_group_of_settings(tmp_path, name, turns):
    lines = report_lines(settings="CTR = 240  CTRW = 80  CTR2 = 400\r\nGroup 2\r\nCTR = 1  CTRW = 1")
    lines[6] = checked(lines[6][:-7].replace("IA", name))
    assert read(tmp_path, lines).channels[0].primary == turns


def test_a_report_that_cannot_show_saturation_says_so(tmp_path):
    assert "too slow" in read(tmp_path, report_lines(cycle=4)).unfit
    lines = report_lines()
    typed = {
        command: read(tmp_path, [command, "\x02" + lines[0], *lines[1:], "\x03"])
        for command in ("=>>CEV 1 S32", "=>cev r")
    }
    assert "filtered" in typed["=>>CEV 1 S32"].unfit
    assert typed["=>cev r"].warnings == ()
    filtered = np.convolve(CURRENT, np.cos(2 * np.pi * np.arange(32) / 32) / 16, "valid")[:288]
    assert "may be a filtered report" in read(tmp_path, report_lines(filtered)).warnings[0]


def test_rows_that_fail_their_checksum_and_marked_values_are_missing(tmp_path):
    lines = report_lines()
    lines[FIRST_ROW + 8] = lines[FIRST_ROW + 8].replace('"800"', '"A00"')
    lines[FIRST_ROW + 20] = checked('-99999,0,$$$$,1.5,,""')
    recording = read(tmp_path, lines)
    assert [np.flatnonzero(np.isnan(each.values)).tolist() for each in recording.channels] == [[8, 20], [8, 20], [8]]
    assert not recording.status[1].values[:96].any()
    assert "line 16" in recording.warnings[0]


@pytest.mark.parametrize("digit", range(4))
def test_every_digit_of_a_checksum_counts(tmp_path, digit):
    lines = report_lines()
    row, checksum = lines[FIRST_ROW + 8][:-5], int(lines[FIRST_ROW + 8][-5:-1], 16)
    lines[FIRST_ROW + 8] = f'{row}{checksum ^ 16**digit:04X}"'
    assert np.flatnonzero(np.isnan(read(tmp_path, lines).channels[0].values)).tolist() == [8]


def test_a_report_cut_short_is_read_up_to_the_cut(tmp_path):
    lines = report_lines()[: FIRST_ROW + 200]
    recording = read(tmp_path, [*lines[:-1], lines[-1][:3]])
    assert np.array_equal(recording.channels[0].values, CURRENT[:199])
    assert "not the 320 declared" in recording.warnings[1]


def test_only_the_first_of_several_reports_is_read(tmp_path):
    recording = read(tmp_path, report_lines()[:-3] + report_lines())
    assert len(recording.time) == 320
    assert "more event reports" in recording.warnings[0]


@pytest.mark.parametrize(
    ("number", "change", "cause"),
    [
        (5, lambda line: line.replace(",32,", ",16,"), "line 6, in its header, fails its checksum"),
        (5, lambda line: checked('0,32,4,10,"AG"'), "line frequency"),
        (30, lambda line: line + line, "line 31 has"),
        (6, lambda line: "", "no row of channel names"),
        (0, lambda line: "", "FID"),
    ],
)
def test_refusals(tmp_path, number, change, cause):
    lines = report_lines()
    lines[number] = change(lines[number])
    with pytest.raises(api.Refusal, match=cause):
        read(tmp_path, lines)


def test_a_year_of_two_digits_is_of_this_century(tmp_path):
    lines = report_lines()
    lines[3] = checked("6,5,22,10,11,12,250")
    assert read(tmp_path, lines).trigger == datetime(2022, 6, 5, 10, 11, 12, 250000)
