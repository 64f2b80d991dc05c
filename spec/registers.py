"""The core's settings as addresses. An image writes BEGIN, every register and program word, then APPLY.

The front end's share of them is in detector_registers.py; those of a board around the core are in link/registers.py.
"""

import enum
from collections.abc import Iterable

from ..firmware.isa import WORD_BITS
from . import detector_registers
from .formats import MAX_CHANNELS, Register

BEGIN = 0x0000  # restarts the checksum; its data is VERSION
APPLY = 0x0001  # its data is the checksum of the writes from BEGIN on; if that matches, the core switches
FIRST_REGISTER = 0x0010
FIRST_CHANNEL_REGISTER = 0x0100  # each has MAX_CHANNELS addresses, one for each channel
PROGRAM = 0x8000  # two addresses for each instruction word, low half first
HALF_WORD_BITS = WORD_BITS // 2
FIRST_OUTER = 0xF000  # from here up the core only sums: these belong to the logic around it

VERSION = 2  # of this map and the instruction set together; a core rejects any other

CORE_REGISTERS = (
    Register("last_channel", 3, "channels in use, less one"),
    Register("program_delay", 7, "samples by which the program's answer trails the front end"),
    Register("program_detects", 1, "1: the saturation flag is the program's; 0: the front end's"),
    Register("entry", 12, "the first instruction word of a run"),
    Register("state_base", 12, "data addresses from this one up are the running phase's own"),
    Register("state_words", 11, "data words that each phase has to itself"),
    Register("cycle_limit", 20, "the watchdog stops a lone channel's run that takes more cycles than this"),
    Register("set_cycle_limit", 20, "the same for a set's run"),
)


class Role(enum.IntEnum):
    PHASE = 0  # of a set, or a lone channel
    RESIDUAL = 1
    DERIVED = 2


GROUP_REGISTERS = (
    Register("role", 2, "0 a phase or a lone channel, 1 a residual, 2 a derived residual"),
    Register("group_size", 3, "channels in the group that runs when this one's sample comes: 1, 3, 4, or 0 for none"),
    Register("members", 12, "that group's phases and then its residual, three bits each from bit 0"),
    Register("offset", 11, "of that group's own data words, from state_base"),
)
LEVEL_REGISTERS = tuple(each for each in detector_registers.REGISTERS if each.name in detector_registers.LEVELS)

REGISTERS = (*CORE_REGISTERS, *(each for each in detector_registers.REGISTERS if each not in LEVEL_REGISTERS))
ADDRESS = {register.name: FIRST_REGISTER + k for k, register in enumerate(REGISTERS)}
CHANNEL_REGISTERS = (*LEVEL_REGISTERS, *GROUP_REGISTERS)


def channel_address(name: str, channel: int) -> int:
    return FIRST_CHANNEL_REGISTER + MAX_CHANNELS * [each.name for each in CHANNEL_REGISTERS].index(name) + channel


def checksum(writes: Iterable[tuple[int, int]]) -> int:
    """Rotate left and add, so that a lost, doubled, changed or misplaced write shows."""
    total = 0
    for address, data in writes:
        total = ((total << 1 | total >> 31) + (data ^ address)) & 0xFFFF_FFFF
    return total
