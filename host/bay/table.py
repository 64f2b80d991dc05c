"""A TOML file's tables, whose values are checked as they are taken and refused by line."""

import bisect
import difflib
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...spec.errors import Refusal
from ..ct.file import TYPOGRAPHY
from ..ct.quantities import quantity
from ..records.text import printable, quoted, read_small_text

Place = tuple[str | int, ...]
_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}' r"|'''.*?'{3,5}" r'|"(?:\\.|[^"\\])*"' r"|'[^']*'|#[^\n]*|[\[\]{}\n]", re.DOTALL
)


class Mistake(Refusal):
    """A refusal that already names its file and line."""


@dataclass(frozen=True)
class Table:
    """A key that is left out gives None."""

    entries: dict[str, Any]
    path: Path = field(repr=False)
    source: str = field(repr=False)
    place: Place = ()

    def refusal(self, key: str | Place | None, cause: str) -> Mistake:
        """Names the line of the key, or of a path of keys. Where that is absent, the line of what should hold it."""
        place, found = self.place, self.entries
        for step in (key,) if isinstance(key, str) else key or ():
            try:
                place, found = (*place, step), found[step]  # type: ignore[index]
            except (LookupError, TypeError):
                break
        return Mistake(f"{self.path}: line {_line_of(self.source, place)}: {cause}")

    @contextmanager
    def blaming(self, key: str | None) -> Iterator[None]:
        """Gives this key's line to any refusal from within."""
        try:
            yield
        except Mistake:
            raise
        except (Refusal, OSError) as cause:
            raise self.refusal(key, str(cause)) from None

    def check_keys(self, known: Collection[str], needed: Collection[str] = ()) -> None:
        for key in self.entries:
            if key not in known and key != "note":
                close = difflib.get_close_matches(key[:40].lower(), known, n=1, cutoff=0.7)
                advice = f"is {close[0]} meant?" if close else f"the keys here are {', '.join(known)} and note"
                raise self.refusal(key, f"there is no key {quoted(key)} here; {advice}")
        if absent := [key for key in needed if key not in self.entries]:
            raise self.refusal(None, f"{' and '.join(absent)} must be given")

    def value(self, key: str, kind: type, what: str) -> Any:
        """`what` says in words what the value must be."""
        value = self.entries.get(key)
        if value is not None and type(value) is not kind:
            raise self.refusal(key, f"{key} must be {what}, not {quoted(str(value))}")
        return value

    def text(self, key: str, choices: Collection[str] = ()) -> str | None:
        text: str | None = self.value(key, str, "text in quotes")
        if text is not None and choices and text not in choices:
            raise self.refusal(key, f"there is no {key} {quoted(text)}; choose from {', '.join(choices)}")
        if text is not None and (not text.strip() or printable(text) != text):
            raise self.refusal(key, f"{key} must not be blank or hold control characters")
        return text

    def flag(self, key: str) -> bool | None:
        return self.value(key, bool, "true or false")

    def integer(self, key: str, lowest: int, highest: int) -> int | None:
        number: int | None = self.value(key, int, "a whole number")
        if number is not None and not lowest <= number <= highest:
            raise self.refusal(key, f"{key} must be from {lowest} to {highest}, not {quoted(str(number))}")
        return number

    def positive(self, key: str, unit: str) -> float | None:
        """A number, or text that has the unit too, such as "1.2 kA"."""
        if key not in self.entries:
            return None
        with self.blaming(key):
            number = quantity(self.entries[key], key, unit)
        if not 1e-9 <= number <= 1e12:
            raise self.refusal(key, f"the {key} must be a positive number, not {number:g}")
        return number

    def table(self, key: str) -> "Table | None":
        entries = self.value(key, dict, f"a table, headed [{self._heading(key)}]")
        return None if entries is None else Table(entries, self.path, self.source, (*self.place, key))

    def tables(self, key: str) -> list["Table"]:
        what = f"tables, each headed [[{self._heading(key)}]]"
        found = self.value(key, list, what) or []
        if not all(isinstance(each, dict) for each in found):
            raise self.refusal(key, f"{key} must be {what}")
        return [Table(each, self.path, self.source, (*self.place, key, k)) for k, each in enumerate(found)]

    def _heading(self, key: str) -> str:
        return ".".join(part for part in (*self.place, key) if isinstance(part, str))


def read_table(path: Path) -> Table:
    source = read_small_text(path)[0]
    if (stray := source.find("\ufffd")) >= 0:
        number = source.count("\n", 0, stray) + 1
        raise Mistake(f"{path}: line {number}: a character cannot be read; save the file as UTF-8")
    try:
        return Table(tomllib.loads(source), path, source)
    except (ValueError, RecursionError):
        source = source.translate(TYPOGRAPHY)  # as a word processor leaves it
    try:
        return Table(tomllib.loads(source), path, source)
    except RecursionError:
        raise Mistake(f"{path}: its brackets are nested too deeply") from None
    except ValueError as error:
        cause, _, position = str(error).partition(" (at ")
        lines = source.rstrip().split("\n")
        number = min(int(found[1]), len(lines)) if (found := re.match(r"line (\d+)", position)) else len(lines)
        if cause.startswith("Cannot overwrite"):
            cause = "the key is given twice"
        elif cause.startswith(("Invalid value", "Expected newline")):
            cause = "text, ratios and numbers with a unit go in quotes, and the decimal mark is a point"
        line = quoted(lines[number - 1].strip())
        raise Mistake(f"{path}: line {number}: {line} is not TOML: {cause[:1].lower()}{cause[1:100]}") from None


def _line_of(source: str, place: Place) -> int:
    """tomllib keeps no positions, so this finds the shortest run of whole statements that holds the place."""
    starts, depth = [0], 0
    for token in _TOKEN.finditer(source):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "\n" and not depth:
            starts.append(token.end())

    def holds(end: int) -> bool:
        found: Any = tomllib.loads(source[:end])
        try:
            for step in place:
                found = found[step]
        except LookupError:
            return False
        return True

    return source.count("\n", 0, starts[bisect.bisect_left(starts, True, lo=1, key=holds) - 1]) + 1
