"""A typical excitation curve through the one point that an accuracy class guarantees."""

import math
import re
from dataclasses import dataclass

from ...spec.errors import Refusal
from ..records.text import quoted
from .quantities import rounded

EXPONENT = 20  # I ~ V^S past the knee; silicon steel lies between 15 and 25
LINEAR_SHARE = 0.005  # of the current at the class's point that comes from the unsaturated core
VOLTAGE_STEPS = (0.1, 0.3, 0.5, 0.65, 0.72, 0.78, 0.83, 0.88, 0.92, 0.96, 1.0, 1.04, 1.08, 1.12)
WINDING_OHMS_PER_TURN = {5.0: 0.0025, 1.0: 0.004}  # typical, by rated secondary current


@dataclass(frozen=True)
class AccuracyClass:
    """At `current` into `burden`, the error is at most `error` of that current."""

    current: float  # secondary amperes RMS
    error: float
    burden: complex  # ohm
    usual_frequency: float

    def excitation(self, winding_resistance: float) -> list[tuple[float, float]]:
        """The curve of a CT that only just meets the class. Real ones are better."""
        volts = self.current * abs(self.burden + winding_resistance)
        shape = (LINEAR_SHARE * step + (1 - LINEAR_SHARE) * step**EXPONENT for step in VOLTAGE_STEPS)
        return [
            (rounded(volts * step, 5), rounded(self.error * self.current * share, 4))
            for step, share in zip(VOLTAGE_STEPS, shape, strict=True)
        ]


def parse_class(name: str, rated_current: float | None, volt_amperes: float | None) -> AccuracyClass:
    """An IEEE class such as C400, or an IEC one such as 5P20, whose burden may be written in: "15VA 5P20"."""
    text = name.upper().replace("Р", "P").replace("С", "C").strip()  # from Cyrillic
    if written := re.search(r"(?<![\dPR.,])(\d{1,4}(?:[.,]\d+)?)\s*VA", text):
        volt_amperes = volt_amperes or float(written[1].replace(",", "."))
        text = text.replace(written[0], "")
    text = re.sub(r"[\s,;-]", "", text)
    if ieee := re.fullmatch(r"[CKT]([1-9]\d{1,3})", text):
        if volt_amperes is not None:
            raise Refusal(f"class {text} states its own burden, so it takes no VA; give the actual one with --burden")
        volts, current = int(ieee[1]), 20 * (rated_current or 5.0)
        return AccuracyClass(current, 0.1, _impedance(volts / current, 0.5 if volts >= 100 else 0.9), 60.0)
    if iec := re.fullmatch(r"(5|10)PR?([1-9]\d{0,2})", text):
        if rated_current is None:
            raise Refusal("an IEC class needs the rated secondary current; give the ratio, such as --ratio 1000:1")
        if volt_amperes is None:
            raise Refusal(f"class {text} needs its rated burden, such as --va 15")
        burden = _impedance(volt_amperes / rated_current**2, 0.8 if volt_amperes >= 5 else 1.0)
        return AccuracyClass(int(iec[2]) * rated_current, int(iec[1]) / 100, burden, 50.0)
    raise Refusal(f"{quoted(name)} is no protection class that is known here; give one such as C400, 5P20 or 10P10")


def typical_winding_resistance(ratio: tuple[float, float]) -> float:
    primary, secondary = ratio
    return primary / secondary * WINDING_OHMS_PER_TURN[5.0 if secondary > 2 else 1.0]


def _impedance(ohms: float, power_factor: float) -> complex:
    return ohms * complex(power_factor, math.sqrt(1 - power_factor**2))
