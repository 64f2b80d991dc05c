"""Numbers as people type them: with a unit, a decimal comma, or as a ratio."""

import math
import re

from ...spec.errors import Refusal
from ..records.text import quoted

_SPELLINGS = {
    "ohm": "ohms?|Ω|Ω|ом",
    "H": "h|henry|henries|гн",
    "Hz": "hz|hertz|гц",
    "V": "v|volts?",
    "A": "a|amps?",
    "VA": "va",
}
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
_NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?"


def rounded(value: float, digits: int = 15) -> float:
    """To significant digits. The default drops only what binary arithmetic adds, as in 0.8 * 1e-3."""
    return float(f"{value:.{digits}g}")


def quantity(given: object, what: str, unit: str) -> float:
    """A finite number of `unit`, from a number or from text such as "0,8 mH"."""
    text = str(given).strip().replace("\u2212", "-")
    match = re.fullmatch(rf"({_NUMBER})\s*(?:([kKmuµμ]?)(?i:{_SPELLINGS[unit]}))?", text) if len(text) < 100 else None
    if match and re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[1]):
        raise Refusal(f"the {what} {quoted(text)} has either a decimal comma or a thousands mark; use a point or none")
    value = float(match[1].replace(",", ".")) * _PREFIXES[match[2] or ""] if match else math.nan
    if not math.isfinite(value):
        raise Refusal(f"the {what} must be a number ({unit}), not {quoted(text)}")
    return rounded(value) if match and match[2] else value


def share(text: str) -> float:
    """From "0.6" or "60%"."""
    return rounded(percentage(text) / 100) if text.rstrip().endswith("%") else float(text)


def percentage(text: str) -> float:
    """From "60" or "60%"."""
    return float(text.rstrip().removesuffix("%"))


def parse_ratio(text: str) -> tuple[float, float]:
    """Rated primary and secondary current from "1200:5" or "1200/5"."""
    parts = re.split(r"[:/]", text)
    if len(parts) == 2:
        primary, secondary = (quantity(part, "ratio", "A") for part in parts)
        if 1e-3 <= primary <= 1e7 and 1e-3 <= secondary <= 1e3:
            return primary, secondary
    raise Refusal(f"a ratio is the rated primary and secondary current, such as 1200:5, not {quoted(text)}")
