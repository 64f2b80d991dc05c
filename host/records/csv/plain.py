"""Rows of plain decimal numbers, parsed as one JSON list: about twice as fast as numpy's own parser."""

import numpy as np
import orjson

from ..recording import Floats

_IN_A_NUMBER = b"0123456789+-.eE "


def plain_numbers(text: str, delimiter: str, width: int) -> Floats | None:
    """[row, column], or None unless every line has `width` numbers that JSON allows."""
    if delimiter == " " or not text.isascii():
        return None
    lines = text.strip("\n").encode()
    separators = lines.translate(None, _IN_A_NUMBER) + b"\n"
    row = delimiter.encode() * (width - 1) + b"\n"
    if separators != row * (len(separators) // width):
        return None
    try:
        numbers = orjson.loads(b"[%b]" % lines.translate(bytes.maketrans(delimiter.encode() + b"\n", b",,")))
    except orjson.JSONDecodeError:
        return None
    return np.fromiter(numbers, np.float64, len(numbers)).reshape(-1, width)
