"""Tables and messages for a terminal, safe for any channel name."""

import sys
import unicodedata
from collections.abc import Sequence
from typing import TextIO

from .records.text import printable


def say(text: str = "", file: TextIO | None = None) -> None:
    """Print without control characters, and without failing on what the terminal cannot show."""
    file = file or sys.stdout
    encoding = getattr(file, "encoding", None) or "utf-8"
    safe = "\n".join(map(printable, text.split("\n")))
    print(safe.encode(encoding, "backslashreplace").decode(encoding), file=file)


def warn(label: object, warnings: Sequence[str]) -> None:
    for warning in warnings:
        say(printable(f"ctsat: warning: {label}: {warning}"), sys.stderr)


def figure(value: float | None, digits: int = 4) -> str:
    """A number to a few significant digits, without an exponent in the usual range; a dash for None."""
    if value is None:
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) + 0.5 < 1e9 else f"{value:.{digits}g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def table(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """Columns padded to line up. `alignment` has a "<" or ">" for each."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        pads = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        aligned = (
            cell + pad if side == "<" else pad + cell for cell, pad, side in zip(row, pads, alignment, strict=True)
        )
        lines.append("  ".join(aligned).rstrip())
    return "\n".join(lines)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)
