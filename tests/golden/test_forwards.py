import importlib
import subprocess
import sys

import pytest

from ctsat.golden.forwards import FORWARDS


@pytest.mark.parametrize(("released", "present"), FORWARDS.items())
def test_a_released_path_gives_the_same_module(released, present):
    assert importlib.import_module(released) is importlib.import_module(present)


def test_a_released_path_runs_as_a_program():
    released, present = (
        subprocess.check_output([sys.executable, "-m", f"ctsat.{folder}.link.registers"], text=True)
        for folder in ("golden", "spec")
    )
    assert released == present != ""
