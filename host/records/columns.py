"""Columns that grow block by block without ever being held twice."""

import os
import tempfile
from contextlib import suppress

import numpy as np
from numpy.typing import DTypeLike

MOST_BYTES_IN_MEMORY = 64 << 20


def _room(count: int, rows: int, kind: DTypeLike) -> np.ndarray:
    """A large table maps a temporary file, whose pages the system can drop when memory is short."""
    size = count * rows * np.dtype(kind).itemsize
    if size > MOST_BYTES_IN_MEMORY and hasattr(os, "posix_fallocate"):
        with suppress(OSError), tempfile.TemporaryFile() as file:
            os.posix_fallocate(file.fileno(), 0, size)  # a disk that filled later would kill the process
            return np.asarray(np.memmap(file, kind, "r+", shape=(count, rows)))
    return np.empty((count, rows), kind)


class Columns:
    """A table stored column by column."""

    def __init__(self, count: int, expected_rows: int, kind: DTypeLike = np.float64) -> None:
        self._store = _room(count, expected_rows, kind)
        self.rows = 0

    def extend(self, block: np.ndarray) -> np.ndarray:
        """Append `block[row, column]`, and give back its stored copy as [column, row]."""
        start, self.rows = self.rows, self.rows + len(block)
        if self.rows > self._store.shape[1]:
            larger = _room(len(self._store), self.rows + start // 2, self._store.dtype)
            larger[:, :start] = self._store[:, :start]
            self._store = larger
        stored = self._store[:, start : self.rows]
        stored[:] = block.T
        return stored

    @property
    def filled(self) -> np.ndarray:
        return self._store[:, : self.rows]
