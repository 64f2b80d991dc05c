"""What the self-test sends through a board: a program and currents that leave no multiplier or block RAM idle."""

import numpy as np
from numpy.typing import NDArray

from ...firmware.compiler import compile_program
from ...firmware.isa import Input, Output
from ...firmware.language import Machine
from ...firmware.program import Program
from ...firmware.values import rsqrt
from ...spec.formats import FULL_SCALE_CODE
from ...spec.settings import Settings

_CHAINS = 6
_SPARE_WORDS = 200  # for the program's beginning and end
_CHAOS = 1.99
_OUTPUTS = (Output.CURRENT, Output.REAL, Output.IMAGINARY)


def long_program(words: int) -> Program:
    """Nearly fills the program memory. It iterates x = 1 - a x², which is chaotic, so one wrong bit anywhere shows."""
    m = Machine()
    sample, history = m.input(Input.SAMPLE) * (1 / FULL_SCALE_CODE), m.history(128)
    history.push(sample)
    earlier = [history[age] for age in range(_CHAINS)]
    chains = [rsqrt(1.5 + each) / (2.25 + 0.125 * k + sample) for k, each in enumerate(earlier)]
    for _ in range(max(words - _SPARE_WORDS, 0) // (2 * _CHAINS)):
        chains = [1 - _CHAOS * (x * x) for x in chains]
    for k, port in enumerate(_OUTPUTS):
        m.output(port, (chains[2 * k] + chains[2 * k + 1]) * float(1 << 20))
    m.output(Output.REPLACE, 1)
    return compile_program(m)


def currents(settings: Settings, channels: int, cycles: int, seed: int) -> NDArray[np.int32]:
    """Codes[samples, channels] of a light load, then of faults that collapse in each half cycle, as a CT's do."""
    rng, per_cycle = np.random.default_rng(seed), round(settings.samples_per_cycle)
    half, place = np.divmod(np.arange(cycles * per_cycle), per_cycle // 2)
    load = settings.rated_current / settings.amperes_per_code
    peaks, knees = rng.uniform(0.1, 0.9, channels) * FULL_SCALE_CODE, rng.uniform(0.3, 1.2, (2 * cycles, channels))
    peak = np.where(half[:, None] < 4, load, peaks)
    held = (half[:, None] < 4) | (place[:, None] < knees[half] * per_cycle / 2)
    wave = np.sin(2 * np.pi * np.arange(len(half)) / per_cycle)[:, None] * peak * np.where(held, 1, 0.05)
    return np.rint(wave + rng.normal(0, 0.01 * load, wave.shape)).astype(np.int32)
