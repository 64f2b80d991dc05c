"""Faults through power-law CTs, integrated by scipy: a model that shares nothing with the product's."""

from functools import cache

import numpy as np
from scipy.integrate import odeint

OMEGA, RATE, INCEPTION, EXPONENT = 100 * np.pi, 2400, 0.06, 20
TIME = np.arange(round(0.24 * RATE)) / RATE


def primary(time, peak=70.0, degrees=0.0, phase=0):
    """A load, and a fault that is fully offset at 0 degrees and symmetrical at 90."""
    since, angle = np.maximum(time - INCEPTION, 0), np.radians(degrees)
    fault = np.cos(angle) * np.exp(-since / 0.03) - np.cos(OMEGA * since + angle)
    return 3 * np.sin(OMEGA * time - 2 * np.pi * phase / 3) + peak * fault


def flux_at(current, knee):
    return knee * (current / 10) ** (1 / EXPONENT)


def magnetising(flux, knee):
    """`knee` is the flux, in volt-seconds, that draws 10 A."""
    return 10 * np.sign(flux) * np.abs(flux / knee) ** EXPONENT


@cache
def secondaries(faults, knee, resistance=4.0, lag=0.0, remanence=0.0, lead=0.0):
    """[phase, sample], for CTs in star whose primaries have these (peak, degrees). `lag` is L/R."""

    def rates(flux, time):
        current = np.array([primary(time, *fault, k) for k, fault in enumerate(faults)])
        rise = (np.array([primary(time + 1e-7, *fault, k) for k, fault in enumerate(faults)]) - current) / 1e-7
        own = current - magnetising(flux, knee)
        steepness = 10 * EXPONENT / knee * np.abs(flux / knee) ** (EXPONENT - 1)
        return (resistance * (own + lag * rise) + lead * own.sum()) / (1 + resistance * lag * steepness)

    phases = 2 * np.pi * np.arange(len(faults)) / 3
    start = remanence * knee - 3 * resistance * (np.cos(phases) / OMEGA + lag * np.sin(phases))
    flux = odeint(rates, start, TIME, hmax=5e-4, rtol=1e-6, atol=1e-8).T
    noise = np.random.default_rng(1).normal(0.04, 0.03, flux.shape)
    return np.array([primary(TIME, *fault, k) for k, fault in enumerate(faults)]) - magnetising(flux, knee) + noise


def secondary(peak=70.0, degrees=0.0, knee=0.6, **circuit):
    return secondaries(((peak, degrees),), knee, **circuit)[0]
