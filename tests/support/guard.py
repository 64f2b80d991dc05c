"""The guard behind a method or any other estimate, and currents to try it on."""

import functools
from dataclasses import replace

import numpy as np

from ctsat.firmware.compiler import compile_program
from ctsat.firmware.isa import Output
from ctsat.firmware.language import Machine
from ctsat.firmware.methods.channel import running_channel
from ctsat.firmware.methods.guard import guarded
from ctsat.firmware.methods.interface import Estimate, aligned
from ctsat.golden import core
from ctsat.spec.bay import Bay, BayChannel, PhaseSet, lone_channels
from ctsat.spec.formats import FULL_SCALE_CODE
from ctsat.spec.image import bay_image_of, bay_parameters, configure_bay
from ctsat.spec.settings import CurrentTransformer, Settings
from support.auto import faulted, record

CYCLE = 24
STEP = 2 * np.pi / CYCLE
RATED = FULL_SCALE_CODE / 100  # codes
# Straight to its knee at 400 V, so the knee's flux is known without the project's own rule for it.
CT = CurrentTransformer(2.0, 0.0, 50, ((40, 0.004), (200, 0.02), (400, 0.04), (410, 4.0), (420, 20.0)))
PLAIN = Settings(50 * CYCLE)
METHODS = ["auto", "snlls", "ar", "always up", "always down", "erratic"]


def set_of(*every):
    channels = tuple(BayChannel(name, each) for name, each in zip("ABC", every, strict=True))
    return Bay(channels, (PhaseSet("I", (0, 1, 2)),))


def behind_the_guard(bay, estimate):
    m = Machine(bay.groups)

    def method(take):
        with m.each_phase():
            take(estimate(m))

    def finish(out):
        for port in (Output.CURRENT, Output.REPLACE, Output.UNSURE):
            m.output(port, getattr(out, port.name.lower()))

    guarded(m, functools.partial(running_channel, m, bay_parameters(bay)), method, finish)
    return bay_image_of(compile_program(m), 0, bay)


@functools.cache
def image(method, given=PLAIN, as_set=False, earthed=1.0):
    """The last three methods ask for the largest change that there is."""
    if method in METHODS[:3]:
        given = replace(given, method=method, ct=given.ct or (CT if method == "snlls" else None))
    bay = set_of(given, given, given) if as_set else lone_channels(given)
    if method in METHODS[:3]:
        return configure_bay(bay)

    def estimate(m):
        chaos = m.state("chaos")
        chaos.value = 1 - 1.99 * chaos.value**2
        push = {"always up": 1, "always down": -1, "erratic": chaos.value}[method]
        return Estimate(aligned(m).current + 4e6 * push, replace=1, earthed=earthed)

    return behind_the_guard(bay, estimate)


def run(loaded, codes):
    """The measurement and the correction, a column to a channel; and the status."""
    codes = np.clip(np.round(codes), -FULL_SCALE_CODE, FULL_SCALE_CODE - 1).astype(np.int32).reshape(len(codes), -1)
    results = core.run(loaded, codes)[loaded.delay :]
    return (
        results["measured"].astype(float),
        (results["compensated"] - results["measured"]).astype(float),
        results["status"],
    )


@functools.cache
def saturated_fault():
    return record(faulted(angle=0), per_cycle=CYCLE, cycles=4).codes[3 * CYCLE :].astype(float)


def load(cycles, size, shift=0.0):
    return size * RATED * np.sqrt(2) * np.sin(STEP * np.arange(cycles * CYCLE) + shift)
