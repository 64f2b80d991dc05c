"""The bit-exact model of the whole core: front end, program, and the measurement's own delay line."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..firmware.isa import INPUTS, OUTPUTS, Aligned, Input, Output, Residual
from ..spec.formats import DETECTION, RESULT, Status, joined, sample_frames
from ..spec.image import Image
from ..spec.registers import Role
from . import detect
from .fpu import Processor, run_together

_STATUS = {
    Output.SATURATED: Status.SATURATED,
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

    def take(self, codes: NDArray[np.int32], ports: NDArray[np.int32] | None = None) -> NDArray[np.int32]:
        """The program's inputs for these samples: a row of ports for each. Any `ports` given must be zero."""
        newest = self.front_end.feed(np.ascontiguousarray(codes))
        line = joined([self._held, newest])
        self._delayed, self._held = line[: len(codes)], line[len(codes) :].copy()
        ports = np.zeros((len(codes), INPUTS), np.int32) if ports is None else ports
        for detections, kind in ((newest, Input), (self._delayed, Aligned)):
            for port in kind:
                if (values := detections[port.name.lower()]).any():  # most marks are rare
                    ports[:, port.value] = values
        return ports

    def merge(self, ports: NDArray[np.int32], results: NDArray[np.void]) -> None:
        """Fill in the results for the samples last taken, from the program's outputs for them."""
        delayed, outputs = self._delayed, ports.T.copy()
        if self._role is Role.DERIVED:
            delayed = np.zeros(len(ports), DETECTION)
            delayed["sample"] = outputs[Residual.MEASURED]
        if not self._registers["program_detects"] and self._role is Role.PHASE:
            outputs[Output.SATURATED] = delayed["saturated"]
        outputs[Residual.CLIPPED] |= delayed["clipped"]
        outputs[Residual.OVERFLOW] |= delayed["overflow"]
        results["measured"] = delayed["sample"]
        results["compensated"] = np.where(outputs[Output.REPLACE] & 1, outputs[Output.CURRENT], delayed["sample"])
        results["real"], results["imaginary"] = outputs[Output.REAL], outputs[Output.IMAGINARY]
        results["status"] = sum((outputs[port] & 1) * bit.value for port, bit in _STATUS.items())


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
    inputs: dict[Processor, NDArray[np.int32]] = {}
    for model, piece in zip(models, frames, strict=True):
        for unit in model.processors:
            if unit in inputs:
                raise ValueError("a model can take only one piece at a time")
            inputs[unit] = np.zeros((len(piece), len(unit.group.members), INPUTS), np.int32)
        for place, channel in enumerate(model.channels):
            channel.take(piece[:, place], _ports_of(channel, place, inputs))
    outputs = dict(zip(inputs, run_together(list(inputs), list(inputs.values())), strict=True))
    results = [np.empty(piece.shape, RESULT) for piece in frames]
    for model, its_results in zip(models, results, strict=True):
        for place, channel in enumerate(model.channels):
            ports = _ports_of(channel, place, outputs)
            channel.merge(
                np.zeros((len(its_results), OUTPUTS), np.int32) if ports is None else ports, its_results[:, place]
            )
    return results


def _ports_of(channel: Channel, place: int, groups: Mapping[Processor, NDArray[np.int32]]) -> NDArray[np.int32] | None:
    unit = channel.processor
    return groups[unit][:, unit.group.members.index(place)] if unit else None


def run(image: Image, codes: ArrayLike, processor: bool = True) -> NDArray[np.void]:
    """Feed a core that has just been reset."""
    return Model(image, processor).feed(codes)


Core = Model  # its released name
