"""Saving settings in a board's flash, so that a power cut at any instant leaves the old ones or the new.

The board starts from the first whole slot. So the new image goes to the slot that is not in use, is marked as whole
last, and is loaded from there as a check. Only then is the old slot retired.
"""

from collections.abc import Callable

from ...spec.errors import Refusal
from ...spec.image import Image
from ...spec.link import flash
from ...spec.link.flash import PAGE_BYTES, SECTOR_BYTES, SLOT_BYTES, SLOTS, Slot, Step
from ...spec.link.packets import Kind
from ...spec.link.registers import ADDRESS, WIDTH
from .device import State
from .link import PATIENCE_SECONDS, Link

_ATTEMPTS = 3


def slots_of(flash_slots: int) -> list[Slot]:
    return [Slot(flash_slots >> 2 * slot & 3) for slot in range(SLOTS)]


def trouble(state: State) -> str | None:
    """Why the board did not start with the settings that were last saved, if it did not."""
    slots = slots_of(state.status["flash_slots"])
    if Slot.LOADED in slots:
        older = "a copy of the saved settings is damaged, and the board started with the other, which may be older"
        return older if Slot.DAMAGED in slots else None
    if not any(slots):
        return None
    cause = "are damaged" if Slot.DAMAGED in slots else "belong to another build"
    return f"the saved settings {cause}, so the board started with its built-in ones"


def saved_checksum(link: Link, state: State) -> int | None:
    """Of the image that the board last loaded from its flash."""
    slots = slots_of(state.status["flash_slots"])
    if Slot.LOADED not in slots:
        return None
    return Flash(link, state).read(slots.index(Slot.LOADED) * SLOT_BYTES + flash.CHECKSUM_AT)


class Flash:
    def __init__(self, link: Link, state: State) -> None:
        if "flash" not in state.capabilities.parts:
            raise Refusal(f"{link.name}: this bitstream cannot save settings; build and load it again")
        self._link, self._build = link, state.status["build"]

    def identity(self) -> int:
        """The JEDEC code: maker, type and log2 of the size. Refuses a flash that is absent or too small."""
        code = self._ask((Step.IDENTIFY, 0)) & 0xFF_FFFF
        if code in (0, 0xFF_FFFF):
            raise Refusal(f"{self._link.name}: the board's flash does not answer")
        if 1 << (code & 0xFF) < flash.AREA + SLOTS * SLOT_BYTES:  # its addresses would wrap round into the bitstream
            raise Refusal(f"{self._link.name}: the board's flash (JEDEC {code:06X}) is under the 4 MB that is needed")
        return code

    def save(self, image: Image, advance: Callable[[float], object] = lambda share: None) -> None:
        """Store the image and apply it, or refuse and leave both the flash's settings and the board's as they were."""
        contents = flash.slot_contents(image)
        self.identity()
        spare = 1 if self._in_use() == 0 else 0
        for _ in range(_ATTEMPTS):
            self._write(spare * SLOT_BYTES, contents, advance)
            if self._load(spare) == Slot.LOADED and self._link.register("checksum") == image.checksum:
                self._retire(1 - spare)
                return
        self._retire(spare)
        self._load(spare)
        raise Refusal(
            f"{self._link.name}: the settings did not read back from the flash in {_ATTEMPTS} tries, so the board kept "
            "its old ones; the flash may be write-protected (see openFPGALoader's --unprotect-flash)"
        )

    def forget(self) -> None:
        """The board will start with its built-in settings."""
        self.identity()
        for slot in (1, 0):  # the first hides whatever the second still holds
            self._retire(slot)
            self._load(slot)

    def _in_use(self) -> int | None:
        slots = slots_of(self._link.register("flash_slots"))
        return slots.index(Slot.LOADED) if Slot.LOADED in slots else None

    def _write(self, start: int, contents: bytes, advance: Callable[[float], object]) -> None:
        for at in range(0, len(contents), SECTOR_BYTES):
            self._change((Step.ERASE, start + at))
        for at in range(0, len(contents), PAGE_BYTES):
            self._program(start + at, contents[at : at + PAGE_BYTES])
            advance(at / len(contents))
        self._program(start + flash.BUILD_AT, self._build.to_bytes(4))

    def _retire(self, slot: int) -> None:
        at = slot * SLOT_BYTES + flash.BUILD_AT
        for _ in range(_ATTEMPTS):
            if self.read(at) in (flash.ERASED, flash.RETIRED):
                return
            self._program(at, flash.RETIRED.to_bytes(4))
        if self.read(at) == self._build:
            raise Refusal(f"{self._link.name}: the flash keeps its old settings, and the board may start with those")

    def _load(self, slot: int) -> Slot:
        self._link.send(Kind.FLASH, [(Step.LOAD, slot * SLOT_BYTES)])
        return slots_of(self._link.register("flash_slots"))[slot]

    def _program(self, at: int, octets: bytes) -> None:
        words = (int.from_bytes(octets[k : k + 4]) for k in range(0, len(octets), 4))
        self._change((Step.PROGRAM, at), *((Step.MORE, word) for word in words))

    def _change(self, *steps: tuple[Step, int]) -> None:
        self._link.send(Kind.FLASH, [(Step.ENABLE, 0), *steps])
        began = self._link.clock()
        while True:
            late = self._link.clock() - began > PATIENCE_SECONDS
            if not self._ask((Step.STATUS, 0)) & flash.BUSY:
                return
            if late:
                raise Refusal(f"{self._link.name}: the board's flash stays busy")

    def read(self, at: int) -> int:
        return self._ask((Step.READ, at), (Step.MORE, 0))

    def _ask(self, *steps: tuple[Step, int]) -> int:
        """A step gets no reply, so the board's count of them shows whether one was lost."""
        for _ in range(_ATTEMPTS):
            self._link.forget_frames()
            before = self._link.register("flash_steps")
            self._link.send(Kind.FLASH, steps)
            word, after = self._link.read(ADDRESS["flash_word"], 2)
            if (after - before) % (1 << WIDTH["flash_steps"]) == len(steps):
                return word
        raise Refusal(f"{self._link.name}: messages are being lost on the line; check the cable")
