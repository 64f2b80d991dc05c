"""What plugs into a board's top level. Each file here defines `PART`, and is found by its name."""

import importlib

from ...spec.image import Image
from ...spec.link.capabilities import Capabilities
from ..part import Part

_ALWAYS = ("adc", "replay")


def parts_of(board: Capabilities, built_in: Image) -> dict[str, Part]:
    names = (*_ALWAYS, *board.parts)
    return {name: importlib.import_module(f".{name}", __name__).PART(board, built_in) for name in names}
