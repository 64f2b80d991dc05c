"""`ctsat bench hardware` and `ctsat bench latency`."""

import pytest

from ctsat.host.cli import main
from ctsat.spec.image import configure
from ctsat.spec.settings import Settings


def printed_row(capsys, name):
    lines = (line for line in capsys.readouterr().out.splitlines() if line.startswith("|"))
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return dict(zip(header, next(row for row in rows if row[0] == name), strict=True))


def test_auto_keeps_the_unit_busy_and_serves_eight_channels(capsys):
    assert main(["bench", "hardware", "--only", "programs"]) == 0
    row, program = printed_row(capsys, "`auto`"), configure(Settings(4800)).program
    assert (int(row["Words"]), int(row["Worst cycles"])) == (len(program.words), program.worst_cycles)
    assert int(row["Busy"].removesuffix(" %")) >= 80
    assert row["At 120 MHz"] == "8"


def test_the_icebreakers_flags_follow_a_conversion_within_50_microseconds(capsys):
    assert main(["bench", "latency", "--board", "icebreaker"]) == 0
    row = printed_row(capsys, "icebreaker, ad7476a")
    assert 0 < float(row["Channel 1"]) < float(row["Channel 2"]) < 50


@pytest.mark.parametrize("seeds", ["0", "-1"])
def test_there_must_be_a_seed(seeds, capsys):
    assert main(["bench", "hardware", "--seeds", seeds]) == 2
    assert "at least 1" in capsys.readouterr().err
