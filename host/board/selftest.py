"""The steps of a bring-up that need no hands."""

import dataclasses
import enum
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden import core
from ...spec.errors import Refusal
from ...spec.image import Image, image_of
from ...spec.link.converters import CONVERTERS
from ...spec.link.packets import ADC_FAULTS, Health
from ...spec.link.registers import FIRST_SETTING, SETTING_WORDS
from ...spec.link.setup import Setup
from ...spec.settings import Settings
from . import device, exercise, flash, replay, stream
from .link import Disconnected, Link
from .summary import describe_health

_ADC_CYCLES = 2
PLAIN = Settings(1600, method="none", detector="moment")
_DETECTOR_CYCLES = 6
_PROGRAM_ROWS, _PROGRAM_DELAY = 24, 5


class Verdict(enum.Enum):
    PASS = "pass"
    FAIL = "FAIL"
    SKIP = "skip"


class Finding(NamedTuple):
    verdict: Verdict
    detail: str


class SelfTest:
    def __init__(self, link: Link, state: device.State) -> None:
        self._link, self._state, self._board = link, state, state.capabilities

    def findings(self, stay_seconds: float) -> Iterator[tuple[str, Finding]]:
        """Each step's name and outcome, as it ends. The board's own settings are put back."""
        began = self._link.clock()
        yield "ADC", _attempt(self._adc)
        yield "flash", _attempt(self._flash)
        with replay.restoring(self._link, self._state):
            yield "settings memory", _attempt(self._settings_memory)
            for name in self._board.detectors:
                yield f"{name} detector", _attempt(self._detector, name)
            yield "floating-point unit", _attempt(self._processor)
        yield "serial line", _attempt(self._line)
        yield "stays configured", _attempt(self._stays, began, stay_seconds)

    def _adc(self) -> Finding:
        state, setup = self._state, self._state.setup
        health = Health(self._link.register("health"))
        if setup.source not in CONVERTERS or not state.streamed:
            return Finding(Verdict.SKIP, "the board is not set to stream an ADC's samples")
        if health & Health.DEAD:
            return Finding(Verdict.SKIP, f"no {setup.source} answers; if one is wired, check its supply and wires")
        rows = next(
            stream.windows(stream.rows(self._link, state), round(_ADC_CYCLES * setup.settings.samples_per_cycle))
        )
        if rows.missing.all() or rows.adc_fault.any():
            cause = describe_health(self._link.register("health") & ADC_FAULTS) or "it fails now and then"
            return Finding(Verdict.FAIL, f"{int(rows.missing.sum())} of {len(rows)} conversions failed: {cause}")
        if self._link.register("overruns") != state.status["overruns"]:
            return Finding(Verdict.FAIL, describe_health(Health.OVERRUN))
        levels = []
        for place, codes in zip(state.streamed, rows.results["measured"][~rows.gap].T, strict=True):
            amperes = codes * setup.wired.channels[place].settings.amperes_per_code
            levels.append(f"{setup.name_of(place)} {amperes.mean():.3f}/{amperes.std():.3f}")
        return Finding(Verdict.PASS, f"mean/RMS about it, in A: {', '.join(levels)}")

    def _flash(self) -> Finding:
        if "flash" not in self._board.parts:
            return Finding(Verdict.SKIP, "this bitstream does not use it")
        code, cause = flash.Flash(self._link, self._state).identity(), flash.trouble(self._state)
        return Finding(Verdict.FAIL, cause) if cause else Finding(Verdict.PASS, f"JEDEC {code:06X}")

    def _settings_memory(self) -> Finding:
        """Two images, so both halves. Random words follow the description."""
        for half in range(2):
            image = self._image(self._board.detectors[0])
            spare = range(FIRST_SETTING + len(image.outer_writes), FIRST_SETTING + SETTING_WORDS)
            noise = np.random.default_rng(half).integers(1 << 32, size=len(spare)).tolist()
            writes = (*image.outer_writes, *zip(spare, noise, strict=True))
            device.apply(self._link, dataclasses.replace(image, outer_writes=writes))
            for (address, written), read in zip(writes, self._link.read(FIRST_SETTING, SETTING_WORDS), strict=True):
                if read != written:
                    return Finding(Verdict.FAIL, f"{address:04X} reads {read:08X}, not {written:08X}")
        return Finding(Verdict.PASS, f"{2 * SETTING_WORDS} words read back")

    def _image(self, detector: str) -> Image:
        return Setup(dataclasses.replace(PLAIN, detector=detector), self._board.channels, "host").image(self._board)

    def _detector(self, name: str) -> Finding:
        return self._compared(self._image(name), exercise.currents(PLAIN, self._board.channels, _DETECTOR_CYCLES, 0))

    def _processor(self) -> Finding:
        """Loaded twice, so that it runs from each bank of the program memory."""
        if not self._board.program_words:
            return Finding(Verdict.SKIP, "this board only detects")
        settings = dataclasses.replace(PLAIN, detector=self._board.detectors[0])
        program, setup = exercise.long_program(self._board.program_words), Setup(settings, 2, "host", phasors=True)
        image = setup.around(image_of(program, _PROGRAM_DELAY, settings, setup.channels), self._board)
        for bank in range(2):
            codes = exercise.currents(settings, setup.channels, 3, bank)[-_PROGRAM_ROWS:]
            if (finding := self._compared(image, codes, phasors=True)).verdict is Verdict.FAIL:
                return finding
        return Finding(Verdict.PASS, f"{len(program.words)} instructions from each bank: {finding.detail}")

    def _compared(self, image: Image, codes: NDArray[np.int32], phasors: bool = False) -> Finding:
        fields = ["measured", "compensated", "status", *["real", "imaginary"] * phasors]
        got = replay.replay(self._link, image, codes)[fields]
        wanted = core.run(image, codes, processor=bool(self._board.program_words))[fields]
        if not len(wrong := np.argwhere(got != wanted)):
            return Finding(Verdict.PASS, f"{codes.size} results equal the model's")
        row, channel = wrong[0]
        first = f"sample {row} of channel {channel + 1} gives {got[row, channel]}, not {wanted[row, channel]}"
        return Finding(Verdict.FAIL, f"{len(wrong)} of {codes.size} results differ; {first}")

    def _line(self) -> Finding:
        stray, rejected = (
            self._link.register(name) != self._state.status[name] for name in ("stray_bytes", "rejected")
        )
        if stray or rejected:
            return Finding(Verdict.FAIL, "bytes were damaged on their way to the board; try another cable")
        return Finding(Verdict.PASS, "the board received no damaged byte")

    def _stays(self, began: float, seconds: float) -> Finding:
        """The ULX3S's ESP32 can replace a bitstream some seconds after it is loaded."""
        applied = self._link.register("applied")
        while self._link.clock() - began < seconds:
            self._link.frames()
        if self._link.register("applied") != applied:
            return Finding(Verdict.FAIL, "the board restarted")
        return Finding(Verdict.PASS, f"it still answers after {self._link.clock() - began:.0f} s")


def _attempt(step: Callable[..., Finding], *arguments: object) -> Finding:
    try:
        return step(*arguments)
    except Disconnected:
        raise
    except Refusal as cause:
        return Finding(Verdict.FAIL, str(cause))
