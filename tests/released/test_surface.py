"""All that commit 93662ea offered is still there. stored/surface.json is what surface.py printed on that commit."""

import json
import re
from pathlib import Path

import pytest
from released import surface

ROOT = Path(__file__).parents[2]
RELEASED = json.loads((Path(__file__).parent / "stored/surface.json").read_text())
# Ceilings that a later core may raise, and the version of image, which no program chooses.
FREE_DEFAULTS = ("program_words", "image_version")


def broken_calls(then, now):
    """The released parameters that a caller could no longer rely on, and new ones that it would have to give."""

    def split(words):
        place = next((k for k, word in enumerate(words) if word.startswith("*")), len(words))
        return [word.split("=")[0] for word in words[:place]], dict(word.partition("=")[::2] for word in words)

    (places_then, defaults_then), (places_now, defaults_now) = split(then), split(now)
    broken = [name for k, name in enumerate(places_then) if places_now[k : k + 1] != [name]]
    for name, default in defaults_then.items():
        kept = defaults_now.get(name) if default in ("", "...") or name in FREE_DEFAULTS else default
        if name != "*" and (name not in defaults_now or defaults_now[name] != kept or (default and not kept)):
            broken.append(name)
    added = (name for name in defaults_now if name not in defaults_then and not name.startswith("*"))
    return broken + [name for name in added if not defaults_now[name]]


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        ("a b=1 * c=2", ""),
        ("a=0 b=1 c=2 d=3", ""),
        ("a new=0 b=1 * c=2", "b"),
        ("a * b=1 c=2", "b"),
        ("a b=5 * c=2", "b"),
        ("a b=1", "c"),
        ("a b=1 * c=2 d", "d"),
    ],
)
def test_the_check_of_calls_tells_an_addition_from_a_break(now, broken):
    assert broken_calls(["a", "b=1", "*", "c=2"], now.split()) == broken.split()


@pytest.mark.parametrize("path", RELEASED["python"])
def test_a_name_imports_and_takes_the_same_calls(path):
    now = surface.describe(path)
    for key, fact in RELEASED["python"][path].items():
        assert key in now
        if isinstance(fact, list):
            assert broken_calls(fact, now[key]) == [], key
        else:
            assert now[key] == fact, key


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_takes_the_same_arguments(command):
    now = surface.flags(command if command in surface.COMMANDS else command.split()[0])[command]
    then = RELEASED["flags"][command]
    wider = {None: ("?", "+", "*"), "?": ("*",), "+": ("*",)}
    for name, facts in then.items():
        assert now[name]["values"] in (facts["values"], *wider.get(facts["values"], ())), name
        assert not now[name]["choices"] or set(facts["choices"] or ["any"]) <= set(now[name]["choices"]), name
    assert [name for name in now if now[name]["required"] and not then.get(name, {}).get("required")] == []


@pytest.mark.parametrize("name", RELEASED["ports"])
def test_a_component_has_the_same_ports_and_latency(name):
    now = surface.ports(surface.components()[name]())
    assert {port: now.get(port) for port in RELEASED["ports"][name]} == RELEASED["ports"][name]


def test_the_link_registers_keep_their_addresses_and_bits():
    now = surface.link_registers()
    for name, (address, width) in RELEASED["registers"]["link"].items():
        assert now[name][0] == address and now[name][1] >= width, name


def test_the_exported_registers_keep_their_addresses():
    from ctsat.golden import registers
    from ctsat.hdl.bus.axi_core import READABLE

    assert list(READABLE)[:4] == ["version", "checksum", "channels", "switch"]
    assert (registers.BEGIN, registers.APPLY) == (0, 1)


@pytest.mark.parametrize("board", RELEASED["pins"])
def test_a_wired_board_stays_wired(board):
    now = surface.pins(board)
    assert {pin: now.get(pin) for pin in RELEASED["pins"][board]} == RELEASED["pins"][board]


def listed():
    """The names in the Python table of docs/interface.md, each with its module."""
    page = (ROOT / "docs/interface.md").read_text(encoding="utf-8")
    table = page[page.index("| Module, under") :].split("\n\n")[0]
    for row in table.splitlines()[2:]:
        modules, names = row.split("|")[1:3]
        for module, its_names in zip(re.findall("`(.*?)`", modules), names.split(";"), strict=True):
            yield from (f"{module}.{name}" for name in re.findall("`(.*?)`", its_names))


def test_the_manual_lists_every_released_name_and_only_names_that_exist():
    things = [surface.find(path) for path in listed()]
    assert [path for path in RELEASED["python"] if not any(surface.find(path) is thing for thing in things)] == []


def test_the_examples_import_only_listed_names():
    public = {".".join(path.split(".")[:depth]) for path in listed() for depth in range(2, path.count(".") + 2)}
    for file in (ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.py")):
        for module, names in re.findall(r"^from ctsat\.(\S+) import ([\w, ]+)$", file.read_text("utf-8"), re.MULTILINE):
            assert {f"{module}.{name}" for name in names.split(", ")} <= public, file.name
