"""The three-phase cases of the tables, and what the bit-exact core makes of each when told more or less."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ....golden import core
from ....sim.plant.bay import BAY_FAMILIES, BENCHMARK_SEEDS, BayCase, Primary, event_case
from ....spec.formats import Status
from ....spec.image import configure_bay

MEASURED = "measured"
SATURATING = {name: family.events for name, family in BAY_FAMILIES.items() if family.saturates}
COPING = {
    "faults": (*SATURATING["faults"], *SATURATING["sequences"]),
    "generators": SATURATING["generators"],
    "energising": (*SATURATING["energising"], "capacitor"),
    "converters": ("thyristors", "diodes", "inverter"),
}
_image = cache(configure_bay)  # its own cache would lose these to the nameplates, which are all different


@dataclass(frozen=True, eq=False)
class Output:
    """Aligned with the case's samples, and shorter by the look-ahead."""

    current: np.ndarray
    status: np.ndarray
    delay: int = 0

    def has(self, bit: Status) -> np.ndarray:
        return self.status & bit.value != 0


def process(case: BayCase, mode: str) -> Output:
    if mode == MEASURED:
        return Output(case.secondary, np.zeros(case.secondary.shape, np.int32))
    image = configure_bay(case.bay(with_ct=True)) if mode == "nameplate" else _image(case.bay(as_set=mode == "set"))
    results = core.run(image, case.codes())[image.delay :].T
    return Output(results["compensated"] * image.settings.amperes_per_code, results["status"], image.delay)


@dataclass(frozen=True, eq=False)
class Trial:
    """A case that goes through the core once in each mode, however many tables ask."""

    name: str  # enough to find it again
    case: BayCase
    recorded: Primary | None = None
    _outputs: dict[str, Output] = field(default_factory=dict)

    def output(self, mode: str) -> Output:
        if mode not in self._outputs:
            self._outputs[mode] = process(self.case, mode)
        return self._outputs[mode]

    @property
    def primary(self) -> Primary:
        return self.recorded or self.case.rerun()

    def random(self) -> np.random.Generator:
        """For what else is drawn about this case."""
        return np.random.default_rng([zlib.crc32(self.name.encode(errors="replace")), round(1e9 * self.case.inception)])


def reserved(seed: int) -> int:
    return BENCHMARK_SEEDS[seed % len(BENCHMARK_SEEDS)]


def drawn(events: Sequence[str], number: int, seed: int, saturates: bool = True) -> Trial:
    event = events[number % len(events)]
    return Trial(f"{event} {number}", event_case(event, number, reserved(seed), saturates=saturates))


class Trials:
    """Groups of trials by name, on CTs that saturate and on CTs that cope."""

    def __init__(
        self, count: int, seed: int, modes: Sequence[str], recorded: dict[bool, list[Trial]] | None = None
    ) -> None:
        self.count, self.seed, self.modes, self._recorded = count, seed, modes, recorded
        self.groups = cache(self._groups)

    def _groups(self, saturates: bool) -> dict[str, list[Trial]]:
        groups = {
            name: [drawn(events, number, self.seed, saturates) for number in range(self.count)]
            for name, events in (SATURATING if saturates else COPING).items()
        }
        if self._recorded and self._recorded[saturates]:
            groups["recordings"] = self._recorded[saturates]
        return groups
