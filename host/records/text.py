"""Text on its way in and out: lines in bounded blocks, and names made safe to show."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from ...spec.errors import Refusal
from .encoding import find_encoding
from .limits import MAX_CONFIG_BYTES, MAX_LINE_CHARACTERS, checked_size

BLOCK_CHARACTERS = 1 << 20
PADDING = "\x1a\x00\ufeff"  # DOS end-of-file marks, unused sectors and stray byte-order marks
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text without anything that a terminal would obey. Bytes of a file name that are not UTF-8 show as \\xd4."""
    return _CONTROL.sub(" ", _STRAY_BYTE.sub(lambda byte: f"\\x{ord(byte[0]) & 0xFF:02x}", text))


def quoted(text: str) -> str:
    """Part of a file, short enough for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with " (2)", " (3)" after those that repeat."""
    chosen: dict[str, None] = {}
    copies: dict[str, int] = {}
    for name in names:
        candidate = name
        while candidate in chosen:
            copies[name] = copies.get(name, 1) + 1
            candidate = f"{name} ({copies[name]})"
        chosen[candidate] = None
    return list(chosen)


def read_small_text(path: Path, encoding: str | None = None) -> tuple[str, str, list[str]]:
    """A whole small file with plain line ends; its encoding; and any warning about that."""
    checked_size(path, MAX_CONFIG_BYTES)
    return decode(path.read_bytes(), path, encoding)


def decode(data: bytes, path: Path, encoding: str | None) -> tuple[str, str, list[str]]:
    encoding, warnings = find_encoding(data, path, encoding)
    text = data.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n")
    return text.strip(PADDING), encoding, warnings


def line_blocks(file: TextIO, path: Path) -> Iterator[str]:
    """The file in blocks of whole lines. Only the very last line can lack its line end."""
    while block := file.read(BLOCK_CHARACTERS):
        if not block.endswith("\n"):
            rest = file.readline(MAX_LINE_CHARACTERS)
            if len(rest) == MAX_LINE_CHARACTERS:
                raise Refusal(f"{path}: a line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters")
            block += rest
        yield block.strip(PADDING)
