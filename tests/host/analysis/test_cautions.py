import pytest

from ctsat.host.api import Channel, Options, Recording, analyse
from support.records import fault


@pytest.mark.parametrize(
    ("scale", "header", "options", "warning"),
    [
        (1, {}, {}, None),
        (1, {}, {"ratio": (1200, 5)}, "--rated-current 1 or 5"),
        (1, {"side": "secondary"}, {"rated_current": 1200}, "--rated-current 1 or 5"),
        (1, {"side": "primary"}, {"ratio": (1200, 5)}, None),
        (240, {}, {"ratio": (1200, 5)}, None),
        (0.01, {}, {"rated_current": 5}, None),
        (240, {"side": "secondary"}, {}, "taken as primary"),
        (1, {"unit": "V"}, {}, "no current"),
        (1, {}, {"full_scale": 50}, "clipped"),
    ],
)
def test_settings_that_do_not_suit_the_signal_get_a_warning(scale, header, options, warning):
    time, current, _ = fault()
    warnings = analyse(Recording(time, (Channel("IA", scale * current, **header),)), 1, Options(**options)).warnings
    assert [warning in each for each in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda time: time[::-1], "oldest row first"),
        (lambda time: time.round(1), "too coarse"),
        (lambda time: time + 0.001 * (time >= time[300]), "1 jump, the first after sample 300;"),
        (lambda time: time - 0.00025 * (time >= time[300]), "1 jump, the first after sample 300;"),
    ],
    ids=["newest first", "tenths of a second", "lost rows", "a time given twice"],
)
def test_times_that_hinder_the_core_are_explained(spoil, warning):
    time, current, _ = fault()
    (found,) = analyse(Recording(spoil(time), (Channel("IA", current),)), 1, Options(frequency=50)).warnings
    assert warning in found
