"""The bit-exact model of the whole core: front end, program, and the measurement's own delay line."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..firmware.isa import OUTPUTS, Output, Residual
from ..spec.formats import DETECTION, RESULT, Status, sample_frames
from ..spec.image import Image
from ..spec.registers import Role
from . import detect
from .fpu import Processor, run_together

_STATUS = {
    Output.REPLACE: Status.COMPENSATED,
    Output.UNSURE: Status.UNSURE,
    Output.PHASOR_VALID: Status.PHASOR_VALID,
    Residual.CLIPPED: Status.CLIPPED,
    Residual.OVERFLOW: Status.OVERFLOW,
}


class Channel:
    """One channel's way to the floating-point unit and from it. `processor` is its group's."""

    def __init__(self, image: Image, place: int, processor: Processor | None) -> None:
        self._registers = {**image.registers, **image.channel_registers[place]}
        self.front_end = detect.FrontEnd(self._registers)
        self.processor = processor
        self._role = Role(self._registers["role"]) if processor else Role.PHASE
        self._held = self._delayed = np.zeros(self._registers["program_delay"] if processor else 0, DETECTION)

    def take(self, codes: NDArray[np.int32]) -> NDArray[np.int32]:
        """The program's inputs for these samples: a row of `Input` and `Aligned` ports for each."""
        newest = self.front_end.feed(np.ascontiguousarray(codes))
        line = np.concatenate([self._held, newest])
        self._delayed, self._held = line[: len(codes)], line[len(codes) :].copy()
        inputs = [newest[name] for name in ("sample", "saturated", "negative", "clipped")]
        inputs += [self._delayed[name] for name in ("sample", "saturated", "clipped", "overflow")]
        return np.column_stack(inputs)

    def merge(self, ports: NDArray[np.int32]) -> NDArray[np.void]:
        """The results for the samples last taken, from the program's outputs for them."""
        delayed = self._delayed
        if self._role is Role.DERIVED:
            delayed = np.zeros(len(ports), DETECTION)
            delayed["sample"] = ports[:, Residual.MEASURED]
        program_detects = self._registers["program_detects"] or self._role is not Role.PHASE
        saturated = ports[:, Output.SATURATED] & 1 if program_detects else delayed["saturated"]
        results = np.empty(len(ports), RESULT)
        results["measured"] = delayed["sample"]
        results["compensated"] = np.where(ports[:, Output.REPLACE] & 1, ports[:, Output.CURRENT], delayed["sample"])
        results["real"], results["imaginary"] = ports[:, Output.REAL], ports[:, Output.IMAGINARY]
        results["status"] = (
            saturated * Status.SATURATED.value
            | delayed["clipped"] * Status.CLIPPED.value
            | delayed["overflow"] * Status.OVERFLOW.value
            | sum((ports[:, port] & 1) * bit.value for port, bit in _STATUS.items())
        )
        return results


class Model:
    """Takes samples in pieces of any length and keeps its state between them.

    `processor=False` only detects, on each channel by itself.
    """

    def __init__(self, image: Image, processor: bool = True) -> None:
        self.processors = [Processor(image.program, group) for group in image.bay.groups] if processor else []
        serving = {member: unit for unit in self.processors for member in unit.group.members}
        self.channels = [Channel(image, place, serving.get(place)) for place in range(image.channels)]

    def feed(self, codes: ArrayLike) -> NDArray[np.void]:
        """RESULT[samples, channels] for codes[samples, channels]. Row k describes sample k - image.delay."""
        return feed_together([self], [codes])[0]


def feed_together(models: Sequence[Model], codes: Sequence[ArrayLike]) -> list[NDArray[np.void]]:
    """What each model's `feed` would give, but sooner. Their images and the lengths of their codes may differ."""
    frames = [sample_frames(piece, len(model.channels)) for model, piece in zip(models, codes, strict=True)]
    units, inputs = [], []
    for model, piece in zip(models, frames, strict=True):
        taken = [channel.take(piece[:, k]) for k, channel in enumerate(model.channels)]
        units += model.processors
        inputs += [np.stack([taken[member] for member in unit.group.members], axis=1) for unit in model.processors]
    outputs = dict(zip(units, run_together(units, inputs), strict=True))

    def results(place: int, channel: Channel, samples: int) -> NDArray[np.void]:
        unit = channel.processor
        return channel.merge(
            outputs[unit][:, unit.group.members.index(place)] if unit else np.zeros((samples, OUTPUTS), np.int32)
        )

    return [
        np.stack([results(place, channel, len(piece)) for place, channel in enumerate(model.channels)], axis=1)
        for model, piece in zip(models, frames, strict=True)
    ]


def run(image: Image, codes: ArrayLike, processor: bool = True) -> NDArray[np.void]:
    """Feed a core that has just been reset."""
    return Model(image, processor).feed(codes)


Core = Model  # its released name
