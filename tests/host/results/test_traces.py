import numpy as np

from ctsat.host import api
from ctsat.host.results.traces import pseudo_flux, rows_to_draw
from support.records import fault, sine


def test_pseudo_flux_is_the_integral_whatever_the_recorders_offset():
    time, current = sine(seconds=2, degrees=0)
    flux = pseudo_flux(api.compensate(current + 0.3, 4000))
    np.testing.assert_allclose(flux, 4000 * np.sqrt(2) / (100 * np.pi) * np.sin(100 * np.pi * time), atol=0.05)


def test_thinning_keeps_events_whole_and_spikes_visible():
    current = np.r_[np.tile(fault()[1][:80], 600), fault()[1]]
    current[12_345] = 7
    current[30_000:30_003] = np.nan
    rows = rows_to_draw(current, [slice(48_200, 48_800)], 4000)
    assert len(rows) <= 4000
    assert {12_345, 30_000, *range(48_200, 48_800)} <= set(rows)
