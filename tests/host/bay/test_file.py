from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ctsat.host.bay.description import BayFile, ChannelEntry, SetEntry
from ctsat.host.bay.ethernet import ethernet_of
from ctsat.host.bay.read import read_bay
from ctsat.host.bay.scale import parse_scale
from ctsat.host.bay.wiring import wired
from ctsat.host.bay.write import bay_text, write_bay
from ctsat.spec.bay import Bay, BayChannel, PhaseSet
from ctsat.spec.errors import Refusal
from ctsat.spec.settings import CurrentTransformer, Settings
from support.records import CT_TEXT

TEXT = """format_version = 1
frequency = 60
full_scale = 250

[[set]]
name = "HV"
phases = [
    "IA", "IB",  # a bracket ] in a comment
    "IC",
]
residual = "I0"
residual_scale = "1/3"
ratio = "1200:5"
ct = "high"

[[channel]]
name = "IA"
[[channel]]
name = "IB"
inverted = true
[[channel]]
name = "IC"
[[channel]]
name = "I0"
[[channel]]
name = "neutral [T1]"
recorded_as = 9
ct = "neutral.toml"
full_scale = "0.1 kA"

[ct.high]
resistance = 4.5
neutral_resistance = 1
frequency = 50
excitation = [[40, 0.015], [280, 0.09], [380, 0.7], [420, 7.0]]
"""
HIGH = CurrentTransformer(4.5, 0, 50, ((40, 0.015), (280, 0.09), (380, 0.7), (420, 7.0)), 1)


def read(folder, text=TEXT, encoding="utf-8"):
    (folder / "neutral.toml").write_text(CT_TEXT + 'ratio = "100:1"')
    (folder / "bay.toml").write_bytes(text.encode(encoding))
    return read_bay(folder / "bay.toml")


def test_a_channel_takes_what_it_lacks_from_its_set_and_then_from_the_file(tmp_path):
    bay = read(tmp_path)
    assert bay.sets == (SetEntry("HV", ("IA", "IB", "IC"), "I0", 1 / 3),)
    assert bay.channels[1] == ChannelEntry("IB", (1200, 5), HIGH, full_scale=250, inverted=True)
    neutral = bay.channels[4]
    assert (neutral.ratio, neutral.ct.resistance, neutral.full_scale, neutral.recorded_as) == ((100, 1), 4, 100, 9)
    assert [file.name for file in bay.files] == ["bay.toml", "neutral.toml"]


def test_a_board_gets_every_setting(tmp_path):
    bay = wired(read(tmp_path), Settings(4800, clip_level=3))
    assert bay.sets == (PhaseSet("HV", (0, 1, 2), 3, 1 / 3),)
    assert bay.channels[1] == BayChannel("IB", Settings(4800, 60, 5, 250, ct=HIGH), (1200, 5), True)
    assert bay.channels[4].settings.rated_current == 1


def test_sets_alone_name_the_channels_and_a_derived_residual_comes_last(tmp_path):
    text = (
        'format_version = 1\nct = "neutral.toml"\n[[set]]\nphases = ["a", "b", "c"]\nresidual = "n"\nderived = true\n'
    )
    bay = wired(read(tmp_path, text + '[[set]]\nphases = ["x", "y", "z"]'), Settings(4000))
    assert "".join(channel.name for channel in bay.channels) == "abcxyzn"
    assert bay.sets == (PhaseSet("set 1", (0, 1, 2), 6, derived=True), PhaseSet("set 2", (3, 4, 5)))
    write_bay(tmp_path / "again.toml", bay)
    assert wired(read_bay(tmp_path / "again.toml"), Settings(1000)) == bay


@pytest.mark.parametrize(
    ("encoding", "spoil"),
    [
        ("utf-16", str),
        ("utf-8-sig", lambda text: text.replace("\n", "\r\n")),
        ("utf-8", lambda text: text.replace('"HV"', "“HV”")),
    ],
)
def test_it_reads_as_windows_saves_it(tmp_path, encoding, spoil):
    assert read(tmp_path, spoil(TEXT), encoding) == read(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("format_version = 1", "format_version = 2", 1, "reads version 1"),
        ("format_version = 1", "", 1, "begins with format_version"),
        ("frequency = 60", "frequency = -60", 2, "positive"),
        ("frequency = 60", "frequncy = 60", 2, "is frequency meant"),
        ("frequency = 60", 'method = "best"', 2, "choose from auto"),
        ("frequency = 60", "full_scale = 60", 3, "given twice"),
        ("frequency = 60", "largest_fault_current = 20000", 2, "secondary amperes; 20000 A primary would be 83.33"),
        ('    "IC",\n', '    "IC", "I0"\n', 7, "the fourth goes in residual"),
        ('    "IC",\n', '    "IX",\n', 7, "no channel 'IX'"),
        ('residual = "I0"', 'residual = "IA"', 11, "in this set already"),
        ('residual = "I0"', "", 12, "needs the name of a residual"),
        ('residual = "I0"', 'residual = "I0"\nderived = true', 11, "no input"),
        ('"1/3"', '"1/0"', 12, "such as 1, -1"),
        ('"1200:5"', "1200:5", 13, "go in quotes"),
        ('"1200:5"', "240", 13, "such as 1200:5"),
        ('ct = "high"', 'ct = "hihg"', 14, "the CTs here are high"),
        ("inverted = true", 'inverted = "no"', 20, "true or false"),
        ('name = "IC"', 'name = "IB"', 22, "two channels"),
        ('name = "IC"', "", 21, "name must be given"),
        ("recorded_as = 9", "recorded_as = 0", 27, "from 1"),
        ("recorded_as = 9", 'scale = "10"', 27, "10mV/A"),
        ("resistance = 4.5", "resistance = 0", 32, "positive"),
        ("neutral_resistance = 1", "neutral_resistance = -1", 33, "not negative"),
        ("[380, 0.7]", "[380, 0.01]", 35, "must rise"),
        ("7.0]]", "7.0]", 35, "not TOML"),
        ('"HV"', '"H\ufffdV"', 6, "UTF-8"),
        ("[[set]]", "[set]", 5, r"headed \[\[set\]\]"),
    ],
)
def test_a_mistake_is_refused_by_line_and_cause(tmp_path, old, new, line, cause):
    with pytest.raises(Refusal, match=f"bay.toml: line {line}: .*{cause}"):
        read(tmp_path, TEXT.replace(old, new))


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, len(TEXT)),
    st.integers(0, 12),
    st.sampled_from(["", "[", "]", '"', "0", "\n", "{}", "=", "nan", "[]", "."]),
)
def test_damage_gives_a_bay_or_a_refusal(tmp_path_factory, start, length, text):
    try:
        bay = read(tmp_path_factory.getbasetemp(), TEXT[:start] + text + TEXT[start + length :])
    except Refusal as refusal:
        assert "bay.toml: line " in str(refusal)
    else:
        assert bay.channels


def test_what_is_written_reads_back_whatever_the_names(tmp_path):
    bay = read(tmp_path, TEXT + "[snlls]\nwindow = 0.5\nconsecutive = true")
    odd = ChannelEntry('Iв "1" \\ #', scale=0.01, side="primary", recorded_as="CH 1", clip_level=1e-5)
    bay = replace(bay, channels=(*bay.channels, odd), look_ahead=False, name="T1")
    assert read(tmp_path, bay_text(bay, ["a comment\nformat_version = 2"])) == bay
    lone = Bay((BayChannel("I", Settings(4000, method="ar", detector="seo", largest_fault_current=80)),))
    assert read(tmp_path, bay_text(BayFile.of(lone))) == BayFile.of(lone)


@pytest.mark.parametrize("text", ["10mV/A", "10 mV / A", "100A/V", "0,01V/A", "50mV/5A", "10 mohm", "0.1 A/mV"])
def test_scales_as_probes_and_shunts_state_them(text):
    assert parse_scale(text) == 0.01


@pytest.mark.parametrize("text", ["10", "10mV", "0mV/A", "-1V/A", "1V/V", "1/1", "5mV/0A", ""])
def test_a_scale_without_both_units_is_refused(text):
    with pytest.raises(Refusal, match="such as 10mV/A"):
        parse_scale(text)


def test_the_manuals_example_fits_a_board(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "bay.md").read_text(encoding="utf-8")
    bay = wired(read(tmp_path, page.split("```toml\n")[1].split("```")[0]), Settings(4800))
    assert [channel.settings.rated_current for channel in bay.channels] == [1, 1, 1, 1, 5, 5, 5, 1]


def test_the_ethernet_table_is_refused_by_line_too(tmp_path):
    table = '[ethernet]\nvlan = 7\n[[ethernet.stream]]\nset = "HV"\n'
    file = read(tmp_path, TEXT + table)
    assert ethernet_of(file).vlan == 7 and ethernet_of(read(tmp_path, bay_text(file))) == ethernet_of(file)
    with pytest.raises(Refusal, match="line 40: appid must be"):
        read(tmp_path, TEXT + table + "appid = 1")
    file = read(tmp_path, TEXT + table.replace("HV", "LV"))
    with pytest.raises(Refusal, match=r"line 39: .*LV"):
        ethernet_of(file, wired(file, Settings(4800)))
