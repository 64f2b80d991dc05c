"""An exported core's data sheet."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping

from amaranth.lib.wiring import In

from ...hdl.bus.ports import Port
from ...spec import registers
from ...spec.axi import READABLE, WINDOW_BYTES
from ...spec.formats import Status
from ...spec.image import Image
from .image_file import slowest_clock_mhz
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


def as_text(name: str) -> str:
    """A user's name, such that Markdown shows it and does nothing with it."""
    return re.sub(r"[^\w ]|_", lambda character: f"&#{ord(character[0])};", name)


def closing_sections(name: str, clock_mhz: float) -> list[str]:
    return [
        "## Constraints",
        "All ports are synchronous to `aclk`, and so is the reset. There is no second clock, latch, false path or "
        "multicycle path, so the period of `aclk` is the only constraint. Alone, out of context:",
        f"    create_clock -name aclk -period {math.floor(1e6 / clock_mhz) / 1000:g} [get_ports aclk]",
        "Registers and memories start from their initial values, so leave those enabled in synthesis.",
        "## Test bench",
        f"    iverilog -o bench {name}_tb.v {name}.v && vvp bench",
    ]


def _channels(image: Image) -> Iterator[tuple[object, ...]]:
    bay = image.bay
    roles: dict[int, str] = {}
    for each in bay.sets:
        roles |= {place: f"phase of {as_text(each.name)}" for place in each.phases}
        if each.residual is not None:
            roles[each.residual] = f"{'derived ' * each.derived}residual of {as_text(each.name)}"
    for place, channel in enumerate(bay.channels):
        settings = channel.settings
        levels = (
            f"{amperes:.6g}" for amperes in (settings.rated_current, settings.full_scale, settings.amperes_per_code)
        )
        yield place, as_text(channel.name), roles.get(place, "lone") + ", inverted" * channel.inverted, *levels


def data_sheet(name: str, ports: Mapping[str, Port], image: Image, clock_mhz: float | None) -> str:
    settings = image.settings
    writes: list[tuple[object, ...]] = [
        (f"`{4 * registers.BEGIN:05X}`", "BEGIN", 32, registers.VERSION, "starts an image; write the version"),
        (f"`{4 * registers.APPLY:05X}`", "APPLY", 32, image.checksum, "ends an image; write its checksum"),
    ]
    writes += [
        (f"`{4 * registers.ADDRESS[each.name]:05X}`", each.name, each.width, image.registers[each.name], each.meaning)
        for each in registers.REGISTERS
    ]
    for each in registers.CHANNEL_REGISTERS:
        values = ", ".join(str(own[each.name]) for own in image.channel_registers[: image.channels])
        address = f"`{4 * registers.channel_address(each.name, 0):05X}` + 4 × channel"
        writes.append((address, each.name, each.width, values, each.meaning))
    writes.append((f"`{4 * registers.PROGRAM:05X}` on", "program", 32, "", "the instruction words"))
    sections = [
        title(name),
        f"Built in: {image.channels} channels at {settings.rate:g} samples/s and {settings.frequency:g} Hz, method "
        f"`{settings.method}`, detector `{settings.chosen_detector}`. "
        f"A result describes the sample {image.delay} instants before the newest. One instant takes at most "
        f"{image.cycles_per_frame} clock cycles, so `aclk` must run at {slowest_clock_mhz(image):g} MHz or more.",
        table("Channel | Name | Role | Rated, A | Full scale, A | One code, A", _channels(image)),
        "Send a sample for every channel at every instant; that of a derived residual is ignored. A set gives no "
        "result until its last channel has been taken, so never wait for one in the middle of an instant.",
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
        *closing_sections(name, clock_mhz or slowest_clock_mhz(image)),
    ]
    return "\n\n".join(sections) + "\n"
