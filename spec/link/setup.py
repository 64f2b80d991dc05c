"""Everything that a board is told in one step."""

import contextlib
import dataclasses
import struct
import zlib
from dataclasses import dataclass
from functools import cached_property

from .. import registers as core_registers
from ..bay import Bay, BayChannel, lone_channels
from ..errors import Refusal
from ..ethernet import tables
from ..ethernet.plan import plan
from ..ethernet.settings import Ethernet
from ..formats import MAX_CHANNELS
from ..image import Image, configure_bay
from ..settings import Settings
from . import description
from .capabilities import Capabilities
from .converters import CONVERTERS, Calibration
from .packets import BITS_PER_BYTE_ON_LINE, Kind, frame_bytes
from .registers import ADDRESS, FIRST_SETTING, RATE_BITS, RATE_SECONDS, SOURCES

_USUAL_RATE = 4800.0
_LINE_SHARE = 0.98  # the rest is left for replies
_CLIP_MARGIN = 0.999
# Calibrating a sample and packing its result, at worst with no overlap; one more share covers the header.
_CYCLES_PER_CHANNEL = 128
_RATE_LIMIT = (1 << RATE_BITS) // RATE_SECONDS
_LARGEST_FULL_SCALE = 1e38  # it is kept as a binary32


@dataclass(frozen=True)
class Setup:
    """The core's settings, and how the board around it samples and reports. Channels are counted from 0.

    Without a `bay` the channels are lone ones, all alike. With one, `settings` are those of its first channel.
    """

    settings: Settings
    channels: int
    source: str
    calibration: tuple[Calibration, ...] = ()  # channels past its end are uncorrected
    stream: tuple[int, ...] | None = None  # None: as many channels as the line carries
    phasors: bool = False
    bay: Bay | None = None
    name: str = ""  # of the bay
    ethernet: Ethernet | None = None

    def __post_init__(self) -> None:
        if self.bay and (self.settings, self.channels) != (self.bay.channels[0].settings, len(self.bay.channels)):
            raise ValueError("a bay changes only through `with_bay`")
        if not self.bay and (self.name or self.ethernet):
            raise ValueError("a name and Ethernet settings need a bay")

    @cached_property
    def wired(self) -> Bay:
        return self.bay or lone_channels(self.settings, self.channels)

    def with_bay(self, bay: Bay, name: str = "", ethernet: Ethernet | None = None) -> "Setup":
        settings, channels = bay.channels[0].settings, len(bay.channels)
        plain = bay == lone_channels(settings, channels) and not name and not ethernet
        return dataclasses.replace(
            self, settings=settings, channels=channels, bay=None if plain else bay, name=name, ethernet=ethernet
        )

    def name_of(self, channel: int) -> str:
        return self.wired.channels[channel].name

    def calibration_of(self, channel: int) -> Calibration:
        return self.calibration[channel] if channel < len(self.calibration) else Calibration()

    def streamed(self, baud: int) -> tuple[int, ...]:
        """The channels that frames carry."""
        kind = Kind.PHASORS if self.phasors else Kind.CURRENTS
        most = self.channels
        if self.source != "host":  # which waits for the line
            budget = _LINE_SHARE * baud / BITS_PER_BYTE_ON_LINE / self.settings.rate
            most = sum(frame_bytes(kind, count + 1) <= budget for count in range(self.channels))
        if self.stream is None:
            return tuple(range(most))
        chosen = tuple(sorted(set(self.stream)))
        if chosen and not 0 <= chosen[0] <= chosen[-1] < self.channels:
            raise Refusal(f"only channels 1 to {self.channels} are in use, so no other can be streamed")
        if len(chosen) > most:
            raise Refusal(
                f"{baud / 1e6:g} Mbaud carries {most} channels {'with' if self.phasors else 'without'} phasors "
                f"at {self.settings.rate:g} samples/s, not {len(chosen)}"
            )
        return chosen

    def image(self, board: Capabilities) -> Image:
        """The image that sets the whole board, or a refusal that says why this one cannot take it."""
        self._check_built_in(board)
        self._check_bay(board)
        board.check_baud()
        channels = tuple(self._with_rails(*numbered) for numbered in enumerate(self.wired.channels))
        return self.around(configure_bay(Bay(channels, self.wired.sets)), board)

    def around(self, image: Image, board: Capabilities) -> Image:
        """The core's image with the board's own writes."""
        needed = image.cycles_per_frame
        available = int(board.clock_hz / self.settings.rate) - (self.channels + 1) * _CYCLES_PER_CHANNEL
        if needed > available:
            raise Refusal(
                f"{self.settings.method} on {self.channels} channels needs up to {needed} clock cycles a sample; "
                f"{board.board} at {board.clock_hz / 1e6:g} MHz has {available} at {self.settings.rate:g} samples/s"
            )
        image.check_fits(board.clock_hz, board.program_words or None)
        writes = list(enumerate(self._words(board, image), FIRST_SETTING))
        if self.ethernet and self.source != "host":  # what is replayed never reaches a relay
            writes += tables.writes(plan(self.ethernet, self.wired), image.delay, needed, board.clock_hz)
        return dataclasses.replace(image, outer_writes=tuple(writes))

    def with_most_channels(self, board: Capabilities) -> "Setup":
        """The same, with as many channels as the board can keep up with. One is left for `image` to refuse."""
        if self.bay:
            return self
        for channels in range(board.channels, 1, -1):
            with contextlib.suppress(Refusal):
                dataclasses.replace(self, channels=channels, stream=None).image(board)
                return dataclasses.replace(self, channels=channels)
        return dataclasses.replace(self, channels=1)

    def _check_built_in(self, board: Capabilities) -> None:
        method, detector = self.settings.method, self.settings.chosen_detector
        if board.image_version != core_registers.VERSION:
            raise Refusal(
                f"the bitstream takes images of version {board.image_version}, and this ctsat makes version "
                f"{core_registers.VERSION}: build and load it again"
            )
        if self.source not in board.sources:
            converters = ", ".join(source for source in board.sources if source in CONVERTERS)
            raise Refusal(f"{board.board} has no {self.source}; it has {converters}")
        most = min(board.channels, CONVERTERS[self.source].channels if self.source in CONVERTERS else board.channels)
        if not 1 <= self.channels <= most:
            raise Refusal(f"this {board.board} bitstream takes 1 to {most} channels, not {self.channels}")
        if not board.program_words and (method != "none" or detector == "auto"):
            raise Refusal(
                f"{board.board} only detects: use --method none with --detector {' or '.join(board.detectors)}"
            )
        if detector not in ("auto", *board.detectors):
            raise Refusal(
                f"this bitstream lacks the {detector} detector; it has {', '.join(board.detectors)}, "
                "and `ctsat build --detector` makes another"
            )

    def _check_bay(self, board: Capabilities) -> None:
        if self.wired.sets and not board.program_words:
            raise Refusal(f"{board.board} only detects, and takes no three-phase set")
        if self.ethernet and "ethernet" not in board.parts:
            raise Refusal(f"this {board.board} bitstream has no Ethernet: build it again with this bay file")
        if self.source != "host" and (self.source == "ethernet") != bool(self.ethernet and self.ethernet.subscribe):
            raise Refusal("samples come from the network if, and only if, the bay file has [ethernet.subscribe]")

    def _with_rails(self, place: int, channel: BayChannel) -> BayChannel:
        """Calibration can pull the converter's limits inside full scale, and they must still count as clipping."""
        settings = channel.settings
        if self.source not in CONVERTERS or place in self.wired.derived:
            return channel
        rail = self.calibration_of(place).rail(CONVERTERS[self.source]) * settings.amperes_per_code
        if rail > (settings.clip_level or _CLIP_MARGIN * settings.full_scale):
            return channel
        return dataclasses.replace(channel, settings=dataclasses.replace(settings, clip_level=_CLIP_MARGIN * rail))

    def _words(self, board: Capabilities, image: Image) -> list[int]:
        kept = self.describe()
        if self.settings.full_scale > _LARGEST_FULL_SCALE:
            raise Refusal(f"a full scale of {self.settings.full_scale:g} A is too large for the board's register")
        if self.settings.rate >= _RATE_LIMIT:
            raise Refusal(f"a board takes under {_RATE_LIMIT} samples/s, not {self.settings.rate:g}")
        values = {
            "rate": round(self.settings.rate * RATE_SECONDS),
            "source": SOURCES.index(self.source),
            "stream_channels": sum(1 << channel for channel in self.streamed(board.baud)),
            "stream_phasors": int(self.phasors),
            "delay": image.delay,
            "frequency": round(self.settings.frequency * 1000),
            "full_scale": int.from_bytes(struct.pack("<f", self.settings.full_scale), "little"),
            "description_bytes": len(kept),
        }
        return [
            *(values[name] for name in sorted(values, key=ADDRESS.__getitem__)),
            *(self.calibration_of(channel).word for channel in range(MAX_CHANNELS)),
            *(int.from_bytes(kept[k : k + 4], "little") for k in range(0, len(kept), 4)),
        ]

    def describe(self) -> bytes:
        return description.describe(self)

    @classmethod
    def from_description(cls, kept: bytes) -> "Setup":
        try:
            return cls(**description.fields_of(kept))
        except (zlib.error, ValueError, TypeError, LookupError, AttributeError):
            raise Refusal(
                "the board's settings were written by another program or version; "
                "`ctsat board configure --defaults` replaces them"
            ) from None


def usual_setup(board: Capabilities) -> Setup:
    """What is built in unless the user says otherwise."""
    detect_only = Settings(_USUAL_RATE, method="none", detector=board.detectors[0])
    settings = Settings(_USUAL_RATE) if board.program_words else detect_only
    return Setup(settings, board.channels, board.sources[0]).with_most_channels(board)
