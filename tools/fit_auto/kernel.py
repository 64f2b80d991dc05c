"""The auto method's own program and the guard, compiled for this processor with the tuning left open.

It tries sixteen tunings at once. It is close to the bit-exact model, but not bit-exact.
"""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from ctsat.firmware.graph import Ref, Setting
from ctsat.firmware.isa import INTEGER_BIAS, PHASES, Aligned, Input, Op
from ctsat.firmware.language import Machine
from ctsat.firmware.methods import auto
from ctsat.firmware.methods.auto.limits import LOOK_AHEAD
from ctsat.firmware.methods.auto.tuning import Tuning
from ctsat.firmware.methods.channel import Channel
from ctsat.firmware.methods.guard import guarded
from ctsat.firmware.methods.interface import Estimate
from ctsat.firmware.program import Group
from ctsat.firmware.values import Value

from .translate import Translation

LANES = 16
_OF_CHANNEL, _OF_TUNING = len(fields(Channel)), len(fields(Tuning))


@dataclass(frozen=True)
class Outputs:
    """Phases by samples by lanes. The last samples, which await their look-ahead, are left out."""

    current: np.ndarray
    saturated: np.ndarray
    unsure: np.ndarray
    power: np.ndarray  # the square of the fundamental's peak


def traced(for_a_set: bool) -> Machine:
    m = Machine([Group(tuple(range(PHASES)))] if for_a_set else [])
    given = [Value(m, Ref(Setting((k,) * PHASES))) for k in range(_OF_CHANNEL + _OF_TUNING)]
    channel, tuning = Channel(*given[:_OF_CHANNEL]), Tuning(*given[_OF_CHANNEL:])

    def finish(out: Estimate) -> None:
        for port, value in enumerate((out.current, out.saturated, out.unsure, out.real**2 + out.imaginary**2)):
            m.record(Op.OUT, value, 0, port=port)

    guarded(m, lambda: channel, lambda take: auto.trace(m, lambda: channel, LOOK_AHEAD, tuning, take), finish)
    return m


def compiled(m: Machine) -> Callable[..., None]:
    program = Translation(m)
    sizes = {"GIVEN": _OF_CHANNEL + _OF_TUNING, "DERIVED": len(program.derive), "WORDS": len(program.words)}
    sizes |= {"LANES": LANES, "LOOK_AHEAD": LOOK_AHEAD, "INTEGER_BIAS": int(INTEGER_BIAS)}
    sizes |= {"CLIPPED": int(Input.CLIPPED), "ALIGNED": int(Aligned.SAMPLE), "ALIGNED_CLIPPED": int(Aligned.CLIPPED)}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "program.h").write_text(str(program), encoding="utf-8")
        defines = "".join(f"#define {name} {value}\n" for name, value in sizes.items())
        Path(folder, "sizes.h").write_text(defines, encoding="utf-8")
        library, source = Path(folder, "kernel.so"), Path(__file__).with_suffix(".cpp")
        flags = ["-std=c++17", "-O2", "-march=native", "-ffinite-math-only", "-fno-signed-zeros", "-Wno-psabi"]
        subprocess.run(["g++", *flags, "-shared", "-fPIC", "-I", folder, source, "-o", library], check=True)
        run = ctypes.CDLL(str(library)).run
    floats = np.ctypeslib.ndpointer(np.float32, flags="C")
    run.argtypes = [floats, ctypes.c_int, ctypes.c_int, floats, floats, floats]
    return run


class Kernel:
    def __init__(self) -> None:
        self._alone, self._in_a_set = compiled(traced(False)), compiled(traced(True))

    def run(self, values: np.ndarray, channel: Channel, current: np.ndarray, clipped: np.ndarray) -> Outputs:
        """`values` has a row for each constant and a column for each lane; `current` a row for each phase."""
        given = np.empty((_OF_CHANNEL + _OF_TUNING, LANES), np.float32)
        given[:_OF_CHANNEL], given[_OF_CHANNEL:] = np.array(tuple(vars(channel).values()))[:, None], values
        phases, samples = current.shape
        results = np.empty((len(fields(Outputs)), phases, samples - LOOK_AHEAD, LANES), np.float32)
        (self._in_a_set if channel.in_set else self._alone)(given, phases, samples, current, clipped, results)
        return Outputs(*results)
