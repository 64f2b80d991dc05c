"""A probe's or shunt's scale, as it is printed on one."""

import re

from ...spec.errors import Refusal
from ..ct.quantities import quantity, rounded
from ..records.text import quoted


def parse_scale(text: str) -> float:
    """Volts per ampere, from "10mV/A", "100 A/V", "60mV/5A" or a shunt's "10 mohm"."""
    above, slash, below = (part.strip() for part in text.partition("/"))
    below = below if re.match(r"[\d.,]", below) else "1" + below
    scale = 0.0
    try:
        if not slash and above[-1:].isalpha():
            scale = quantity(above, "scale", "ohm")
        elif above[-1:].isalpha() and below[-1:].isalpha():
            volts, amperes = (above, below) if "v" in above.lower() else (below, above)
            scale = rounded(quantity(volts, "scale", "V") / quantity(amperes, "scale", "A"))
    except (Refusal, ZeroDivisionError):
        pass
    if not 1e-9 <= scale <= 1e6:
        raise Refusal(f"a scale is positive and has its unit, such as 10mV/A, 100A/V or 0.01ohm, not {quoted(text)}")
    return scale
