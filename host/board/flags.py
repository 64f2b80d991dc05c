"""The flags that say how a board is built and set."""

import argparse
import dataclasses
from typing import Any

from ...spec.bay import Bay
from ...spec.errors import Refusal
from ...spec.formats import MAX_CHANNELS
from ...spec.link.capabilities import Capabilities
from ...spec.link.converters import CONVERTERS, Calibration
from ...spec.link.setup import Setup
from ...spec.settings import Settings
from ..bay.ethernet import ethernet_of
from ..flags import add_settings_flags, bay_file_from, bay_from, given
from .inputs import Input, inputs_of

_CLOCK_MHZ = (12, 400)


def add_setup_flags(parser: argparse.ArgumentParser) -> None:
    add_settings_flags(parser, kept=True, bay=True)
    group = parser.add_argument_group("sampling and streaming")
    add = group.add_argument
    add("--rate", type=float, metavar="HZ", help="samples per second")
    add("--channels", type=int, metavar="N", help="use the ADC's first N channels")
    add_adc_flag(group)
    add("--gain", action="append", default=[], metavar="CHANNEL=FACTOR", help="such as IB=1.004; negative reverses")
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


def built_for(board: Any, arguments: argparse.Namespace) -> Capabilities:
    """A `Board` as `--clock`, `--detector` and the bay file want it built."""
    file = bay_file_from(arguments)
    able = with_clock(board.capabilities, arguments.clock)
    able = with_detector(able, arguments.detector or (file.detector if file else None))
    if not file or file.ethernet is None:
        return able
    if not board.takes_ethernet:
        raise Refusal(f"{arguments.bay}: it has an [ethernet] table, and {able.board} has no Ethernet")
    return able.with_ethernet()


def with_bay_flags(base: Setup, arguments: argparse.Namespace) -> Setup:
    """As the flags say, else as the bay file says, and otherwise as in `base`."""
    file = bay_file_from(arguments)
    start: Bay | Settings = base.bay or base.settings
    if file and base.bay:  # the old first channel's levels are no default for the new bay's
        start = dataclasses.replace(base.settings, rated_current=Settings.rated_current, full_scale=Settings.full_scale)
    bay = bay_from(arguments, start, base.channels)
    name, ethernet = (file.name or "", ethernet_of(file, bay)) if file else (base.name, base.ethernet)
    setup = base.with_bay(bay, name, ethernet)
    if ethernet and ethernet.subscribe:
        if arguments.adc:
            raise Refusal("a republisher takes its samples from the network, so --adc has no use")
        return dataclasses.replace(setup, source="ethernet")
    usual = next(iter(CONVERTERS)) if base.source == "ethernet" else base.source
    return dataclasses.replace(setup, source=arguments.adc or usual)


def changed_setup(base: Setup, arguments: argparse.Namespace) -> Setup:
    """The same, with the stream and the calibration. That stays with its input, whatever becomes of the bay."""
    setup = dataclasses.replace(with_bay_flags(base, arguments), **given(arguments, ["phasors"]))
    if arguments.stream is not None:
        setup = dataclasses.replace(setup, stream=_stream(arguments.stream, setup))

    inputs = inputs_of(setup)
    gains, offsets = _per_input("--gain", arguments.gain, inputs), _per_input("--offset", arguments.offset, inputs)
    calibration = tuple(
        Calibration(
            gains.get(place, base.calibration_of(place).gain),
            offsets[place] / inputs[place].full_scale if place in offsets else base.calibration_of(place).offset,
        )
        for place in range(max([len(base.calibration), *(place + 1 for place in gains | offsets)]))
    )
    return dataclasses.replace(setup, calibration=calibration)


def _stream(text: str, setup: Setup) -> tuple[int, ...] | None:
    if text in ("auto", "none"):
        return None if text == "auto" else ()
    places = {str(k + 1): k for k in range(MAX_CHANNELS)} | {
        each.name: k for k, each in enumerate(setup.wired.channels)
    }
    words = [word.strip() for word in text.split(",")]
    if not all(word in places for word in words):
        raise Refusal(f"--stream takes channel numbers or names such as 1,2,3, or auto, or none, not {text!r}")
    return tuple(places[word] for word in words)


def _per_input(flag: str, texts: list[str], inputs: dict[int, Input]) -> dict[int, float]:
    places = {str(place + 1): place for place in inputs} | {each.name: place for place, each in inputs.items()}
    values: dict[int, float] = {}
    for text in texts:
        try:
            name, number = text.rsplit("=", 1)
            value = float(number)
        except ValueError:
            raise Refusal(f"{flag} takes a channel and a number, such as 2=1.004, not {text!r}") from None
        if name.strip() not in places:
            raise Refusal(f"{flag} {text}: the inputs in use are {', '.join(each.name for each in inputs.values())}")
        place = places[name.strip()]
        if place in values and values[place] != value:
            raise Refusal(f"{flag} is given twice for {inputs[place].name}, as {values[place]:g} and as {value:g}")
        values[place] = value
    return values
