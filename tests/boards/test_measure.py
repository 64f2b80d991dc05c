"""The cores' area and clock rate on the ECP5, with the pinned tools."""

import pytest

from ctsat.boards.measure import measure
from ctsat.hdl.detect import CORES
from ctsat.hdl.fpu.processor import Processor


def test_the_moment_detector_fits_in_800_luts():
    figures = measure(CORES["moment"](), route=False)
    assert 0 < figures.luts <= 800
    assert (figures.multipliers, figures.block_rams) == (5, 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_floating_point_unit_routes_at_125_megahertz(seed):
    assert measure(Processor(), seed=seed).fmax_mhz >= 125
