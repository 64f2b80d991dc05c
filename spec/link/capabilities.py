"""What a bitstream can take, and how a board reports it."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..errors import Refusal
from ..registers import VERSION
from ..settings import FIXED_POINT_DETECTORS
from .packets import FASTEST_DIVISOR
from .registers import ADDRESS, PARTS, SOURCES

_BAUD_TOLERANCE = 0.015
_NUMBERS = ("clock_hz", "baud", "channels", "program_words", "image_version")
_SETS = {"detectors": FIXED_POINT_DETECTORS, "sources": SOURCES, "parts": PARTS}
_NAME_WORDS = 4
_NAME = struct.Struct(f"<{_NAME_WORDS}I")


@dataclass(frozen=True)
class Capabilities:
    """What is fixed when a bitstream is built."""

    board: str
    clock_hz: int
    baud: int
    channels: int
    program_words: int  # 0: no processor
    detectors: tuple[str, ...]
    sources: tuple[str, ...]
    image_version: int = VERSION
    parts: tuple[str, ...] = ()  # of boards/parts, besides those that every board has

    @property
    def baud_divisor(self) -> int:
        """Clock cycles to a bit on the serial line."""
        return round(self.clock_hz / self.baud)

    def with_ethernet(self) -> "Capabilities":
        parts, sources = (
            (*(name for name in names if name != "ethernet"), "ethernet") for names in (self.parts, self.sources)
        )
        return replace(self, parts=parts, sources=sources)

    def check_baud(self) -> None:
        divisor = self.baud_divisor
        if divisor < FASTEST_DIVISOR or abs(self.clock_hz / divisor / self.baud - 1) > _BAUD_TOLERANCE:
            raise Refusal(f"a clock of {self.clock_hz / 1e6:g} MHz cannot make {self.baud} baud")

    def words(self) -> dict[int, int]:
        """The status registers that hold these, by address."""
        values = {name: getattr(self, name) for name in _NUMBERS}
        values |= {name: sum(1 << known.index(item) for item in getattr(self, name)) for name, known in _SETS.items()}
        name = _NAME.unpack(self.board.encode("ascii")[: _NAME.size].ljust(_NAME.size, b"\0"))
        return {ADDRESS[key]: value for key, value in values.items()} | dict(enumerate(name, ADDRESS["board"]))

    @classmethod
    def from_words(cls, words: Mapping[int, int]) -> "Capabilities":
        name = _NAME.pack(*(words[ADDRESS["board"] + k] for k in range(_NAME_WORDS))).rstrip(b"\0")
        fields: dict[str, Any] = {key: words[ADDRESS[key]] for key in _NUMBERS}
        for key, known in _SETS.items():
            fields[key] = tuple(item for bit, item in enumerate(known) if words[ADDRESS[key]] >> bit & 1)
        printable = "".join(chr(code) if ord(" ") <= code <= ord("~") else "?" for code in name)
        return cls(board=printable, **fields)
