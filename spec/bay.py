"""What one core is wired to: its channels, each with its own CT, and the three-phase sets that they form."""

from dataclasses import dataclass

from .settings import Settings


@dataclass(frozen=True)
class BayChannel:
    """Rate, frequency, method, detector and their options are the same for every channel of a bay."""

    name: str
    settings: Settings
    ratio: tuple[float, float] | None = None  # the CT's rated primary and secondary amperes
    inverted: bool = False  # wired the other way round: results keep the input's sign, and a set's sum allows for it


@dataclass(frozen=True)
class PhaseSet:
    """Three CTs on one circuit. Channels go by their place in the bay, from 0."""

    name: str
    phases: tuple[int, int, int]
    residual: int | None = None  # the channel that is the phases' sum; it gains the sum of their corrections
    residual_scale: float = 1.0  # its amperes per ampere of that sum: 1/3 for I0, negative if it is reversed
    derived: bool = False  # nothing feeds the residual channel: its samples are ignored and it gives the sum


@dataclass(frozen=True)
class Bay:
    """A channel that is in no set is a lone one."""

    channels: tuple[BayChannel, ...]
    sets: tuple[PhaseSet, ...] = ()
