import numpy as np
import pytest

from ctsat.host.analysis.frequency import infer_frequency
from ctsat.host.api import Channel, Recording
from support.records import fault, sine


@pytest.mark.parametrize("rate", [1000, 4800, 50_000])
@pytest.mark.parametrize(("frequency", "nominal"), [(49, 50), (50.5, 50), (59, 60), (60, 60)])
def test_frequency_from_a_short_offset_signal(rate, frequency, nominal):
    time, current = sine(rate, 0.07, frequency=frequency)
    found, warnings = infer_frequency(Recording(time, (Channel("IA", current + 9 * np.exp(-time / 0.03)),)), None)
    assert (found.value, found.source, warnings) == (nominal, "signal", [])


@pytest.mark.parametrize(
    ("header", "signal", "expected", "warned"),
    [
        (None, "fault", 50, False),
        (49.98, "fault", 50, False),
        (60, "fault", 50, True),
        (None, "noise", 50, True),
        (60, "noise", 60, False),
    ],
)
def test_frequency_from_the_header_unless_the_signal_contradicts_it(header, signal, expected, warned):
    time, current, _ = fault()
    values = current if signal == "fault" else np.random.default_rng(0).normal(size=len(time))
    found, warnings = infer_frequency(Recording(time, (Channel("IA", values),), frequency=header), None)
    assert (found.value, bool(warnings)) == (expected, warned)


@pytest.mark.parametrize(("given", "warned"), [(50, False), (49.5, False), (60, True), (16.7, False)])
def test_a_given_frequency_is_used_with_a_warning_if_the_signal_has_the_other(given, warned):
    time, current, _ = fault()
    found, warnings = infer_frequency(Recording(time, (Channel("IA", current),)), given)
    assert (found.value, found.source, bool(warnings)) == (given, "given", warned)
