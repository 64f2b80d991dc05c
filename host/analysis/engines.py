"""The two things that can stand for the core: its bit-exact model, and the gateware under Verilator."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from .plan import Group
from .replay import Engine, frame_blocks
from .resample import BLOCK

if TYPE_CHECKING:
    from ...golden.core import Model

MOST_BLOCKS_AHEAD = 4


def engine_for(name: str, groups: Iterable[Group]) -> Engine:
    """It may be asked for these groups' segments, each once and in order."""
    return _gateware if name == "rtl" else _SideBySide(groups)


def _gateware(group: Group, segment: int) -> Iterator[np.ndarray]:
    from ...sim import rtl

    results = rtl.run(group.images[segment], np.concatenate(list(frame_blocks(group, segment))))
    return (results[start : start + BLOCK] for start in range(0, len(results), BLOCK))


class _SideBySide:
    """The model runs many groups in little more than the time of one. So when one needs a block, all get their next."""

    def __init__(self, groups: Iterable[Group]) -> None:
        self._inputs = {group: _pieces(group) for group in groups}
        self._ready: dict[Group, deque[tuple[int, np.ndarray]]] = {group: deque() for group in self._inputs}

    def __call__(self, group: Group, segment: int) -> Iterator[np.ndarray]:
        ready = self._ready[group]
        while True:
            if not ready and group in self._inputs:
                self._advance()
            if not ready or ready[0][0] != segment:
                return
            yield ready.popleft()[1]

    def _advance(self) -> None:
        from ...golden.core import feed_together

        pieces = {}
        for group in [each for each in self._inputs if len(self._ready[each]) < MOST_BLOCKS_AHEAD]:
            if piece := next(self._inputs[group], None):
                pieces[group] = piece
            else:
                del self._inputs[group]
        if pieces:
            segments, models, codes = zip(*pieces.values(), strict=True)
            for group, segment, results in zip(pieces, segments, feed_together(models, codes), strict=True):
                self._ready[group].append((segment, results))


def _pieces(group: Group) -> Iterator[tuple[int, "Model", np.ndarray]]:
    from ...golden.core import Model

    for segment, image in enumerate(group.images):
        model = Model(image)
        yield from ((segment, model, codes) for codes in frame_blocks(group, segment))
