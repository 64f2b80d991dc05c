"""The C side of an export: the driver, and an image as arrays."""

import itertools

from ...spec import registers
from ...spec.axi import READABLE, WINDOW_BYTES
from ...spec.formats import FULL_SCALE_CODE, Status
from ...spec.image import Image
from .notice import header
from .template import filled

DRIVER = "ctsat_driver.h"
_WORDS_PER_LINE = 8


def driver() -> str:
    offsets = {"WINDOW_BYTES": WINDOW_BYTES, "WRITE_BEGIN": 4 * registers.BEGIN, "WRITE_APPLY": 4 * registers.APPLY}
    offsets |= {f"READ_{name.upper()}": 4 * place for place, name in enumerate(READABLE)}
    bits = {f"STATUS_{flag.name}": flag.value for flag in Status}
    body = filled(DRIVER, registers=_defines(offsets), status_bits=_defines(bits), full_scale=FULL_SCALE_CODE)
    return header("The driver of ctsat's exported cores.").rstrip("\n") + "\n//\n" + body


def image_header(name: str, image: Image) -> str:
    lines = []
    for _, numbered in itertools.groupby(enumerate(image.writes), lambda write: write[1][0] - write[0]):
        addresses, words = zip(*(write for _, write in numbered), strict=True)
        lines.append(f"0x{4 * addresses[0]:05X}, {len(words)},")
        for start in range(0, len(words), _WORDS_PER_LINE):
            lines.append(" ".join(f"0x{word:08X}," for word in words[start : start + _WORDS_PER_LINE]))
    settings, runs = image.settings, "".join(f"    {line}\n" for line in lines)
    steps = ", ".join(repr(channel.settings.amperes_per_code) for channel in image.bay.channels)
    summary = f"An image for {settings.method} at {settings.rate:g} samples/s and {settings.frequency:g} Hz."
    return f"""{header(summary)}#ifndef CTSAT_IMAGE_{name}
#define CTSAT_IMAGE_{name}

#include "{DRIVER}"

static const double {name}_amperes_per_code[] = {{{steps}}};

static const uint32_t {name}_runs[] = {{
{runs}}};

static const ctsat_image {name}_image = {{
    {registers.VERSION}, 0x{image.checksum:08X}, {image.channels}, {image.delay},
    {name}_amperes_per_code, {name}_runs, sizeof {name}_runs / sizeof {name}_runs[0]}};

#endif
"""


def _defines(values: dict[str, int]) -> str:
    return "\n".join(f"#define CTSAT_{name} 0x{value:X}u" for name, value in values.items())
