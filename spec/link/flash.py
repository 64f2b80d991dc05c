"""Settings in a board's flash: where they lie, and the steps by which a host puts them there.

A slot holds a header and then the WRITE messages of one image, just as they would come down the serial line.
"""

import enum
import struct
import zlib

from ..errors import Refusal
from ..image import Image
from .capabilities import Capabilities
from .packets import Kind, Message

AREA = 0x30_0000  # past the largest bitstream, and within the smallest flash, that these boards come with
SLOTS = 2
SLOT_BYTES = 1 << 18
SECTOR_BYTES = 1 << 16
PAGE_BYTES = 256
BUSY = 1  # in the flash's status

FORMAT = 1
# A mark, FORMAT, the image's checksum, and the `build` that it is for.
HEADER = struct.Struct(">3sBII")
CHECKSUM_AT, BUILD_AT = 4, 8
ERASED, RETIRED = 0xFFFF_FFFF, 0  # in the place of `build`


class Step(enum.IntEnum):
    """The `address` of a FLASH message. Each but MORE ends the flash's last command, which then takes effect."""

    MORE = 0  # exchanges four bytes: `data` goes out, highest first, and `flash_word` comes in
    ENABLE = 1
    ERASE = 2  # here and in the next two, `data` is an offset from AREA
    PROGRAM = 3
    READ = 4
    STATUS = 5
    IDENTIFY = 6
    LOAD = 7  # applies the slot at the offset in `data`


class Slot(enum.IntEnum):
    """What a board found when it last tried to load a slot."""

    EMPTY = 0
    LOADED = 1
    FOREIGN = 2
    DAMAGED = 3


def build_of(board: Capabilities, built_in: Image) -> int:
    """Ties saved settings to one bitstream, so that they never override those of a later build."""
    words = [FORMAT, *board.words().values(), built_in.checksum]
    return zlib.crc32(struct.pack(f"<{len(words)}I", *words)) % (ERASED - 1) + 1


def slot_contents(image: Image) -> bytes:
    """In whole words, and with `build` left erased: it is programmed last."""
    messages = b"".join(Message(Kind.WRITE, 0, *write).encode() for write in image.writes)
    contents = HEADER.pack(b"cts", FORMAT, image.checksum, ERASED) + messages
    if len(contents) > SLOT_BYTES:
        raise Refusal(f"the settings take {len(contents)} bytes, and a slot of the flash holds {SLOT_BYTES}")
    return contents + b"\xff" * (-len(contents) % 4)
