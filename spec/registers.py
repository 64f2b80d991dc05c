"""The core's settings as addresses. An image writes BEGIN, every register and program word, then APPLY.

The front end's share of them is in detector_registers.py; those of a board around the core are in link/registers.py.
"""

from collections.abc import Iterable

from . import detector_registers
from .formats import Register

BEGIN = 0x0000  # restarts the checksum; its data is VERSION
APPLY = 0x0001  # its data is the checksum of the writes from BEGIN on; if that matches, the core switches
FIRST_REGISTER = 0x0010
PROGRAM = 0x8000  # two addresses for each instruction word, low half first
FIRST_OUTER = 0xF000  # from here up the core only sums: these belong to the logic around it

VERSION = 1  # of this map and the instruction set together; a core rejects any other

CORE_REGISTERS = (
    Register("last_channel", 3, "channels in use, less one"),
    Register("program_delay", 7, "samples by which the program's answer trails the front end"),
    Register("program_detects", 1, "1: the saturation flag is the program's; 0: the front end's"),
    Register("entry", 12, "the first instruction word of a sample"),
    Register("state_base", 11, "the data address of the first channel's state"),
    Register("state_words", 11, "data words of state for each channel"),
    Register("cycle_limit", 20, "the watchdog stops a sample that runs for more cycles than this"),
)
REGISTERS = (*CORE_REGISTERS, *detector_registers.REGISTERS)
ADDRESS = {register.name: FIRST_REGISTER + k for k, register in enumerate(REGISTERS)}


def checksum(writes: Iterable[tuple[int, int]]) -> int:
    """Rotate left and add, so that a lost, doubled, changed or misplaced write shows."""
    total = 0
    for address, data in writes:
        total = ((total << 1 | total >> 31) + (data ^ address)) & 0xFFFF_FFFF
    return total
