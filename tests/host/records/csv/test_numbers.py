"""The quick ways of printing and parsing numbers, against Python's own."""

import numpy as np
import pytest

from ctsat.host.records.csv.plain import plain_numbers
from ctsat.host.records.csv.write import format_rows


def test_numbers_of_every_size_print_and_parse_exactly():
    chance = np.random.default_rng(0)
    table = chance.normal(size=(3000, 3)) * 10.0 ** chance.integers(-25, 25, (3000, 3))
    table[:, 1] = np.round(table[:, 1])
    text = format_rows(list(table.T)).decode()
    assert [[float(cell) for cell in line.split(",")] for line in text.splitlines()] == table.tolist()
    assert np.array_equal(plain_numbers(text, ",", 3), table)
    assert (
        format_rows([np.array([10, 100.05]), np.array([np.nan, 1e20])]).replace(b"+", b"") == b"10,nan\n100.05,1e20\n"
    )


@pytest.mark.parametrize(
    "text", ["1,2,3\n4\n", "1,2\n\n3,4\n", "1,true\n", '1,"2"\n', "1,\n", "1,[2]\n", "1;2\n", "1,2 3\n"]
)
def test_anything_else_is_left_to_the_careful_parser(text):
    assert plain_numbers(text, ",", 2) is None
