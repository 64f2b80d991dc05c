"""The board's registers: the one definition behind the gateware, the host and the table in docs/link.md.

`python -m ctsat.spec.link.registers` prints that table.
"""

from dataclasses import dataclass

from ..formats import MAX_CHANNELS, Register
from ..registers import FIRST_OUTER
from ..settings import FIXED_POINT_DETECTORS
from . import ethernet

SOURCES = ("ad7606", "max11125", "ad7476a", "host", "ethernet")
PARTS = ("flash", "ethernet")  # those that a bitstream may lack

FIRST_SETTING = FIRST_OUTER
SETTING_WORDS = 512
FIRST_STATUS = 0xFF00
FIRST_ETHERNET_STATUS = 0xFF20
STATUS_WORDS = 64
REQUIRED_WORDS = 16  # the settings before the description, which every image must write in order
REPLAY_DEPTH = 256  # samples
LONGEST_READ = 32  # words
RATE_BITS = 23
RATE_SECONDS = 1000


@dataclass(frozen=True)
class Block(Register):
    """A register of several words."""

    words: int


def _numbered(names: tuple[str, ...]) -> str:
    return ", ".join(f"{number} {name}" for number, name in enumerate(names))


SETTINGS = (
    Register("rate", RATE_BITS, f"samples in {RATE_SECONDS} seconds"),
    Register("source", 3, f"where samples come from: {_numbered(SOURCES)}"),
    Register("stream_channels", MAX_CHANNELS, "a bit for each channel that frames carry; 0 sends no frames"),
    Register("stream_phasors", 1, "1: PHASORS frames; 0: CURRENTS frames"),
    Register("delay", 8, "for the host: samples by which results trail the input"),
    Register("frequency", 32, "for the host: the nominal frequency in millihertz"),
    Register("full_scale", 32, "for the host: the amperes of the first channel's code 131072, as a binary32"),
    Register("description_bytes", 11, "for the host: the length of `description`"),
    Block("calibration", 32, "per channel, both signed: offset in bits 15:0, gain times 16384 in 31:16", MAX_CHANNELS),
    Block("description", 32, "for the host: all the settings, as JSON in zlib", SETTING_WORDS - REQUIRED_WORDS),
)

STATUS = (
    Block("board", 32, "the board's name in ASCII, padded with zeros", 4),
    Register("image_version", 8, "the version of image that it takes"),
    Register("clock_hz", 32, "the clock"),
    Register("baud", 32, "the serial rate"),
    Register("channels", 4, "the most channels that it takes"),
    Register("program_words", 13, "words of program memory; 0 if it only detects"),
    Register(
        "detectors", len(FIXED_POINT_DETECTORS), f"a bit for each detector built in: {_numbered(FIXED_POINT_DETECTORS)}"
    ),
    Register("sources", len(SOURCES), "a bit for each value of `source` that is built in"),
    Register("checksum", 32, "of the image in use"),
    Register("applied", 8, "counts images applied; frames carry the low four bits as `generation`"),
    Register("rejected", 8, "counts images rejected"),
    Register("healthy", 1, "the `healthy` pin"),
    Register("health", 4, "the `health` bits of the newest frame"),
    Register("adc_faults", 24, "counts frames that the ADC failed to deliver"),
    Register("overruns", 16, "counts sampling instants skipped because the last was unfinished"),
    Register("unsent_frames", 24, "counts frames dropped because the serial line was full"),
    Register("stray_bytes", 16, "counts received bytes that were part of no request"),
    Register("replay_position", 16, "the `address` that the next SAMPLE must have"),
    Register("parts", len(PARTS), f"a bit for each optional part that is built in: {_numbered(PARTS)}"),
    Register("build", 32, "what a slot of the flash must name to be loaded"),
    Register("flash_slots", 4, "two bits for each slot: 0 empty, 1 loaded, 2 foreign, 3 damaged"),
    Register("flash_word", 32, "the last four bytes from the flash"),
    Register("flash_steps", 2, "counts FLASH messages"),
)


def words(register: Register) -> int:
    return register.words if isinstance(register, Block) else 1


def _place(registers: tuple[Register, ...], address: int) -> dict[str, int]:
    placed = {}
    for register in registers:
        placed[register.name] = address
        address += words(register)
    return placed


ADDRESS = (
    _place(SETTINGS, FIRST_SETTING) | _place(STATUS, FIRST_STATUS) | _place(ethernet.STATUS, FIRST_ETHERNET_STATUS)
)
WIDTH = {register.name: register.width for register in (*SETTINGS, *STATUS, *ethernet.STATUS)}


def markdown() -> str:
    lines = ["| Address | Name | Bits | Access | Meaning |", "|---|---|---|---|---|"]
    for registers, access in ((SETTINGS, "image"), (STATUS, "read")):
        for register in registers:
            first, last = ADDRESS[register.name], ADDRESS[register.name] + words(register) - 1
            span = f"{first:04X}" if first == last else f"{first:04X}-{last:04X}"
            lines.append(f"| `{span}` | `{register.name}` | {register.width} | {access} | {register.meaning} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(markdown())
