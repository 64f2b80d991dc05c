"""CT files: TOML as programs write it, and the same keys as people type them."""

import difflib
import json
import math
import tomllib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ...spec.errors import Refusal
from ...spec.settings import CurrentTransformer
from ..output import Outputs, within
from ..records.comtrade.read import partner
from ..records.text import printable, quoted, read_small_text
from .curve import checked_curve, read_curve
from .quantities import parse_ratio, quantity
from .typed import typed_entries

FORMAT_VERSION = 1
CT_KEYS = ("resistance", "inductance", "neutral_resistance", "frequency", "excitation", "ratio")
_KEYS = ("format_version", *CT_KEYS)
TYPOGRAPHY = str.maketrans(dict.fromkeys("“”„«»", '"') | dict.fromkeys("‘’", "'") | {"\u00a0": " ", "\u3000": " "})


@dataclass(frozen=True)
class CtFile:
    ct: CurrentTransformer
    ratio: tuple[float, float] | None = None  # rated primary and secondary current
    files: tuple[Path, ...] = ()


def read_ct(path: str | PathLike[str]) -> CurrentTransformer:
    """The CT that a file describes."""
    return read_ct_file(Path(path)).ct


def read_ct_for(record: Path, place: Path) -> CtFile:
    """`place` is a CT file, or a folder that holds one named after the record, in any letter case."""
    if place.is_dir():
        place = partner(place / record.name, ".toml") or place / f"{record.stem}.toml"
    return read_ct_file(place)


def read_ct_file(path: Path) -> CtFile:
    entries = _entries(read_small_text(path)[0], path)
    try:
        _check_keys(entries)
        found = ct_from_entries(entries, path.parent)
    except (Refusal, OSError) as cause:
        raise Refusal(f"{path}: {cause}") from None
    return replace(found, files=(path, *found.files))


def ct_from_entries(
    entries: dict[str, Any], folder: Path, blaming: Callable[[str], AbstractContextManager[object]] = nullcontext
) -> CtFile:
    """Each key is checked within `blaming(key)`. The files are those that the entries name."""
    numbers: dict[str, float] = {}
    for key, unit in (("resistance", "ohm"), ("frequency", "Hz"), ("inductance", "H"), ("neutral_resistance", "ohm")):
        with blaming(key):
            numbers[key] = quantity(entries.get(key, 0), key.replace("_", " "), unit)
            _check_circuit(**numbers)
    with blaming("excitation"):
        curve = entries["excitation"]
        files = (folder / curve.replace("\\", "/"),) if isinstance(curve, str) else ()
        ct = checked_ct(points=read_curve(files[0]) if files else _points(curve), **numbers)
    with blaming("ratio"):
        return CtFile(ct, parse_ratio(str(entries["ratio"])) if "ratio" in entries else None, files)


def checked_ct(
    resistance: float,
    inductance: float,
    frequency: float,
    points: list[tuple[float, float]],
    neutral_resistance: float = 0.0,
) -> CurrentTransformer:
    _check_circuit(resistance, frequency, inductance, neutral_resistance)
    return CurrentTransformer(resistance, inductance, frequency, checked_curve(points), neutral_resistance)


def _check_circuit(
    resistance: float, frequency: float = 50.0, inductance: float = 0.0, neutral_resistance: float = 0.0
) -> None:
    if not 1e-4 <= resistance <= 1e5:
        raise Refusal(f"the resistance, winding and burden together, must be positive and in ohms, not {resistance:g}")
    if not 10 <= frequency <= 1000:
        raise Refusal(f"the frequency of the excitation test must be from 10 to 1000 Hz, not {frequency:g}")
    if not 0 <= 2 * math.pi * frequency * inductance <= 10 * resistance:
        raise Refusal(f"an inductance of {inductance:g} H is not that of a burden; it is in henries (0.8 mH is 0.0008)")
    if not 0 <= neutral_resistance <= 1e5:
        raise Refusal(f"the neutral resistance must be in ohms and not negative, not {neutral_resistance:g}")


def write_ct(
    path: str | PathLike[str],
    ct: CurrentTransformer,
    outputs: Outputs | None = None,
    *,
    ratio: tuple[float, float] | None = None,
    note: str = "",
) -> None:
    with within(outputs) as files:
        files.write_text(Path(path), _text(ct, ratio, note))


def _text(ct: CurrentTransformer, ratio: tuple[float, float] | None, note: str) -> str:
    lines = [
        "# A current transformer, referred to its secondary.",
        f"format_version = {FORMAT_VERSION}",
        *([f'ratio = "{ratio[0]:.12g}:{ratio[1]:.12g}"'] if ratio else []),
        *([f"note = {json.dumps(printable(note), ensure_ascii=False)}"] if note else []),
        *ct_lines(ct),
    ]
    return "\n".join(lines) + "\n"


def ct_lines(ct: CurrentTransformer) -> list[str]:
    """A neutral resistance of 0 is left out, so that a ctsat from before that key still reads the file."""
    neutral = f"neutral_resistance = {float(ct.neutral_resistance)!r}  # ohm, of the return lead that a set shares"
    return [
        f"resistance = {float(ct.resistance)!r}  # ohm, winding and burden together",
        f"inductance = {float(ct.inductance)!r}  # henry",
        *[neutral] * bool(ct.neutral_resistance),
        f"frequency = {float(ct.frequency)!r}  # hertz, of the excitation test",
        "excitation = [  # V rms, A rms",
        *(f"    [{float(volts)!r}, {float(amperes)!r}]," for volts, amperes in ct.excitation),
        "]",
    ]


def _entries(text: str, path: Path) -> dict[str, Any]:
    for spelling in (text, text := text.translate(TYPOGRAPHY)):
        with suppress(ValueError, RecursionError):
            entries = tomllib.loads(spelling)
            break
    else:
        return typed_entries(text, path)
    tables = [value for value in entries.values() if isinstance(value, dict)]
    if len(tables) == 1 and "excitation" not in entries:  # everything under one heading, such as [ct]
        entries = {key: value for key, value in entries.items() if value is not tables[0]} | tables[0]
    lowered = {key.lower(): value for key, value in entries.items()}
    if len(lowered) < len(entries):
        raise Refusal(f"{path}: a key is given twice")
    return lowered


def _check_keys(entries: dict[str, Any]) -> None:
    version = entries.get("format_version", FORMAT_VERSION)
    if str(version) != str(FORMAT_VERSION):
        raise Refusal(f"its format version is {quoted(str(version))}; this ctsat reads version {FORMAT_VERSION}")
    for key in entries.keys() - {*_KEYS, "name", "note", "notes", "description"}:
        close = difflib.get_close_matches(key[:40], _KEYS, n=1)
        advice = f"is {close[0]} meant?" if close else f"the keys are {', '.join(_KEYS)}, name and note"
        raise Refusal(f"there is no key {quoted(key)}; {advice}")
    if absent := [key for key in ("resistance", "frequency", "excitation") if key not in entries]:
        raise Refusal(f"a CT file needs {' and '.join(absent)}")


def _points(curve: Any) -> list[tuple[float, float]]:
    if not isinstance(curve, list):
        raise Refusal("the excitation must be a list of [volts, amperes] pairs, or the name of a CSV file")
    for number, point in enumerate(curve, 1):
        if not isinstance(point, list) or len(point) != 2:
            raise Refusal(f"excitation point {number} is not a [volts, amperes] pair: {quoted(str(point))}")
    return [(quantity(volts, "voltage", "V"), quantity(amperes, "current", "A")) for volts, amperes in curve]
