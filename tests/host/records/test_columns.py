import os

import numpy as np
import pytest

from ctsat.host.records import columns


@pytest.mark.skipif(not hasattr(os, "posix_fallocate"), reason="tables stay in memory on this system")
def test_a_table_that_outgrows_memory_moves_to_a_file(monkeypatch):
    monkeypatch.setattr(columns, "MOST_BYTES_IN_MEMORY", 1000)
    table, stored = np.arange(600.0).reshape(-1, 3), columns.Columns(3, 10)
    for block in np.split(table, 20):
        stored.extend(block)
    assert np.array_equal(stored.filled, table.T)
    assert isinstance(stored.filled.base.base, np.memmap)
