"""An exported core's data sheet."""

import math
from collections.abc import Iterable, Mapping

from amaranth.lib.wiring import In

from ...hdl.bus.axi_core import Port
from ...spec import registers
from ...spec.axi import READABLE, WINDOW_BYTES
from ...spec.formats import Status
from ...spec.image import Image
from .image_file import channel_settings, slowest_clock_mhz
from .notice import LICENCE_FILE, product_version


def table(header: str, rows: Iterable[tuple[object, ...]]) -> str:
    lines = [header, " | ".join("---" for _ in header.split("|")), *(" | ".join(map(str, row)) for row in rows)]
    return "\n".join(f"| {line} |" for line in lines)


def port_table(ports: Mapping[str, Port]) -> str:
    rows = (
        (f"`{name}`", "in" if port.member.flow == In else "out", port.member.shape, port.meaning)
        for name, port in ports.items()
    )
    return table("Port | Direction | Bits | Meaning", rows)


def title(name: str) -> str:
    return f"# {name}\n\nWritten by ctsat {product_version()}, under the MIT licence (`{LICENCE_FILE}`)."


def constraints(clock_mhz: float) -> str:
    return (
        "## Constraints\n\n"
        "All ports are synchronous to `aclk`, and so is the reset. There is no second clock, latch, false path or "
        "multicycle path, so the period of `aclk` is the only constraint. Alone, out of context:\n\n"
        f"    create_clock -name aclk -period {math.floor(1e6 / clock_mhz) / 1000:g} [get_ports aclk]\n\n"
        "Registers and memories start from their initial values, so leave those enabled in synthesis. "
        "Compile the file as Verilog-2005 or as SystemVerilog."
    )


def data_sheet(name: str, ports: Mapping[str, Port], image: Image, clock_mhz: float | None) -> str:
    settings = image.settings
    channels = (
        (place, f"{each.rated_current:g}", f"{each.full_scale:g}", f"{each.amperes_per_code:.6g}")
        for place, each in enumerate(channel_settings(image))
    )
    writes: list[tuple[object, ...]] = [
        (f"`{4 * registers.BEGIN:05X}`", "BEGIN", 32, registers.VERSION, "starts an image; write the version"),
        (f"`{4 * registers.APPLY:05X}`", "APPLY", 32, image.checksum, "ends an image; write its checksum"),
    ]
    writes += [
        (f"`{4 * registers.ADDRESS[each.name]:05X}`", each.name, each.width, image.registers[each.name], each.meaning)
        for each in registers.REGISTERS
    ]
    writes.append((f"`{4 * registers.PROGRAM:05X}` on", "program", 32, "", "the instruction words"))
    sections = [
        title(name),
        f"Built in: {image.channels} channels at {settings.rate:g} samples/s and {settings.frequency:g} Hz, method "
        f"`{settings.method}`, detector `{settings.chosen_detector}`. "
        f"A result describes the sample {image.delay} instants before the newest. One instant takes at most "
        f"{image.cycles_per_frame} clock cycles, so `aclk` must run at {slowest_clock_mhz(image):g} MHz or more.",
        table("Channel | Rated, A | Full scale, A | One code, A", channels),
        "## Ports",
        port_table(ports),
        "Status bits, from bit 0: " + ", ".join(str(flag.name).lower() for flag in Status) + ".",
        "## Reads",
        f"Give the AXI4-Lite port a window of {WINDOW_BYTES // 1024} kB. A read of any address but these is answered "
        "SLVERR, which many processors take as a fault: keep debuggers' memory views out of the window.",
        table(
            "Byte address | Name | Meaning", ((f"`{4 * k:05X}`", *entry) for k, entry in enumerate(READABLE.items()))
        ),
        "## Writes",
        f"To change settings, call `ctsat_load` with `{name}_image.h`; or make the `writes` of `{name}.json` in order, "
        "then read `switch` until bit 0 is clear. "
        "They take effect together or not at all. The checksum starts at 0, and for each write from BEGIN on is "
        "rotated left by one bit and has `data XOR (byte address / 4)` added, modulo 2^32.",
        table("Byte address | Name | Bits | Built in | Meaning", writes),
        constraints(clock_mhz or slowest_clock_mhz(image)),
        "## Test bench",
        f"    iverilog -o bench {name}_tb.v {name}.v && vvp bench",
    ]
    return "\n\n".join(sections) + "\n"
