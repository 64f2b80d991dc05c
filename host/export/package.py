"""The files of an export, as texts by file name."""

from ...spec.image import Image
from . import c, image_file
from .notice import LICENCE_FILE, header, licence

TIMESCALE = "`timescale 1ns / 1ps\n\n"


def image_files(name: str, image: Image) -> dict[str, str]:
    """What a processor needs to load `image` into a core that exists already."""
    return {
        f"{name}.json": image_file.as_json(image),
        f"{name}_image.h": c.image_header(name, image),
        c.DRIVER: c.driver(),
    }


def core_files(kind: str, name: str, image: Image, program_words: int, clock_mhz: float | None) -> dict[str, str]:
    """`kind` is "compensator" or a detector's name; `image` is built in."""
    # Imported here because they take longer than all of `image_files`.
    from ...hdl.bus.axi_core import AxiCore
    from ...hdl.bus.verilog import convert
    from ...hdl.core import Core
    from . import bench, fusesoc, sheet

    if compensating := kind == "compensator":
        top = AxiCore(Core(image.channels, built_in=image, program_words=program_words))
    else:
        top = AxiCore(Core(image.channels, built_in=image, detectors=(kind,), processor=False))
    summary = f"CT saturation {'compensator' if compensating else f'detector ({kind})'} with AXI ports"
    return {
        f"{name}.v": header(f"{name}: {summary}. {name}.md is its data sheet.") + TIMESCALE + convert(top, name),
        f"{name}.md": sheet.data_sheet(name, top.ports, image, clock_mhz),
        f"{name}.core": fusesoc.core_file(name, summary),
        **bench.files(name, image, compensating),
        **image_files(name, image),
        LICENCE_FILE: licence(),
    }
