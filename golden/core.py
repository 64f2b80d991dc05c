"""The bit-exact model of the whole core: front end, program, and the measurement's own delay line."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..firmware.isa import Output
from ..spec.formats import DETECTION, RESULT, Status, sample_frames
from ..spec.image import Image
from . import detect
from .fpu import Processor


class Channel:
    """One channel of the core, from reset."""

    def __init__(self, image: Image, processor: bool = True) -> None:
        self._registers = dict(image.registers)
        self.front_end = detect.FrontEnd(self._registers)
        self.processor = Processor(image.program) if processor else None
        self._held = np.zeros(self._registers["program_delay"] if processor else 0, DETECTION)

    def feed(self, codes: NDArray[np.int32]) -> NDArray[np.void]:
        detections = self.front_end.feed(np.ascontiguousarray(codes))
        if self.processor is None:
            ports = np.zeros((len(codes), len(Output)), np.int32)
        else:
            inputs = [detections[name] for name in ("sample", "saturated", "negative", "clipped")]
            ports = self.processor.run(np.column_stack(inputs))
        line = np.concatenate([self._held, detections])
        delayed, self._held = line[: len(codes)], line[len(codes) :].copy()

        flag = {port: ports[:, port] & 1 for port in Output if port >= Output.REPLACE}
        saturated = flag[Output.SATURATED] if self._registers["program_detects"] else delayed["saturated"]
        results = np.empty(len(codes), RESULT)
        results["measured"] = delayed["sample"]
        results["compensated"] = np.where(flag[Output.REPLACE], ports[:, Output.CURRENT], delayed["sample"])
        results["real"], results["imaginary"] = ports[:, Output.REAL], ports[:, Output.IMAGINARY]
        results["status"] = (
            saturated * Status.SATURATED.value
            | flag[Output.REPLACE] * Status.COMPENSATED.value
            | flag[Output.UNSURE] * Status.UNSURE.value
            | flag[Output.PHASOR_VALID] * Status.PHASOR_VALID.value
            | delayed["clipped"] * Status.CLIPPED.value
            | delayed["overflow"] * Status.OVERFLOW.value
        )
        return results


class Model:
    """Takes samples in pieces of any length and keeps its state between them. `processor=False` only detects."""

    def __init__(self, image: Image, processor: bool = True) -> None:
        self.channels = [Channel(image, processor) for _ in range(image.channels)]

    def feed(self, codes: ArrayLike) -> NDArray[np.void]:
        """RESULT[samples, channels] for codes[samples, channels]. Row k describes sample k - image.delay."""
        frames = sample_frames(codes, len(self.channels))
        return np.stack([channel.feed(frames[:, k]) for k, channel in enumerate(self.channels)], axis=1)


def run(image: Image, codes: ArrayLike, processor: bool = True) -> NDArray[np.void]:
    """Feed a core that has just been reset."""
    return Model(image, processor).feed(codes)


Core = Model  # its released name
