"""Whether to interpret a piece of work, or on how many lanes to run it.

Code is compiled only once the time that it would have saved, this work's included, has reached what compiling takes.
So compiling never costs more than interpreting would have, however short the records or many the shapes. Code for
other lanes comes sooner: a shape that is compiled already is in steady use, and later runs find the code on disk.
"""

import os
import platform
import sys
import threading
from collections import defaultdict
from collections.abc import Sequence

from . import compiler
from .kernel import Kernel
from .shape import Shape

SUPPORTED = platform.machine().lower() in ("x86_64", "amd64") and sys.maxsize > 1 << 32
NARROW = 4  # lanes, which take no longer than one

# Seconds on a typical processor; only their ratios matter.
_INTERPRETING = 3.5e-9  # a word
_NARROW_PASS, _WIDE_PASS = 0.6e-9, 1.1e-9  # a word, on all lanes
_COMPILING, _COMPILING_AN_INDEX = 250e-6, 1.5e-3  # a word; and more for a LOAD or STORE
_COMPILING_BESIDES = 0.02
_STARTING_THE_INTERPRETER = 0.6  # importing numba, and loading its code

_EXPECTED_RUNS = 10  # of a shape that is in steady use
_MOST_LOADED = 64


class Chooser:
    def __init__(self) -> None:
        self._kernels: dict[tuple[str, int], Kernel] = {}
        self._forgone: dict[tuple[str, int], float] = defaultdict(float)  # what code not yet compiled would have saved
        self._advance = _STARTING_THE_INTERPRETER  # may be spent while that start has been avoided
        self._lock = threading.Lock()

    def kernel(self, shape: Shape, phases: int, rows: Sequence[int]) -> Kernel | None:
        """For jobs of these lengths, or None to interpret them."""
        if not SUPPORTED or os.environ.get("CTSAT_INTERPRET"):
            return None
        words = (len(shape.words) - len(shape.conditional)) * phases  # about the fewest that a row runs
        passes = {NARROW: _NARROW_PASS, widest(): _WIDE_PASS}
        seconds = {lanes: words * each * max(*rows, sum(rows) / lanes) for lanes, each in passes.items()}
        best, other = sorted(seconds, key=seconds.__getitem__)
        with self._lock:
            if kernel := self._at_hand(shape, best):
                return kernel
            kernel = self._at_hand(shape, other)
            key = shape.digest, best
            price = _COMPILING_BESIDES + _COMPILING * len(shape.words) + _COMPILING_AN_INDEX * shape.indexed_words
            price /= _EXPECTED_RUNS if kernel else 1
            self._forgone[key] += (seconds[other] if kernel else words * _INTERPRETING * sum(rows)) - seconds[best]
            advance = 0.0 if kernel or "numba" in sys.modules else self._advance
            if self._forgone[key] + advance < price:
                return kernel
            self._advance -= max(price - self._forgone.pop(key), 0)
            return self._keep(compile_kernel(shape, best))

    def _at_hand(self, shape: Shape, lanes: int) -> Kernel | None:
        if kernel := self._kernels.get((shape.digest, lanes)):
            return kernel
        code = compiler.stored(shape, lanes, compiler.this_computer())
        return self._keep(Kernel(shape, lanes, compiler.linked(code, compiler.this_computer()))) if code else None

    def _keep(self, kernel: Kernel) -> Kernel:
        if len(self._kernels) == _MOST_LOADED:
            del self._kernels[next(iter(self._kernels))]
        self._kernels[kernel.shape.digest, kernel.lanes] = kernel
        return kernel


def widest() -> int:
    return 16 if compiler.this_computer().avx512 else 8


def compile_kernel(shape: Shape, lanes: int) -> Kernel:
    target = compiler.this_computer()
    return Kernel(shape, lanes, compiler.linked(compiler.compiled(shape, lanes, target), target))
