"""Three-phase recordings for the host's tests."""

import numpy as np

from ctsat.host.api import Channel, Recording
from support.records import fault, sine

NAMES = ("IA", "IB", "IC", "IN")


def earth_fault(rate=4000, seconds=0.2):
    """Time, the three secondary currents, of which the first saturates, and the true residual."""
    time, secondary, primary = fault(rate, seconds)
    sound = [sine(rate, seconds, 3 / np.sqrt(2), degrees)[1] for degrees in (150, 30)]
    return time, np.array([secondary, *sound]), primary + sum(sound)


def recording(time, currents, names=NAMES, noise=0.01, **header):
    rng = np.random.default_rng(0)
    channels = (
        Channel(name, values + rng.normal(0, noise, len(time)), **{"unit": "A"} | header)
        for name, values in zip(names, currents, strict=False)
    )
    return Recording(time, tuple(channels))
