"""Three-phase sets as a recording's names and COMTRADE's phase and circuit fields suggest them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import takewhile
from typing import Literal

from ..records.recording import Channel

_SEQUENCES = ("abc", "rst", "ryb", "uvw", "123")  # in the order tried: Ia1, Ib1, Ic1 go before Ia1, Ia2, Ia3
_LATIN = str.maketrans("авбсіαβ", "abbciab")  # Cyrillic phases, and the Latin ones that they are typed for
_COLOURS = re.compile(r"(?<![a-z])(?:(r)ed|(y)ellow|(b)lue)(?![a-z])")
_NUMBERING = re.compile(r"^[a-z]{0,2} ?\d+ ?[-:._] ?(?=\D)")  # as in "F2-IB"
_BEFORE_PHASE_NUMBER = re.compile(r"(?:(?<![a-z])(?:i|i?_?l)|ph|phase|current|strom|ток)[ _(]?$")
_RESIDUAL_NAME = re.compile(
    r"(?<![a-z])3?\*?i[ _(]?(?:[0o4negrон]|res|sum)(?:[a-z]?\d?|sec|pri)(?![a-zа-я0-9])"
    r"|neutr|residual|earth|ground|zero|零序|нейтр"
)
_OWN_CT = re.compile(r"(?i)(?<![a-z])(?:nct|cbct|i?sef|core.?balance)(?![a-z])")
_PHASE_FIELD = re.compile(r"(?:i?l?|ph(?:ase)? ?)([abc123rst])n?")
_RESIDUAL_FIELDS = ("n", "0", "o", "g", "e", "in", "3i0")
_NEAREST_SETS = 8  # whose names a neutral is compared with


@dataclass(frozen=True)
class Candidate:
    """Channels go by their place in the recording."""

    name: str
    phases: tuple[int, int, int]
    source: Literal["header", "names"]
    residuals: tuple[int, ...] = ()  # those that may be its sum, the likeliest first


def named_as_residual(channel: Channel) -> bool:
    return channel.phase.strip().lower() in _RESIDUAL_FIELDS or bool(_RESIDUAL_NAME.search(_plain(channel.name)))


def named_sets(channels: Sequence[Channel], indices: Sequence[int]) -> list[Candidate]:
    """The sets among these channels, in the recording's order. The signal has not been looked at."""
    free = dict.fromkeys(sorted(set(indices)))
    found = []
    for triple in _triples(channels, free):
        if all(index in free for index in triple):
            stated = [_phase_field(channels[index]) for index in triple] == [0, 1, 2]
            found.append(Candidate(_set_name(channels, triple), triple, "header" if stated else "names"))
            for index in triple:
                del free[index]
    found.sort(key=lambda each: each.phases)
    residuals = defaultdict(list)
    for index in free:
        if found and named_as_residual(channels[index]) and not _OWN_CT.search(channels[index].name):
            near = sorted(found, key=lambda each: abs(index - max(each.phases)))[:_NEAREST_SETS]
            affinity, nearest = max(((_affinity(channels, index, each), each) for each in near), key=lambda x: x[0])
            residuals[nearest].append((affinity, index))
    return [
        replace(each, residuals=tuple(index for _, index in sorted(residuals[each], reverse=True))) for each in found
    ]


def _plain(name: str) -> str:
    return _COLOURS.sub(lambda word: word[0][0], name.casefold()).strip()


def _triples(channels: Sequence[Channel], free: dict[int, None]) -> Iterator[tuple[int, int, int]]:
    """Each way of grouping sees only the channels that the ways before it left free."""
    names = {index: _plain(channels[index].name[:80]).translate(_LATIN) for index in free}
    for sequence in _SEQUENCES:
        for spelling in (names, {index: _NUMBERING.sub("", name) for index, name in names.items()}):
            yield from _alike_but_for_phase({index: spelling[index] for index in free}, sequence)
    circuits: dict[str, list[list[int]]] = defaultdict(lambda: [[], [], []])
    for index in free:
        if (phase := _phase_field(channels[index])) is not None and not named_as_residual(channels[index]):
            circuits[channels[index].circuit.strip()][phase].append(index)
    for a, b, c in circuits.values():
        if len(a) == len(b) == len(c):
            yield from zip(a, b, c, strict=True)


def _alike_but_for_phase(names: dict[int, str], sequence: str) -> Iterator[tuple[int, int, int]]:
    groups: dict[tuple[str, str], list[list[int]]] = defaultdict(lambda: [[], [], []])
    for index, name in names.items():
        for found in re.finditer(f"[{sequence}]", name):
            before, after = name[: found.start()], name[found.end() :]
            if not sequence.isdigit() or (_BEFORE_PHASE_NUMBER.search(before) and not after[:1].isdigit()):
                groups[before, after][sequence.index(found[0])].append(index)
    for a, b, c in groups.values():
        yield from zip(a, b, c, strict=False)


def _phase_field(channel: Channel) -> int | None:
    found = _PHASE_FIELD.fullmatch(channel.phase.strip().casefold().translate(_LATIN))
    return "abc123rst".index(found[1]) % 3 if found else None


def _set_name(channels: Sequence[Channel], phases: Sequence[int]) -> str:
    """Their circuit, or else what their names share besides the I; "" if that is nothing."""
    circuits = {channels[index].circuit.strip() for index in phases}
    if len(circuits) == 1 and (circuit := circuits.pop()):
        return circuit
    names = [channels[index].name for index in phases]
    before, after = _shared_start(names), _shared_start([name[::-1] for name in names])[::-1]
    before = re.sub(r"(?i)(?<![a-z])[iі][ _(]?l?$", "", before)
    name = " ".join(filter(None, (part.strip(" _-:.()") for part in (before, after))))
    return name if len(name) > 1 and not name.isdecimal() else ""


def _shared_start(names: Sequence[str]) -> str:
    return "".join(same[0] for same in takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False)))


def _affinity(channels: Sequence[Channel], index: int, candidate: Candidate) -> tuple[bool, float, int]:
    """The same circuit counts most, then a like name, then following the phases closely."""
    residual, phase = channels[index], channels[candidate.phases[0]]
    likeness = SequenceMatcher(None, _plain(residual.name[:80]), _plain(phase.name[:80])).ratio()
    distance = index - max(candidate.phases)
    same_circuit = bool(residual.circuit.strip()) and residual.circuit == phase.circuit
    return same_circuit, round(likeness + (0 < distance <= 2), 2), -abs(distance)
