"""What a file in boards/targets says about its board."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from amaranth.hdl import Module

from ..spec.errors import Refusal
from ..spec.link.capabilities import Capabilities
from . import targets
from .flow import Family


@dataclass(frozen=True)
class Chip:
    """The vendor's side of a build, shared by the boards of one FPGA family."""

    family: Family
    constraints: str  # the suffix of Amaranth's pin file
    route_options: Callable[[Any], list[str]]  # for nextpnr, from the platform
    packer: str
    packer_arguments: tuple[str, ...]
    bitstream: str  # the file that the packer writes
    dividers: Callable[[int, int], tuple[int, int]]  # the PLL's, from (reference, clock) in hertz; or a refusal
    clock: Callable[[Any, Any, int], None]  # (module, platform, hertz): makes the `sync` domain
    flash_clock: Callable[[Module, Any], None] | None = None  # drives the flash's clock, if that is no ordinary pad
    claim_pads: Callable[[Module, Any, Mapping[str, str]], None] | None = None  # (module, platform, `idle_pads`)


@dataclass(frozen=True)
class Board:
    chip: Chip
    devices: Mapping[str, Callable[[], Any]]  # amaranth-boards platforms; the first is the default
    capabilities: Capabilities  # the first source is the default
    resources: Sequence[Any]  # what we add to the platform's
    pins: Callable[[Any], Mapping[tuple[Any, ...], Any]]  # from the Top: {(resource, number[, subsignal]): signal}
    loader: tuple[str, ...]  # openFPGALoader's arguments
    loads_to_flash: bool = False  # True if the loader cannot reach the FPGA's own memory
    takes_ethernet: bool = False  # boards/parts/ethernet.py knows its pins
    idle_pads: Mapping[str, str] = field(default_factory=dict)  # for each pull, the unused balls that must have it


def group(resource: str, pins: Any) -> dict[tuple[Any, ...], Any]:
    """The entries of `Board.pins` for a resource whose subsignals are named as a controller's pins are."""
    return {(resource, 0, name): getattr(pins, name) for name in pins.signature.members}


def names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(targets.__path__))


def find(name: str) -> Board:
    if name not in names():
        raise Refusal(f"there is no board {name!r}; choose from {', '.join(names())}")
    board: Board = importlib.import_module(f".{name}", targets.__name__).BOARD
    return board
