"""What a method is given and what it must give back. Currents are in sample codes and time in samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..isa import Aligned, Input

if TYPE_CHECKING:
    from ..language import Machine
    from ..program import Group
    from ..values import Operand, Value


@dataclass(frozen=True)
class Magnetisation:
    """A CT's peak curve. Flux is divided by the resistance, so it is the sum of the current plus `lag` times it."""

    flux: tuple[float, ...]  # rising, all positive; the curve is odd and passes through zero
    current: tuple[float, ...]
    lag: float  # the burden's L/R


@dataclass(frozen=True)
class SnllsOptions:
    """Choices within Shi's method. As printed it is `SnllsOptions(0.5, "series", True)`."""

    window: float = 1.0  # cycles, from 0.5 to 1
    curve: str = "table"  # "table": the datasheet's curve; "series": the paper's k1, k2, k3 fitted to it
    consecutive: bool = False  # the paper's windows: end to end, unweighted, each fitted on its own

    @property
    def fault(self) -> str | None:
        """What is wrong with these options, if anything."""
        if not 0.5 <= self.window <= 1:
            return f"the snlls window must be from 0.5 to 1 cycle, not {self.window:g}"
        if self.curve not in ("table", "series"):
            return f"there is no snlls curve {self.curve!r}; choose from table, series"
        return None


@dataclass(frozen=True)
class Parameters:
    """One channel's settings as a program sees them, when it is compiled."""

    rate: float  # samples per second
    cycle: float  # samples per nominal cycle; not always whole
    rated: float  # RMS
    magnetisation: Magnetisation | None = None
    snlls: SnllsOptions = field(default_factory=SnllsOptions)
    neutral: float = 0.0  # the resistance of the set's return lead, over this CT's own
    largest_fault: float | None = None  # symmetrical RMS
    look_ahead: bool = True
    to_common: float = 1.0  # its set's common amperes for each code; negative if it is wired the other way round


@dataclass(frozen=True)
class BayParameters:
    """For a residual, `to_common` allows for its scale too: its codes are the phases' sum divided by that."""

    channels: tuple[Parameters, ...]
    groups: tuple[Group, ...]
    derived: frozenset[int] = frozenset()  # the residuals that nothing feeds

    @property
    def has_sets(self) -> bool:
        return any(group.is_set for group in self.groups)

    @property
    def phases(self) -> tuple[Parameters, ...]:
        """Of the channels that are estimated: all but the residuals."""
        return tuple(self.channels[channel] for group in self.groups for channel in group.phases)


@dataclass(frozen=True)
class Measurement:
    """The newest sample and the detector's verdict on that same sample. Flags are 0 or 1."""

    current: Value
    saturated: Value
    negative: Value  # the saturation's polarity
    clipped: Value


def measurement(m: Machine) -> Measurement:
    """The running phase's."""
    return Measurement(*map(m.input, (Input.SAMPLE, Input.SATURATED, Input.NEGATIVE, Input.CLIPPED)))


@dataclass(frozen=True)
class AlignedMeasurement:
    """The sample that this run's outputs describe, and the front end's marks on it. It costs no state."""

    current: Value
    saturated: Value  # 0 where `auto` is the detector
    clipped: Value
    overflow: Value


def aligned(m: Machine) -> AlignedMeasurement:
    """The running channel's."""
    return AlignedMeasurement(*map(m.input, Aligned))


@dataclass(frozen=True)
class Estimate:
    """A method's answer for the sample that arrived `delay(parameters)` samples before the newest."""

    current: Operand = 0.0
    replace: Operand = 0.0  # 1: output `current`; 0: the hardware passes the measurement
    unsure: Operand = 0.0
    real: Operand = 0.0  # the fundamental at this sample
    imaginary: Operand = 0.0  # the fundamental a quarter of a cycle earlier
    phasor_valid: Operand = 0.0
    saturated: Operand = 0.0  # read only from `auto`, which is a detector too
    negative: Operand = 0.0
    earthed: Operand = 1.0  # in a set: the share of the correction, from 0 to 1, that may be earth current


Finish = Callable[[Estimate], None]
