"""The flags that say how a board is built and set."""

import argparse
import dataclasses
import re

from ...spec.errors import Refusal
from ...spec.formats import MAX_CHANNELS
from ...spec.link.capabilities import Capabilities
from ...spec.link.converters import CONVERTERS, Calibration
from ...spec.link.setup import Setup
from ..flags import add_settings_flags, given, settings_from

_CLOCK_MHZ = (12, 400)


def add_setup_flags(parser: argparse.ArgumentParser) -> None:
    add_settings_flags(parser, kept=True)
    group = parser.add_argument_group("sampling and streaming")
    add = group.add_argument
    add("--rate", type=float, metavar="HZ", help="samples per second")
    add("--channels", type=int, metavar="N", help="use the ADC's first N channels")
    add_adc_flag(group)
    add("--gain", action="append", default=[], metavar="CHANNEL=FACTOR", help="such as 2=1.004; negative reverses")
    add("--offset", action="append", default=[], metavar="CHANNEL=A", help="what it reads with no current, at gain 1")
    add("--stream", metavar="1,2,..|auto|none", help="channels sent to the host; auto is as many as the line carries")
    add("--phasors", action=argparse.BooleanOptionalAction, help="send phasors too, at twice the bytes")


def add_adc_flag(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--adc", choices=tuple(CONVERTERS), help="the converter to sample")


def add_clock_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clock", type=float, metavar="MHZ", help="the gateware's clock (default: the board's own)")


def with_clock(board: Capabilities, megahertz: float | None) -> Capabilities:
    if megahertz is None:
        return board
    if not _CLOCK_MHZ[0] <= megahertz <= _CLOCK_MHZ[1]:
        raise Refusal(f"the clock must be {_CLOCK_MHZ[0]} to {_CLOCK_MHZ[1]} MHz, not {megahertz:g}")
    return dataclasses.replace(board, clock_hz=round(megahertz * 1e6))


def with_detector(board: Capabilities, detector: str | None) -> Capabilities:
    """A small FPGA does not hold every detector. One that it usually lacks takes the place of the others."""
    if detector is None or detector in ("auto", *board.detectors):
        return board
    return dataclasses.replace(board, detectors=(detector,))


def changed_setup(base: Setup, arguments: argparse.Namespace) -> Setup:
    """As the flags say, and otherwise as in `base`."""
    settings, source = settings_from(arguments, base.settings), arguments.adc or base.source
    setup = dataclasses.replace(base, settings=settings, source=source, **given(arguments, ("channels", "phasors")))
    if arguments.stream is not None:
        setup = dataclasses.replace(setup, stream=_stream(arguments.stream))

    gains = _per_channel("--gain", arguments.gain, setup.channels)
    offsets = _per_channel("--offset", arguments.offset, setup.channels)
    calibration = tuple(
        Calibration(
            gains.get(channel, base.calibration_of(channel).gain),
            offsets[channel] / settings.full_scale if channel in offsets else base.calibration_of(channel).offset,
        )
        for channel in range(max([len(base.calibration), *(channel + 1 for channel in gains | offsets)]))
    )
    return dataclasses.replace(setup, calibration=calibration)


def _stream(text: str) -> tuple[int, ...] | None:
    if text in ("auto", "none"):
        return None if text == "auto" else ()
    if not re.fullmatch(r"[1-9](,[1-9])*", text.replace(" ", "")):
        raise Refusal(f"--stream takes channel numbers such as 1,2,3, or auto, or none, not {text!r}")
    return tuple(int(number) - 1 for number in text.split(","))


def _per_channel(flag: str, texts: list[str], channels: int) -> dict[int, float]:
    values = {}
    for text in texts:
        try:
            number, value = text.split("=")
            channel = int(number) - 1
            values[channel] = float(value)
        except ValueError:
            raise Refusal(f"{flag} takes a channel and a number, such as 2=1.004, not {text!r}") from None
        if not 0 <= channel < min(channels, MAX_CHANNELS):
            raise Refusal(f"{flag} {text}: the channels in use are 1 to {channels}")
    return values
