"""What flags, or a caller, say of single channels and sets. It goes before what a bay file says."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...spec.errors import Refusal
from ...spec.settings import CurrentTransformer
from .description import LEVELS

Phases = tuple[tuple[str | int, ...], ...]


@dataclass(frozen=True)
class ChannelOptions:
    """The options of the same names, for one channel."""

    ct: CurrentTransformer | None = None
    rated_current: float | None = None
    full_scale: float | None = None
    clip_level: float | None = None
    largest_fault_current: float | None = None
    ratio: tuple[float, float] | None = None
    scale: float | None = None
    ct_ratio: tuple[float, float] | None = None  # the CT file's ratings, which say nothing of the values' side

    def __post_init__(self) -> None:
        check_positive(self, (*LEVELS, "ratio", "scale", "ct_ratio"))
        object.__setattr__(self, "ct", hashable(self.ct))

    @property
    def stated(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


def check_positive(options: object, names: Iterable[str]) -> None:
    for name in names:
        value = getattr(options, name)
        for number in value if name.endswith("ratio") and value is not None else [value]:
            if number is not None and not (1e-9 <= number <= 1e12):
                raise Refusal(f"the {name.replace('_', ' ')} must be a positive number, not {number}")


def hashable(ct: CurrentTransformer | None) -> CurrentTransformer | None:
    """Settings are hashed, so a curve given as lists or an array becomes tuples."""
    return ct and replace(ct, excitation=tuple((float(volts), float(amperes)) for volts, amperes in ct.excitation))


def by_channel(
    per_channel: Iterable[tuple[str | int, ChannelOptions]], places: Callable[[str | int], Iterable[int]]
) -> dict[int, dict[str, Any]]:
    """What is stated for each channel. `places` gives the channels that a name stands for."""
    found: dict[int, dict[str, Any]] = {}
    for name, options in per_channel:
        for place in places(name):
            stated = found.setdefault(place, {})
            for key, value in options.stated.items():
                if stated.setdefault(key, value) != value:
                    flag = "--" + key.removesuffix("_ratio").replace("_", "-")
                    raise Refusal(f"{flag} is given twice for {str(name)!r}, with different values")
    return found


def parse_phases(given: Sequence[Sequence[str | int]]) -> Phases | None:
    """Sets from "IA,IB,IC" or from sequences of channels. None if nothing is given; no set for "none"."""
    sets = []
    for each in [given] if isinstance(given, str) else given:
        names = tuple(name.strip() for name in each.split(",")) if isinstance(each, str) else each
        if not isinstance(names, Sequence) or (names != ("none",) and (len(names) not in (3, 4) or "" in names)):
            raise Refusal(f"--phases takes three channels and perhaps their sum, as in IA,IB,IC,IN; not {each!r}")
        sets.append(tuple(names))
    phases = tuple(dict.fromkeys(sets))
    if ("none",) in phases and len(phases) > 1:
        raise Refusal("--phases is given both as none and with a set")
    return () if ("none",) in phases else phases or None


def check_distinct(sets: Iterable[Iterable[int]], names: Sequence[str]) -> None:
    seen: set[int] = set()
    for place in (place for each in sets for place in each):
        if place in seen:
            raise Refusal(f"--phases names channel {names[place]!r} twice; a channel has one place in one set")
        seen.add(place)
