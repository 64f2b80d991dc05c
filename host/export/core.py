"""The files of an exported compensator or detector, as texts by file name."""

from ...hdl.bus.axi_core import AxiCore
from ...hdl.core import Core
from ...spec.image import Image
from . import bench, sheet
from .module import module_files


def files(kind: str, name: str, image: Image, program_words: int, clock_mhz: float | None) -> dict[str, str]:
    """`kind` is "compensator" or a detector's name; `image` is built in."""
    if compensating := kind == "compensator":
        top = AxiCore(Core(image.channels, built_in=image, program_words=program_words))
    else:
        top = AxiCore(Core(image.channels, built_in=image, detectors=(kind,), processor=False))
    summary = f"CT saturation {'compensator' if compensating else f'detector ({kind})'} with AXI ports"
    return {
        **module_files(top, name, summary, software=True),
        f"{name}.md": sheet.data_sheet(name, top.ports, image, clock_mhz),
        **bench.files(name, image, compensating),
    }
