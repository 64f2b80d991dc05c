"""From a traced program to checked instruction words: simplify, fuse, schedule, assemble, check."""

from ..language import Machine
from ..program import Program
from .assemble import assemble
from .fuse import FUSION_PLANS, fused
from .inversions import fold_inversions
from .margins import compare_once
from .reuse import reusing
from .schedule import schedule
from .simplify import simplify


def compile_program(machine: Machine) -> Program:
    """Compile what `machine` has recorded. The machine is used up."""
    machine.close()
    return reusing(machine, _compile)


def _compile(machine: Machine) -> Program:
    fold_inversions(machine.blocks)
    exported = simplify(machine.blocks)
    if machine.compact:
        compare_once(machine.blocks)
    schedules = [
        min(
            (schedule(block, fused(block, exported, plan), exported) for plan in FUSION_PLANS),
            key=lambda candidate: (machine.compact * len(candidate.slots), candidate.cycles, len(candidate.slots)),
        )
        for block in machine.blocks
    ]
    return assemble(schedules, machine.storage, exported, machine.groups)
