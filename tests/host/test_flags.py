import argparse

import pytest

from ctsat.host.cli import COMMANDS, _parser
from ctsat.host.flags import add_settings_flags, bay_from, files_named
from ctsat.host.parser import Parser
from ctsat.spec.bay import PhaseSet
from ctsat.spec.errors import Refusal
from ctsat.spec.settings import Settings
from support.records import CT_TEXT, ctsat


def parsed(*words):
    parser = Parser()
    parser.add_argument("--channels", type=int)
    add_settings_flags(parser, bay=True)
    return parser.parse_args(list(map(str, words)))


def bay(*words, base=None):
    return bay_from(parsed(*words), base or Settings(4800), channels=3)


def test_phases_name_a_boards_inputs_in_order():
    found = bay(
        "--phases", "IA,IB,IC,IN", "--phases", "x,y,z", "--sum", "--ratio", "set 2=400:1", "--full-scale", "IN=50"
    )
    assert [channel.name for channel in found.channels] == ["IA", "IB", "IC", "IN", "x", "y", "z", "x+y+z"]
    assert found.sets == (PhaseSet("set 1", (0, 1, 2), 3), PhaseSet("set 2", (4, 5, 6), 7, derived=True))
    assert [channel.settings.rated_current for channel in found.channels] == [5] * 4 + [1] * 4
    assert [channel.settings.full_scale for channel in found.channels[2:5]] == [500, 50, 500]
    assert bay(base=found) == found
    lone = bay("--phases", "none", base=found)
    assert (lone.channels, lone.sets) == (found.channels[:7], ())


def test_phases_by_number_and_the_count_of_channels():
    assert [len(bay(*words).channels) for words in ([], ["--channels", 5], ["--phases", "2,3,4"])] == [3, 5, 4]
    assert bay("--phases", "3,1,2", "--channels", 6).sets == (PhaseSet("set 1", (2, 0, 1)),)


def test_flags_go_before_the_bay_file(tmp_path):
    file, ct = tmp_path / "bay.toml", tmp_path / "a=b.toml"
    file.write_text('format_version = 1\nmethod = "ar"\nclip_level = 90\n[[set]]\nphases = ["a", "b", "c"]')
    ct.write_text(CT_TEXT)
    found = bay("--bay", file, "--clip-level", "b=80", "--no-look-ahead", "--ct", f"c={ct}")
    assert [(each.settings.clip_level, bool(each.settings.ct)) for each in found.channels] == [
        (90, 0),
        (80, 0),
        (90, 1),
    ]
    assert {(each.settings.method, each.settings.look_ahead) for each in found.channels} == {("ar", False)}
    assert all(each.settings.ct for each in bay("--bay", file, "--ct", ct).channels)
    assert files_named(parsed("--bay", file, "--ct", f"c={ct}")) == [file, ct]
    with pytest.raises(Refusal, match="3 channels, but --channels says 4"):
        bay("--bay", file, "--channels", 4)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--ratio 1200:5 --ratio 400:1", "say which channels each is for"),
        ("--rated-current 1=1 --rated-current 1,2=5", "twice for '1'"),
        ("--method ar --method auto", "give it once"),
        ("--look-ahead --no-look-ahead", "give one of them"),
        ("--phases 1,2", "three channels"),
        ("--phases 1,2,3 --phases 3,4,5", "'I3' twice"),
        ("--phases 1,2,3 --phases none", "both"),
        ("--phases 1,2,9", "no channel or set '9'"),
        ("--full-scale IA=5", "no channel or set 'IA'"),
        ("--full-scale =5", "channels and a value"),
        ("--full-scale 1=-5", "positive"),
        ("--sum", "needs a three-phase set"),
    ],
)
def test_flags_that_contradict_or_name_nothing_are_refused(words, cause):
    with pytest.raises(Refusal, match=cause):
        bay(*words.split())


def test_the_same_value_may_be_given_twice():
    assert bay("--rated-current", 1, "--rated-current", "1.0") == bay("--rated-current", 1)


def flags_that_take_one_value(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            yield from (found for each in action.choices.values() for found in flags_that_take_one_value(each))
        elif action.option_strings and action.nargs != 0 and "Append" not in type(action).__name__:
            yield parser, action


@pytest.mark.parametrize("command", COMMANDS)
def test_no_command_lets_a_flag_replace_an_earlier_one(command):
    found = list(flags_that_take_one_value(_parser(command)))
    for parser, action in found:
        if len(values := [*map(str, action.choices or (1, 2))][:2]) == 2:
            with pytest.raises(Refusal, match="is given twice"):
                parser.parse_args([word for value in values for word in (action.option_strings[0], value)])
    assert found or command == "bench"


def test_the_command_refuses_in_one_line(capsys):
    ran = ctsat(capsys, "run", "x.csv", "--out", "a", "--out", "b", status=2)
    assert ran.err == "ctsat: --out is given twice, as 'a' and as 'b'; give it once\n"
