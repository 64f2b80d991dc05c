"""The name that a user gives an export, which goes into Verilog, C and file names as it is."""

import re

from ...spec.errors import Refusal

_LONGEST = 64


def check_name(name: str) -> str:
    from ...hdl.bus.verilog import is_keyword

    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or len(name) > _LONGEST:
        raise Refusal(
            f"--name must be a letter and up to {_LONGEST - 1} letters, digits or underscores, not {name!a:.80}"
        )
    if is_keyword(name):
        raise Refusal(f"--name cannot be {name!r}, which is a keyword of Verilog or SystemVerilog")
    return name
