"""Analyses whose flags and rebuilt currents are the truth, so that a report's tests depend on no method."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from ctsat.host import api
from support.events import TIME, primary, secondaries

TWO_PHASE = ((70, 0), (70, 180), (0, 0))
TRUE = np.array([primary(TIME, *fault, phase) for phase, fault in enumerate(TWO_PHASE)])
START = datetime(2024, 5, 1)


def told(currents, others=(), status=None, unsure=None, **options):
    """`currents` maps each name to its measured and its true samples."""
    channels = [api.Channel(name, measured, "A") for name, (measured, _) in currents.items()]
    signals = tuple(api.StatusChannel(*item) for item in (status or {}).items())
    time = np.arange(len(channels[0].values)) * TIME[1]
    recording = api.Recording(time, (*channels, *others), signals, 50, start=START, trigger=START + timedelta(0, 0.07))
    options = api.Options(method="none", detector="moment", rated_current=5, **options)
    analysis = api.analyse(recording, options=options)
    for result in analysis.channels:
        error = np.subtract(*currents[result.name][::-1])
        wrong = np.abs(error) > 2
        result.store(slice(None), error * wrong, result.status)
        result._status[:] &= ~np.uint16(api.Status.SATURATED)
        result._status[wrong] |= np.uint16(api.Status.SATURATED | api.Status.COMPENSATED)
        if unsure is not None:
            result._status[wrong & unsure] |= np.uint16(api.Status.UNSURE)
    return replace(analysis, warnings=())


def a_set(suffix, measured, true):
    return {f"I{phase} {suffix}": pair for phase, pair in zip("ABC", zip(measured, true, strict=True), strict=True)}


def through_fault(far_side=-TRUE, **more):
    """Set HV saturates, and set LV does not."""
    return told(a_set("HV", secondaries(TWO_PHASE, 1.5), TRUE) | a_set("LV", far_side, far_side), **more)
