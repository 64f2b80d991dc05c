"""SEL's compressed ASCII: lines of cells, each ending in the sum of its bytes as four hexadecimal digits."""

import re
from dataclasses import dataclass
from pathlib import Path

from ....spec.errors import Refusal
from ..csv.dialect import split
from ..foreign import SEL_RAW
from ..text import PADDING, printable

_FRAMING = PADDING + "\x02\x03 \t"  # a terminal's capture keeps the STX and ETX around the report
_CHECKSUM = re.compile(r'(.*,)"([0-9A-Fa-f]{4})"')
_FIRST = re.compile(r'"?FID"?,')


@dataclass(frozen=True)
class Line:
    number: int
    cells: list[str]  # without the checksum
    intact: bool


@dataclass(frozen=True)
class Report:
    command: str  # what was typed to fetch it, if the file shows that
    header: list[Line]  # names and values, in turn
    labels: Line
    rows: list[Line]
    trailer: str  # the relay's settings

    @property
    def summary(self) -> dict[str, str]:
        pairs = zip(self.header[::2], self.header[1::2], strict=False)
        return {k: printable(v) for names, values in pairs for k, v in zip(names.cells, values.cells, strict=False)}

    @property
    def has_more_reports(self) -> bool:
        return any(_FIRST.match(line.lstrip(_FRAMING)) for line in self.trailer.split("\n"))


def parse_report(text: str, path: Path) -> Report:
    texts = text.split("\n")
    first = next((k for k, line in enumerate(texts) if _FIRST.match(line.lstrip(_FRAMING))), None)
    if first is None:
        raise Refusal(f'{path}: no line begins with "FID" and a comma, as in an SEL compressed event report; {SEL_RAW}')
    lines: list[Line] = []
    end = len(texts)
    for k in range(first, len(texts)):
        line = _line(k + 1, texts[k])
        if line.cells[:1] == ["SETTINGS"] or (lines and (line.cells[:1] == ["FID"] or texts[k].startswith("\x03"))):
            end = k
            break
        if texts[k].strip(_FRAMING + ","):
            lines.append(line)
    # The summary's values may hold the word too, as the event's type, but only names come in the even places.
    labels = next((k for k in range(0, len(lines), 2) if "TRIG" in lines[k].cells), None)
    if labels is None:
        raise Refusal(f"{path}: there is no row of channel names with TRIG among them; is it a whole event report?")
    command = re.search(r"^[=> ]*(CEV\b.*)", "\n".join(texts[:first]), re.IGNORECASE | re.MULTILINE)
    typed = printable(command[1]).strip() if command else ""
    return Report(typed, lines[:labels], lines[labels], lines[labels + 1 :], "\n".join(texts[end:]))


def _line(number: int, text: str) -> Line:
    text = text.strip(PADDING + "\x02\x03").rstrip(_FRAMING + ",")
    match = _CHECKSUM.fullmatch(text)
    intact = bool(match and sum(match[1].encode("latin-1", "replace")) & 0xFFFF == int(match[2], 16))
    return Line(number, split(text, ",")[:-1], intact)
