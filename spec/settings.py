"""Everything a user can set, in engineering units."""

import math
from dataclasses import dataclass, field

from ..firmware.methods.interface import SnllsOptions
from .errors import Refusal
from .formats import FULL_SCALE_CODE

OWN_DETECTOR = {"auto": "auto", "snlls": "lifting", "ar": "diff3", "none": "auto"}
METHODS = tuple(OWN_DETECTOR)
FIXED_POINT_DETECTORS = ("moment", "diff3", "seo", "lifting")  # registers number them in this order
DETECTORS = ("auto", *FIXED_POINT_DETECTORS)
MIN_SAMPLES_PER_CYCLE, MAX_SAMPLES_PER_CYCLE = 12, 96


@dataclass(frozen=True)
class CurrentTransformer:
    """A CT referred to its secondary, with winding and burden together."""

    resistance: float  # ohm
    inductance: float  # henry
    frequency: float  # hertz, of the excitation test
    excitation: tuple[tuple[float, float], ...]  # (V rms, A rms), both rising
    neutral_resistance: float = 0.0  # ohm, of the return lead that a set shares; not part of `resistance`


@dataclass(frozen=True)
class Settings:
    """One configuration of the core. Currents are in amperes, on the secondary side if `ct` is given."""

    rate: float  # samples per second
    frequency: float = 50.0  # nominal, hertz
    rated_current: float = 5.0  # RMS
    full_scale: float = 500.0  # the peak current that gives the largest sample code
    method: str = "auto"
    detector: str | None = None  # None: the method's own
    ct: CurrentTransformer | None = None
    clip_level: float | None = None  # samples this large count as clipped; None: 99.9 % of full scale
    snlls: SnllsOptions = field(default_factory=SnllsOptions)
    largest_fault_current: float | None = None  # symmetrical RMS; no rebuilt sample passes its fully offset peak
    look_ahead: bool = True  # False: `auto` gives each result with no delay in samples

    def __post_init__(self) -> None:
        for name in ("rate", "frequency", "rated_current", "full_scale", "clip_level", "largest_fault_current"):
            value = getattr(self, name)
            if value is not None and not (math.isfinite(value) and value > 0):
                raise Refusal(f"the {name.replace('_', ' ')} must be a positive number, not {value}")
        if self.method not in METHODS:
            raise Refusal(f"there is no method {self.method!r}; choose from {', '.join(METHODS)}")
        if self.detector not in (None, *DETECTORS):
            raise Refusal(f"there is no detector {self.detector!r}; choose from {', '.join(DETECTORS)}")
        if not MIN_SAMPLES_PER_CYCLE <= round(self.samples_per_cycle, 1) <= MAX_SAMPLES_PER_CYCLE:
            raise Refusal(
                f"{self.rate:g} samples/s at {self.frequency:g} Hz is {self.samples_per_cycle:.1f} samples a cycle; "
                f"the gateware takes {MIN_SAMPLES_PER_CYCLE} to {MAX_SAMPLES_PER_CYCLE}"
            )
        if self.snlls.fault:
            raise Refusal(self.snlls.fault)
        if self.method == "snlls" and self.ct is None:
            raise Refusal("the snlls method needs a CT file (--ct)")

    @property
    def samples_per_cycle(self) -> float:
        return self.rate / self.frequency

    @property
    def chosen_detector(self) -> str:
        return self.detector or OWN_DETECTOR[self.method]

    @property
    def amperes_per_code(self) -> float:
        return self.full_scale / FULL_SCALE_CODE
