"""The files that go with an exported core: its Verilog, its image and its data sheet."""

import dataclasses
import json

from amaranth.back import verilog
from amaranth.lib.wiring import In

from ...spec import registers
from ...spec.formats import Status
from ...spec.image import Image
from ..core import Core
from .axi_core import READABLE, AxiCore, Port
from .names import without_bracketed_names

IMAGE_FORMAT = 1


def export(name: str, image: Image, program_words: int) -> dict[str, str]:
    """Texts by file name. `name` is "compensator" or a detector's; `image` is built in."""
    if name == "compensator":
        core = Core(image.channels, built_in=image, program_words=program_words)
    else:
        core = Core(image.channels, built_in=image, detectors=(name,), processor=False)
    module, top = f"ctsat_{name}", AxiCore(core)
    return {
        f"{module}.v": without_bracketed_names(verilog.convert(top, name=module, emit_src=False)),
        f"{module}.json": _image_json(image),
        f"{module}.md": _data_sheet(module, top.ports, image),
    }


def _image_json(image: Image) -> str:
    document = {
        "format": IMAGE_FORMAT,
        "settings": dataclasses.asdict(image.settings),
        "channels": image.channels,
        "delay_samples": image.delay,
        "cycles_per_frame": image.cycles_per_frame,
        "amperes_per_code": image.settings.amperes_per_code,
        "checksum": image.checksum,
        "writes": [[4 * address, data] for address, data in image.writes],
    }
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _table(header: str, rows: list[tuple[object, ...]]) -> str:
    lines = [header, " | ".join("---" for _ in header.split("|")), *(" | ".join(map(str, row)) for row in rows)]
    return "\n".join(f"| {line} |" for line in lines)


def _data_sheet(module: str, ports: dict[str, Port], image: Image) -> str:
    settings = image.settings
    pins: list[tuple[object, ...]] = [
        (f"`{name}`", "in" if port.member.flow == In else "out", port.member.shape, port.meaning)
        for name, port in ports.items()
    ]
    writes: list[tuple[object, ...]] = [
        (f"`{4 * registers.BEGIN:05X}`", "BEGIN", 32, registers.VERSION, "starts an image; write the version"),
        (f"`{4 * registers.APPLY:05X}`", "APPLY", 32, image.checksum, "ends an image; write its checksum"),
    ]
    writes += [
        (f"`{4 * registers.ADDRESS[each.name]:05X}`", each.name, each.width, image.registers[each.name], each.meaning)
        for each in registers.REGISTERS
    ]
    writes.append((f"`{4 * registers.PROGRAM:05X}` on", "program", 32, "", "two words an instruction, low half first"))
    reads: list[tuple[object, ...]] = [(f"`{4 * k:05X}`", *entry) for k, entry in enumerate(READABLE.items())]
    sections = [
        f"# {module}",
        f"Built in: {image.channels} channels at {settings.rate:g} samples/s and {settings.frequency:g} Hz, method "
        f"`{settings.method}`, detector `{settings.chosen_detector}`. One code is {settings.amperes_per_code:.6g} A. "
        f"A result describes the sample {image.delay} instants before the newest. One instant takes at most "
        f"{image.cycles_per_frame} clock cycles.",
        "## Ports",
        _table("Port | Direction | Bits | Meaning", pins),
        "Status bits, from bit 0: " + ", ".join(str(flag.name).lower() for flag in Status) + ".",
        "## Reads",
        _table("Byte address | Name | Meaning", reads),
        "## Writes",
        f"To change settings, make the `writes` of `{module}.json` in order, then read `switch` until bit 0 is clear. "
        "They take effect together or not at all. The checksum starts at 0, and for each write from BEGIN on is "
        "rotated left by one bit and has `data XOR (byte address / 4)` added, modulo 2^32.",
        _table("Byte address | Name | Bits | Built in | Meaning", writes),
    ]
    return "\n\n".join(sections) + "\n"
