"""Everything that a board is told in one step."""

import contextlib
import dataclasses
import json
import struct
import zlib
from dataclasses import dataclass

from ...firmware.methods.interface import SnllsOptions
from .. import registers as core_registers
from ..errors import Refusal
from ..formats import MAX_CHANNELS
from ..image import Image, configure
from ..settings import CurrentTransformer, Settings
from .capabilities import Capabilities
from .converters import CONVERTERS, Calibration
from .packets import BITS_PER_BYTE_ON_LINE, Kind, frame_bytes
from .registers import ADDRESS, FIRST_SETTING, RATE_BITS, RATE_SECONDS, REQUIRED_WORDS, SETTING_WORDS, SOURCES

_USUAL_RATE = 4800.0
_DESCRIPTION_FORMAT = 1
_DESCRIPTION_BYTES = 4 * (SETTING_WORDS - REQUIRED_WORDS)
_LINE_SHARE = 0.98  # the rest is left for replies
_CLIP_MARGIN = 0.999
# Calibrating a sample and packing its result, at worst with no overlap; one more share covers the header.
_CYCLES_PER_CHANNEL = 128
_RATE_LIMIT = (1 << RATE_BITS) // RATE_SECONDS
_LARGEST_FULL_SCALE = 1e38  # it is kept as a binary32


@dataclass(frozen=True)
class Setup:
    """The core's settings, and how the board around it samples and reports. Channels are counted from 0."""

    settings: Settings
    channels: int
    source: str
    calibration: tuple[Calibration, ...] = ()  # channels past its end are uncorrected
    stream: tuple[int, ...] | None = None  # None: as many channels as the line carries
    phasors: bool = False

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
        board.check_baud()
        image = configure(self._settings_with_rails(), self.channels)
        needed = image.cycles_per_frame
        available = int(board.clock_hz / self.settings.rate) - (self.channels + 1) * _CYCLES_PER_CHANNEL
        if needed > available:
            raise Refusal(
                f"{self.settings.method} on {self.channels} channels needs up to {needed} clock cycles a sample; "
                f"{board.board} at {board.clock_hz / 1e6:g} MHz has {available} at {self.settings.rate:g} samples/s"
            )
        image.check_fits(board.clock_hz, board.program_words or None)
        return dataclasses.replace(image, outer_writes=tuple(enumerate(self._words(board, image), FIRST_SETTING)))

    def with_most_channels(self, board: Capabilities) -> "Setup":
        """The same, with as many channels as the board can keep up with. One is left for `image` to refuse."""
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

    def _settings_with_rails(self) -> Settings:
        """Calibration can pull the converter's limits inside full scale, and they must still count as clipping."""
        settings = self.settings
        if self.source not in CONVERTERS:
            return settings
        rails = (self.calibration_of(channel).rail(CONVERTERS[self.source]) for channel in range(self.channels))
        rail = min(rails) * settings.amperes_per_code
        if rail > (settings.clip_level or _CLIP_MARGIN * settings.full_scale):
            return settings
        return dataclasses.replace(settings, clip_level=_CLIP_MARGIN * rail)

    def _words(self, board: Capabilities, image: Image) -> list[int]:
        description = self.describe()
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
            "description_bytes": len(description),
        }
        return [
            *(values[name] for name in sorted(values, key=ADDRESS.__getitem__)),
            *(self.calibration_of(channel).word for channel in range(MAX_CHANNELS)),
            *(int.from_bytes(description[k : k + 4], "little") for k in range(0, len(description), 4)),
        ]

    def describe(self) -> bytes:
        """What the board keeps, so that any host can learn how it is set."""
        text = json.dumps({"format": _DESCRIPTION_FORMAT, **dataclasses.asdict(self)}, separators=(",", ":"))
        description = zlib.compress(text.encode(), 9)
        if len(description) > _DESCRIPTION_BYTES:
            raise Refusal(
                f"the settings take {len(description)} bytes and a board keeps {_DESCRIPTION_BYTES}: "
                "give the CT's curve fewer points"
            )
        return description

    @classmethod
    def from_description(cls, description: bytes) -> "Setup":
        try:
            fields = json.loads(zlib.decompress(description))
            if fields.pop("format") != _DESCRIPTION_FORMAT:
                raise ValueError("another format")
            settings = fields.pop("settings")
            if ct := settings["ct"]:
                settings["ct"] = CurrentTransformer(**ct | {"excitation": tuple(map(tuple, ct["excitation"]))})
            settings["snlls"] = SnllsOptions(**settings["snlls"])
            fields["calibration"] = tuple(Calibration(**channel) for channel in fields["calibration"])
            fields["stream"] = None if fields["stream"] is None else tuple(fields["stream"])
            return cls(Settings(**settings), **fields)
        except (zlib.error, ValueError, TypeError, KeyError, AttributeError):
            raise Refusal(
                "the board's settings were written by another program or version; "
                "`ctsat board configure --defaults` replaces them"
            ) from None


def usual_setup(board: Capabilities) -> Setup:
    """What is built in unless the user says otherwise."""
    detect_only = Settings(_USUAL_RATE, method="none", detector=board.detectors[0])
    settings = Settings(_USUAL_RATE) if board.program_words else detect_only
    return Setup(settings, board.channels, board.sources[0]).with_most_channels(board)
