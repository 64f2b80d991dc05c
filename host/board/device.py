"""Asking a board how it is set, and setting it."""

from dataclasses import dataclass
from functools import cached_property

from ...spec.errors import Refusal
from ...spec.image import Image
from ...spec.link import ethernet, registers
from ...spec.link.capabilities import Capabilities
from ...spec.link.packets import FRAME_HEADER, Kind
from ...spec.link.setup import Setup
from .link import Link

CURE_FOR_DEAFNESS = "power it up again, or run `ctsat board configure --defaults`"
_WRITES_PER_BATCH = 256
_ATTEMPTS = 3
_POLLS = 60  # each takes over 80 µs of the board's time, and a switch waits for one frame at most


@dataclass(frozen=True)
class State:
    """What a board said about itself, all under one set of settings."""

    capabilities: Capabilities
    status: dict[str, int]
    delay: int
    stream_channels: int
    description: bytes

    @cached_property
    def setup(self) -> Setup:
        return Setup.from_description(self.description)

    @property
    def generation(self) -> int:
        return self.status["applied"] % (1 << FRAME_HEADER["generation"])

    @property
    def synchronised(self) -> bool:
        """Whether its own ADC samples in step with a pulse per second."""
        return bool(self.status.get("synchronised")) and self.setup.source != "ethernet"

    @property
    def streamed(self) -> list[int]:
        return [channel for channel in range(self.capabilities.channels) if self.stream_channels >> channel & 1]


def read_state(link: Link) -> State:
    for _ in range(_ATTEMPTS):
        applied = link.register("applied")
        settings = _read_block(
            link, registers.FIRST_SETTING, registers.ADDRESS["calibration"] - registers.FIRST_SETTING
        )
        size = settings[registers.ADDRESS["description_bytes"]]
        words = link.read(registers.ADDRESS["description"], (size + 3) // 4)
        block = _read_block(link, registers.FIRST_STATUS, sum(map(registers.words, registers.STATUS)))
        status = {register.name: block[registers.ADDRESS[register.name]] for register in registers.STATUS}
        capabilities = Capabilities.from_words(block)
        if "ethernet" in capabilities.parts:
            values = link.read(registers.FIRST_ETHERNET_STATUS, len(ethernet.STATUS))
            status |= {register.name: value for register, value in zip(ethernet.STATUS, values, strict=True)}
        if status["applied"] == applied:
            return State(
                capabilities,
                status,
                delay=settings[registers.ADDRESS["delay"]],
                stream_channels=settings[registers.ADDRESS["stream_channels"]],
                description=b"".join(word.to_bytes(4, "little") for word in words)[:size],
            )
    raise Refusal(f"{link.name}: the board's settings keep changing; is another program using it?")


def _read_block(link: Link, address: int, count: int) -> dict[int, int]:
    return dict(enumerate(link.read(address, count), address))


def apply(link: Link, image: Image) -> int:
    """Load an image whole, or leave the board as it was and refuse. Returns the generation that its frames carry."""
    for _ in range(_ATTEMPTS):
        before = _outcome(link)[1:]
        for start in range(0, len(image.writes), _WRITES_PER_BATCH):
            link.register("applied")  # answered only once the batch before has gone out
            link.forget_frames()
            link.send(Kind.WRITE, image.writes[start : start + _WRITES_PER_BATCH])
        if any(_outcome(link)[1:] != before for _ in range(_POLLS)):
            checksum, applied, _ = _outcome(link)
            if applied != before[0] and checksum == image.checksum:
                return applied % (1 << FRAME_HEADER["generation"])
    raise Refusal(
        f"{link.name}: the settings did not arrive whole in {_ATTEMPTS} tries, so the board kept its old ones"
    )


def _outcome(link: Link) -> list[int]:
    """The registers `checksum`, `applied` and `rejected`."""
    return link.read(registers.ADDRESS["checksum"], 3)
