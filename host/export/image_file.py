"""An image as JSON: its settings, from which any release can compile it again, and the bus writes that load it."""

import dataclasses
import json
import math
from pathlib import Path

from ...spec import registers
from ...spec.bay import Bay, lone_channels
from ...spec.errors import Refusal
from ...spec.image import Image
from ...spec.settings import Settings
from ..records.limits import checked_size
from .notice import product_version
from .typed import from_plain

FORMAT = 1
_MOST_BYTES = 1 << 22


def slowest_clock_mhz(image: Image) -> float:
    """Rounded up to a tenth."""
    return math.ceil(image.cycles_per_frame * image.settings.rate / 1e5) / 10


def as_json(image: Image) -> str:
    document = {
        "format": FORMAT,
        "ctsat_version": product_version(),
        "image_version": registers.VERSION,
        "settings": dataclasses.asdict(image.settings),
        "channels": image.channels,
        "bay": dataclasses.asdict(image.bay),
        "delay_samples": image.delay,
        "cycles_per_frame": image.cycles_per_frame,
        "amperes_per_code": image.settings.amperes_per_code,
        "checksum": image.checksum,
        "writes": [[4 * address, data] for address, data in image.writes],
    }
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_bay(path: Path) -> Bay:
    """The settings in a file that this or an earlier release wrote. Its writes are for its own core."""
    checked_size(path, _MOST_BYTES)
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise Refusal(f"{path}: this is not JSON ({error})") from None
    if not isinstance(document, dict) or not {"format", "settings", "channels"} <= set(document):
        raise Refusal(f"{path}: this is not a file that `ctsat export` wrote")
    if document["format"] != FORMAT:
        raise Refusal(f"{path}: it has format {document['format']!a:.40}, and this ctsat reads format {FORMAT}")
    try:
        settings = from_plain(Settings, document["settings"], "settings")
        channels = from_plain(int, document["channels"], "channels")
        if "bay" not in document:
            return lone_channels(settings, channels)
        bay: Bay = from_plain(Bay, document["bay"], "bay")
        if (settings, channels) != (bay.channels[0].settings, len(bay.channels)):
            raise Refusal("its settings and channels disagree with its bay; change settings with flags or --bay")
        return bay
    except Refusal as refusal:
        raise Refusal(f"{path}: {refusal}") from None
