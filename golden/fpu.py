"""The bit-exact model of the floating-point unit. It runs the unit's own words, as native code or interpreted."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..firmware.isa import INPUTS, OUTPUTS, Input, Output
from ..firmware.program import Group, Program
from .memory import LONE, first_phase, initial_memory
from .native.choice import Chooser
from .native.kernel import Job, Kernel
from .native.shape import Shape, shape_of

Ports = NDArray[np.int32]  # [sample, member, port], with every port
_CHOOSER = Chooser()


class Processor:
    """One group's view of the unit. Groups share nothing that outlasts a run, so each can have its own."""

    def __init__(self, program: Program, group: Group = LONE) -> None:
        self.program, self.group = program, group
        self.memory = initial_memory(program).copy()
        self.most_cycles = 0  # the longest that any run has taken
        first = first_phase(program, group)
        self._own = slice(program.data_words(first), program.data_words(first + len(group.phases)))

    @property
    def states(self) -> NDArray[np.float32]:
        """A writable view of each phase's state, in the order of `program.state_names`."""
        own = self.memory[self._own].reshape(len(self.group.phases), self.program.channel_words)
        return own[:, : self.program.state_words]

    @property
    def state(self) -> NDArray[np.float32]:
        """The same for a lone channel."""
        return self.states[0, :]

    def run_group(self, inputs: Ports) -> Ports:
        return run_together([self], [inputs])[0]

    def run(self, inputs: NDArray[np.int32]) -> NDArray[np.int32]:
        """For a lone channel with no delay line: one row of `Output` ports for each row of `Input` ports."""
        rows = np.reshape(inputs, (-1, len(Input)))
        return self.run_group(np.pad(rows, ((0, 0), (0, INPUTS - len(Input)))))[:, 0, : len(Output)]

    def job(self, inputs: Ports) -> Job:
        inputs = np.ascontiguousarray(inputs, np.int32).reshape(-1, len(self.group.members), INPUTS)
        outputs = np.zeros((*inputs.shape[:2], OUTPUTS), np.int32)
        return Job(self.memory[: self.program.shared_words], self.memory[self._own], inputs, outputs)


def run_together(processors: Sequence[Processor], inputs: Sequence[Ports]) -> list[Ports]:
    """Each processor's outputs for its own inputs. Those whose programs have one shape share the vector lanes."""
    if len(set(processors)) < len(processors):
        raise ValueError("a processor can take only one piece at a time")
    batches: dict[tuple[Shape, int, int], list[int]] = defaultdict(list)
    for place, unit in enumerate(processors):
        batches[shape_of(unit.program), len(unit.group.phases), len(unit.group.members)].append(place)
    outputs: dict[int, Ports] = {}
    for (shape, phases, members), places in batches.items():
        kernel = _CHOOSER.kernel(shape, phases, [np.size(inputs[place]) // (members * INPUTS) for place in places])
        batch = run_on(kernel, [processors[place] for place in places], [inputs[place] for place in places])
        outputs.update(zip(places, batch, strict=True))
    return [outputs[place] for place in range(len(inputs))]


def run_on(kernel: Kernel | None, processors: Sequence[Processor], inputs: Sequence[Ports]) -> list[Ports]:
    """The same on a kernel that was compiled for their shape, or with none on the interpreter."""
    jobs = [unit.job(ports) for unit, ports in zip(processors, inputs, strict=True)]
    if kernel:
        kernel.run(jobs, len(processors[0].group.phases))
    else:
        from .interpreter import interpret  # brings in numba, which takes longer than most records

        for unit, job in zip(processors, jobs, strict=True):
            job.most_cycles = interpret(
                unit.program, unit.group, unit.program.entry, unit.memory, job.inputs, job.outputs
            )
    for unit, job in zip(processors, jobs, strict=True):
        unit.most_cycles = max(unit.most_cycles, job.most_cycles)
    return [job.outputs for job in jobs]
