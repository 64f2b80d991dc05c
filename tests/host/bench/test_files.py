from itertools import cycle

import pytest

from ctsat.host.bench import files
from support.records import save_pair


def test_reading_is_compared_with_the_other_reader(tmp_path, monkeypatch):
    times = cycle([0.002, 0.025])  # ours, then theirs
    monkeypatch.setattr(files, "least_seconds", lambda work, repeats=0: work() and next(times))
    table = files.reading(tmp_path, [save_pair(tmp_path)], 0.05)
    assert [row[0] for row in table.rows] == ["ascii.cfg", "binary.cfg", "float32.cfg", "x.cfg"]
    assert [row[2:] for row in table.rows] == [["2.0", "25.0", "12.5"]] * 4


@pytest.mark.slow
def test_ten_minutes_of_three_channels_fit_in_memory(tmp_path):
    short, *long = (float(row[2]) for row in files.running(tmp_path, 600).rows[2:])
    assert max(long) < min(1000, 12 * short)
