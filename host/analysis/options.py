"""What a user may choose about an analysis. Whatever is None is inferred from the recording."""

from dataclasses import dataclass, field, replace
from typing import Literal

from ...firmware.methods.interface import SnllsOptions
from ...spec.errors import Refusal
from ...spec.settings import DETECTORS, METHODS, CurrentTransformer

ENGINES = ("golden", "rtl")


@dataclass(frozen=True)
class Inferred:
    """A setting, and where it came from."""

    value: float
    source: Literal["given", "header", "signal", "default"]


@dataclass(frozen=True)
class Options:
    """Currents are in amperes, on the same side of the CT as the recording's values."""

    method: str = "auto"
    detector: str | None = None  # None: the method's own
    engine: str = "golden"
    ct: CurrentTransformer | None = None
    frequency: float | None = None
    rated_current: float | None = None  # RMS
    full_scale: float | None = None  # peak
    clip_level: float | None = None  # peak
    ratio: tuple[float, float] | None = None  # says that the values are primary, and gives the CT's ratings
    snlls: SnllsOptions = field(default_factory=SnllsOptions)

    def __post_init__(self) -> None:
        numbers = {name: getattr(self, name) for name in ("frequency", "rated_current", "full_scale", "clip_level")}
        for name, value in (*numbers.items(), *(("ratio", part) for part in self.ratio or ())):
            if value is not None and not (1e-9 <= value <= 1e12):
                raise Refusal(f"the {name.replace('_', ' ')} must be a positive number, not {value}")
        for name, choices in (("method", METHODS), ("detector", (*DETECTORS, None)), ("engine", ENGINES)):
            if getattr(self, name) not in choices:
                listed = ", ".join(filter(None, choices))
                raise Refusal(f"there is no {name} {getattr(self, name)!r}; choose from {listed}")
        if self.ct is not None:  # settings are hashed, so a curve given as lists or an array becomes tuples
            curve = tuple((float(volts), float(amperes)) for volts, amperes in self.ct.excitation)
            object.__setattr__(self, "ct", replace(self.ct, excitation=curve))
        if self.snlls.fault:
            raise Refusal(self.snlls.fault)
