"""From settings to an image: the register values and program that make the core do as they say."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from ..firmware import methods
from ..firmware.isa import DATA_WORDS
from ..firmware.methods.interface import Parameters
from ..firmware.program import Program, ProgramError
from . import detector_registers, registers
from .errors import Refusal
from .formats import MAX_CHANNELS, MAX_DELAY
from .magnetisation import magnetisation
from .settings import Settings

# Besides the program: taking the sample, filling the pipeline and handing on the result.
CHANNEL_OVERHEAD_CYCLES = 12
# The front end works on the next channel while the program runs, so its time shows only beside a short program.
FRONT_END_CYCLES = 64
REFERENCE_CLOCK_HZ = 100e6


@dataclass(frozen=True, eq=False)
class Image:
    settings: Settings
    registers: Mapping[str, int]
    program: Program
    outer_writes: tuple[tuple[int, int], ...] = ()  # for the logic around the core, under the same checksum

    @property
    def channels(self) -> int:
        return self.registers["last_channel"] + 1

    @property
    def delay(self) -> int:
        """Samples by which a result trails the newest input."""
        return detector_registers.delay(dict(self.registers)) + self.registers["program_delay"]

    @property
    def cycles_per_frame(self) -> int:
        """The most clock cycles from the first channel's sample to the last channel's result."""
        channel = max(self.program.worst_cycles + CHANNEL_OVERHEAD_CYCLES, FRONT_END_CYCLES)
        return FRONT_END_CYCLES + self.channels * channel

    @cached_property
    def writes(self) -> list[tuple[int, int]]:
        """(address, data) pairs that load this image; the last one applies it."""
        writes = [(registers.BEGIN, registers.VERSION)]
        writes += [(address, self.registers[name]) for name, address in registers.ADDRESS.items()]
        writes += self.outer_writes
        halves = (half for word in self.program.words for half in (word & 0xFFFF_FFFF, word >> 32))
        writes += enumerate(halves, registers.PROGRAM)
        return [*writes, (registers.APPLY, registers.checksum(writes))]

    @property
    def checksum(self) -> int:
        return self.writes[-1][1]

    def check_fits(self, clock_hz: float = REFERENCE_CLOCK_HZ, program_words: int | None = None) -> None:
        """Refuse if a core with this clock and program memory could not hold the image or keep up."""
        what = f"{self.settings.method} on {self.channels} channel{'s' * (self.channels > 1)}"
        if program_words is not None and len(self.program.words) > program_words:
            raise Refusal(f"{what} needs {len(self.program.words)} instruction words; this core has {program_words}")
        available = int(clock_hz / self.settings.rate)
        if self.cycles_per_frame > available:
            raise Refusal(
                f"{what} needs up to {self.cycles_per_frame} clock cycles a sample; "
                f"{clock_hz / 1e6:g} MHz gives {available} at {self.settings.rate:g} samples/s"
            )


def parameters(settings: Settings) -> Parameters:
    """The settings in a program's units."""
    curve = None if settings.ct is None else magnetisation(settings)
    rated = settings.rated_current / settings.amperes_per_code
    return Parameters(settings.rate, settings.samples_per_cycle, rated, curve, settings.snlls)


@lru_cache(maxsize=64)
def configure(settings: Settings, channels: int = 1) -> Image:
    """Compile the image for `settings`, or refuse with the reason."""
    try:
        program, delay = methods.build(settings.method, settings.chosen_detector == "auto", parameters(settings))
    except ProgramError as error:
        raise Refusal(f"{settings.method} with the {settings.chosen_detector} detector: {error}") from None
    return image_of(program, delay, settings, channels)


def image_of(program: Program, program_delay: int, settings: Settings, channels: int = 1) -> Image:
    """An image that runs `program` behind the front end that `settings` describe."""
    if not 1 <= channels <= MAX_CHANNELS:
        raise Refusal(f"the core takes 1 to {MAX_CHANNELS} channels, not {channels}")
    if program.data_words(channels) > DATA_WORDS:
        raise Refusal(
            f"{settings.method} on {channels} channels needs {program.data_words(channels)} data words; "
            f"the core has {DATA_WORDS}"
        )
    if program_delay > MAX_DELAY:
        raise Refusal(f"{settings.method} looks {program_delay} samples ahead; the core holds {MAX_DELAY}")
    values = {
        "last_channel": channels - 1,
        "program_delay": program_delay,
        "program_detects": int(settings.chosen_detector == "auto"),
        "entry": program.entry,
        "state_base": program.shared_words % DATA_WORDS,
        "state_words": program.state_words,
        "cycle_limit": program.worst_cycles,
        **detector_registers.register_values(settings),
    }
    for register in registers.REGISTERS:
        if not 0 <= values[register.name] < 1 << register.width:
            raise Refusal(f"{register.name} would be {values[register.name]}, which needs over {register.width} bits")
    return Image(settings, values, program)
