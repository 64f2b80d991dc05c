"""From settings to an image: the register values and program that make the core do as they say."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from ..firmware import methods
from ..firmware.isa import DATA_WORDS
from ..firmware.methods.interface import BayParameters, Parameters
from ..firmware.program import Group, Program, ProgramError
from . import detector_registers, registers
from .bay import Bay, lone_channels
from .errors import Refusal
from .formats import MAX_DELAY
from .magnetisation import magnetisation
from .settings import Settings

# Besides the program: for each channel, taking its sample and handing on its result; and starting and ending a run.
CHANNEL_CYCLES, RUN_CYCLES = 11, 10
RESULT_CYCLES = 3  # to hand on a result that has had to wait for its set
CHANNEL_OVERHEAD_CYCLES = CHANNEL_CYCLES + RUN_CYCLES  # its released name
# The front end works on the next channel while the program runs, so its time shows only beside a short program.
FRONT_END_CYCLES = 64
REFERENCE_CLOCK_HZ = 100e6


@dataclass(frozen=True, eq=False)
class Image:
    settings: Settings  # the first channel's
    registers: Mapping[str, int]  # those that all channels share, and the first channel's own
    program: Program
    outer_writes: tuple[tuple[int, int], ...] = ()  # for the logic around the core, under the same checksum
    bay: Bay = field(kw_only=True)
    channel_registers: tuple[Mapping[str, int], ...] = field(kw_only=True)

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
        return self.cycles_until(self.channels - 1)

    def cycles_until(self, channel: int) -> int:
        """The same to this channel's result. It waits for its own group, and for those of the channels before it."""
        groups = self.bay.groups
        last = max(max(group.members) for group in groups if min(group.members) <= channel)
        runs = {max(group.members): self.program.worst_cycles_of(group) + RUN_CYCLES for group in groups}
        taken = sum(max(runs.get(k, 0) + CHANNEL_CYCLES, FRONT_END_CYCLES) for k in range(last + 1))
        return FRONT_END_CYCLES + taken + (RESULT_CYCLES * last if self.bay.sets else 0)

    @cached_property
    def writes(self) -> list[tuple[int, int]]:
        """(address, data) pairs that load this image; the last one applies it."""
        writes = [(registers.BEGIN, registers.VERSION)]
        writes += [(address, self.registers[name]) for name, address in registers.ADDRESS.items()]
        for channel, values in enumerate(self.channel_registers):
            writes += [(registers.channel_address(name, channel), value) for name, value in values.items()]
        writes += self.outer_writes
        halves = (half for word in self.program.words for half in divmod(word, 1 << registers.HALF_WORD_BITS)[::-1])
        writes += enumerate(halves, registers.PROGRAM)
        return [*writes, (registers.APPLY, registers.checksum(writes))]

    @property
    def checksum(self) -> int:
        return self.writes[-1][1]

    def check_fits(self, clock_hz: float = REFERENCE_CLOCK_HZ, program_words: int | None = None) -> None:
        """Refuse if a core with this clock and program memory could not hold the image or keep up."""
        what = f"{self.settings.method} on {self.channels} channel{'s' * (self.channels > 1)}"
        if program_words is not None and len(self.program.words) > program_words:
            needed = len(self.program.words)
            raise Refusal(f"{what} needs {needed} instruction words; the program memory has {program_words}")
        available = int(clock_hz / self.settings.rate)
        if self.cycles_per_frame > available:
            raise Refusal(
                f"{what} needs up to {self.cycles_per_frame} clock cycles a sample; "
                f"{clock_hz / 1e6:g} MHz gives {available} at {self.settings.rate:g} samples/s"
            )


def parameters(settings: Settings) -> Parameters:
    """The settings in a program's units."""
    ct, fault, step = settings.ct, settings.largest_fault_current, settings.amperes_per_code
    return Parameters(
        settings.rate,
        settings.samples_per_cycle,
        settings.rated_current / step,
        None if ct is None else magnetisation(settings),
        settings.snlls,
        neutral=0.0 if ct is None else ct.neutral_resistance / ct.resistance,
        largest_fault=None if fault is None else fault / step,
        look_ahead=settings.look_ahead,
        to_common=step,
    )


def bay_parameters(bay: Bay) -> BayParameters:
    channels = (
        replace(parameters(channel.settings), to_common=bay.common_amperes_per_code(place))
        for place, channel in enumerate(bay.channels)
    )
    return BayParameters(tuple(channels), bay.groups, bay.derived)


def configure(settings: Settings, channels: int = 1) -> Image:
    """Compile the image for lone channels that all have these settings, or refuse with the reason."""
    return configure_bay(lone_channels(settings, channels))


@lru_cache(maxsize=64)
def configure_bay(bay: Bay) -> Image:
    """Compile the image for `bay`, or refuse with the reason."""
    settings, given = bay.channels[0].settings, bay_parameters(bay)
    if not bay.sets and len(set(given.channels)) == 1:  # one program serves any number of these
        given = BayParameters(given.channels[:1], given.groups[:1])
    try:
        program, delay = _built(settings.method, settings.chosen_detector == "auto", given)
    except ProgramError as error:
        raise Refusal(f"{settings.method} with the {settings.chosen_detector} detector: {error}") from None
    return bay_image_of(program, delay, bay)


_built = lru_cache(maxsize=64)(methods.build_bay)


def image_of(program: Program, program_delay: int, settings: Settings, channels: int = 1) -> Image:
    """An image that runs `program` behind the front end that `settings` describe."""
    return bay_image_of(program, program_delay, lone_channels(settings, channels))


def bay_image_of(program: Program, program_delay: int, bay: Bay) -> Image:
    """The same for a bay. If that has sets, the program must come from a `Machine(bay.groups)`."""
    settings, channels = bay.channels[0].settings, len(bay.channels)
    if (bay.sets or program.groups) and program.groups != bay.groups:
        raise Refusal("the program was compiled for other sets or channels than the bay's")
    if (needed := program.data_words(sum(len(group.phases) for group in bay.groups))) > DATA_WORDS:
        what = f"{settings.method} on {channels} channels"
        raise Refusal(f"{what} needs {needed} data words; the data memory has {DATA_WORDS}")
    if program_delay > MAX_DELAY:
        raise Refusal(f"{settings.method} looks {program_delay} samples ahead; the delay line holds {MAX_DELAY}")
    shared = {
        "last_channel": channels - 1,
        "program_delay": program_delay,
        "program_detects": int(settings.chosen_detector == "auto"),
        "entry": program.entry,
        "state_base": program.shared_words,
        "state_words": program.channel_words,
        "cycle_limit": program.worst_cycles,
        "set_cycle_limit": program.worst_set.cycles if program.worst_set else 0,
        **detector_registers.register_values(settings),
    }
    for register in registers.REGISTERS:
        if not 0 <= shared[register.name] < 1 << register.width:
            raise Refusal(f"{register.name} would be {shared[register.name]}, which needs over {register.width} bits")
    own = tuple(_channel_registers(bay, place, program) for place in range(channels))
    return Image(settings, shared | own[0], program, bay=bay, channel_registers=own)


def _channel_registers(bay: Bay, place: int, program: Program) -> dict[str, int]:
    front_end = detector_registers.register_values(bay.channels[place].settings)
    role = registers.Role.RESIDUAL if any(each.residual == place for each in bay.sets) else registers.Role.PHASE
    completed = next((group for group in bay.groups if max(group.members) == place), Group(()))
    phases_before = sum(len(group.phases) for group in bay.groups if max(group.members) < place)
    return {
        **{name: front_end[name] for name in detector_registers.LEVELS},
        "role": int(registers.Role.DERIVED if place in bay.derived else role),
        "group_size": len(completed.members),
        "members": sum(member << 3 * k for k, member in enumerate(completed.members)),
        "offset": phases_before * program.channel_words if completed.members else 0,
    }
