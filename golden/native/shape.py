"""A program without its constants. Programs for other rates and CTs mostly have the same shape, and so share code."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from ...firmware.isa import BRANCHES, Instruction, Op
from ...firmware.program import Program


@dataclass(frozen=True)
class Shape:
    digest: str
    words: tuple[Instruction, ...] = field(compare=False)  # of one run; branch targets count from its first
    shared_words: int
    channel_words: int

    @cached_property
    def conditional(self) -> frozenset[int]:
        """The words that some lanes may run while others do not."""
        places: set[int] = set()
        for place, word in enumerate(self.words):
            if word.op is Op.BRANCH:
                for target in (word.d, word.c):
                    places.update(range(place + 1, target), range(target, place + 1))
            elif word.op is Op.HALT:
                places.update(range(place + 1, len(self.words)))
        return frozenset(places)

    @cached_property
    def indexed_words(self) -> int:
        return sum(word.op in (Op.LOAD, Op.STORE) for word in self.words)

    @cached_property
    def blocks(self) -> list[range]:
        """Runs of words that are entered only at the top, and left only at the bottom."""
        starts = {0, len(self.words)}
        for place, word in enumerate(self.words):
            if word.op in (*BRANCHES, Op.HALT):
                starts.update([place + 1], (word.d, word.c) if word.op in BRANCHES else ())
        edges = sorted(starts)
        return list(map(range, edges, edges[1:]))


@lru_cache(maxsize=64)
def shape_of(program: Program) -> Shape:
    entry = program.entry
    words = tuple(
        replace(word, d=word.d - entry, c=word.c - entry) if word.op in BRANCHES else word
        for word in program.instructions[entry:]
    )
    numbers = [(word.op.value, word.wait, word.d, word.a, word.b, word.c) for word in words]
    digest = hashlib.sha256(repr((numbers, program.shared_words, program.channel_words)).encode()).hexdigest()
    return Shape(digest, words, program.shared_words, program.channel_words)
