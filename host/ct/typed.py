"""`key = value` lines that are not quite TOML: decimal commas, units after numbers, colons, no quotes."""

import re
from pathlib import Path
from typing import Any

from ...spec.errors import Refusal
from ..records.text import quoted


def typed_entries(text: str, path: Path) -> dict[str, Any]:
    values: dict[str, str] = {}
    key = ""
    for number, full_line in enumerate(text.split("\n"), 1):
        line = re.split(r"#|^\s*(?:;|//)", full_line, maxsplit=1)[0].strip()
        if match := re.fullmatch(r"""["']?([A-Za-z_][\w-]*)["']?\s*[=:](.*)""", line):
            key = match[1].lower()
            if key in values:
                raise Refusal(f"{path}: line {number} gives {key} a second time")
            values[key] = match[2].strip()
        elif key == "excitation" and re.match(r"[\[\](),\d.]", line):
            values[key] += " " + line
        elif line and not re.fullmatch(r"\[[A-Za-z][\w .-]*\]", line):
            raise Refusal(f"{path}: line {number} should be `key = value`, but is {quoted(line)}")
    entries: dict[str, Any] = {key: value.rstrip(";, ").strip("\"'") for key, value in values.items()}
    if entries.get("excitation", "").startswith(("[", "(")):
        entries["excitation"] = _pairs(entries["excitation"], path)
    return entries


def _pairs(text: str, path: Path) -> list[list[str]]:
    text = text.replace("(", "[").replace(")", "]")
    pair = r"\[([^\[\]]+)\]"
    if text.count("[") != text.count("]") or re.sub(pair, "", text).strip("[],; \t"):
        raise Refusal(f"{path}: the excitation curve's brackets do not pair up; write [[volts, amperes], ...]")
    pairs = []
    for inside in (found.strip(", \t") for found in re.findall(pair, text)):
        # In "[40, 0,015]" the comma with a space after it is the one that separates.
        separator = next((each for each in (";", r",\s", ",") if re.search(each, inside)), r"\s+")
        pairs.append(re.split(separator, inside))
    return pairs
