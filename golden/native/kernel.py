"""Shares out jobs of any lengths among the lanes of one compiled function."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .shape import Shape

_ALIGNMENT = 64  # bytes, of the widest vector
_ROWS_PER_CALL = 1 << 16  # so that Ctrl-C is heard


@dataclass
class Job:
    """Rows for one group. The memories are views, which the run changes."""

    shared: NDArray[np.float32]
    own: NDArray[np.float32]  # the words of each of its phases in turn
    inputs: NDArray[np.int32]  # [row, member, port], contiguous
    outputs: NDArray[np.int32]  # the same
    most_cycles: int = 0


@dataclass(frozen=True)
class Kernel:
    shape: Shape
    lanes: int
    function: Any

    def run(self, jobs: Sequence[Job], phases: int) -> None:
        """Each job is for a group of this many phases, and all have a residual or none has."""
        waiting = sorted((job for job in jobs if len(job.inputs)), key=lambda job: len(job.inputs))
        split = self.shape.shared_words
        memory = _aligned(split + phases * self.shape.channel_words, self.lanes)
        most_cycles = np.zeros(self.lanes, np.int32)
        running: dict[int, Job] = {}
        done = [0] * self.lanes
        while waiting or running:
            for lane in range(self.lanes):
                if waiting and lane not in running:
                    job = running[lane] = waiting.pop()
                    memory[:split, lane], memory[split:, lane] = job.shared, job.own
                    done[lane] = most_cycles[lane] = 0

            # A lane with no job repeats another's, so it takes no branch of its own and writes the same outputs.
            leader = next(iter(running))
            followed = [lane if lane in running else leader for lane in range(self.lanes)]
            if len(running) < self.lanes:
                memory[:] = memory[:, followed]
            inputs = np.array([running[lane].inputs[done[lane] :].ctypes.data for lane in followed], np.uintp)
            outputs = np.array([running[lane].outputs[done[lane] :].ctypes.data for lane in followed], np.uintp)
            rows = min(_ROWS_PER_CALL, *(len(job.inputs) - done[lane] for lane, job in running.items()))
            pointers = (array.ctypes.data for array in (memory, inputs, outputs, most_cycles))
            self.function(*pointers, rows, phases, running[leader].inputs.shape[1])

            for lane, job in list(running.items()):
                done[lane] += rows
                if done[lane] == len(job.inputs):
                    job.shared[:], job.own[:] = memory[:split, lane], memory[split:, lane]
                    job.most_cycles = int(most_cycles[lane])
                    del running[lane]


def _aligned(words: int, lanes: int) -> NDArray[np.float32]:
    room = np.zeros(words * lanes + _ALIGNMENT // 4, np.float32)
    return room[-room.ctypes.data % _ALIGNMENT // 4 :][: words * lanes].reshape(words, lanes)
