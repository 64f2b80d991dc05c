"""The files beside this one in which `@@name` marks a blank."""

import string
from pathlib import Path


class _Template(string.Template):
    delimiter = "@@"  # Verilog has its own uses for $ and @


def filled(file_name: str, **blanks: object) -> str:
    return _Template(Path(__file__).with_name(file_name).read_text(encoding="utf-8")).substitute(blanks)
