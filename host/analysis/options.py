"""What a user may choose about an analysis. Whatever is None is inferred from the recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ...firmware.methods.interface import SnllsOptions
from ...spec.bay import Bay
from ...spec.errors import Refusal
from ...spec.settings import DETECTORS, METHODS, CurrentTransformer
from ..bay.changes import ChannelOptions, check_positive, hashable, parse_phases
from ..bay.description import LEVELS, BayFile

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
    largest_fault_current: float | None = None  # symmetrical RMS
    look_ahead: bool = True
    scale: float | None = None  # volts per ampere, for channels in volts
    phases: Sequence[Sequence[str | int]] | None = None  # three channels to a set, or four; empty: no sets
    sums: bool = False  # each set that has no residual gains its sum as a further result
    bay: BayFile | Bay | None = None  # gives whatever is left at its default here
    per_channel: Mapping[str | int, ChannelOptions] | Sequence[tuple[str | int, ChannelOptions]] = ()

    def __post_init__(self) -> None:
        settled: dict[str, object] = {
            "ct": hashable(self.ct),
            "per_channel": self.channel_options,
            "bay": self.bay_file,
        }
        if self.phases is not None:
            settled["phases"] = parse_phases(self.phases) or ()
        for name, value in (settled | self._from_bay()).items():
            object.__setattr__(self, name, value)
        check_positive(self, ("frequency", *LEVELS, "ratio", "scale"))
        for name, choices in (("method", METHODS), ("detector", (*DETECTORS, None)), ("engine", ENGINES)):
            if getattr(self, name) not in choices:
                listed = ", ".join(filter(None, choices))
                raise Refusal(f"there is no {name} {getattr(self, name)!r}; choose from {listed}")
        if self.snlls.fault:
            raise Refusal(self.snlls.fault)

    @property
    def channel_options(self) -> tuple[tuple[str | int, ChannelOptions], ...]:
        return tuple(self.per_channel.items() if isinstance(self.per_channel, Mapping) else self.per_channel)

    @property
    def bay_file(self) -> BayFile | None:
        if not isinstance(self.bay, BayFile | Bay | None):
            raise Refusal("the bay must be what read_bay gives, or a Bay")
        return BayFile.of(self.bay) if isinstance(self.bay, Bay) else self.bay

    def _from_bay(self) -> dict[str, object]:
        file = self.bay_file
        defaults = {"method": "auto", "frequency": None, "look_ahead": True, "snlls": SnllsOptions()}
        if file and self.method in ("auto", file.method):  # another method comes with its own detector
            defaults["detector"] = None
        stated = {name: getattr(file, name, None) for name, value in defaults.items() if getattr(self, name) == value}
        return {name: value for name, value in stated.items() if value is not None}
