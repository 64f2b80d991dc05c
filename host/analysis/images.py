"""Compiled images, kept between runs: compiling one takes longer than running a short record."""

import hashlib
import os
import pickle
import sys
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from ... import firmware, spec
from ...spec.bay import Bay
from ...spec.cache import cache_folder
from ...spec.errors import Refusal
from ...spec.image import Image, configure_bay
from ..output import Outputs

MOST_KEPT = 2000
_DIGEST_BYTES = 32


@lru_cache(maxsize=64)
def image_for(bay: Bay) -> Image:
    """What `configure_bay` gives. A cache that is damaged or cannot be written only costs time."""
    name = hashlib.sha256(_compiler() + repr(bay).encode()).hexdigest()[:40]
    file = cache_folder() / "images" / name
    with suppress(OSError):
        stored = file.read_bytes()
        if hashlib.sha256(stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
            image: Image = pickle.loads(stored[_DIGEST_BYTES:])
            if image.bay == bay:
                return image
    image = configure_bay(bay)
    stored = pickle.dumps(image)
    with suppress(OSError, Refusal):
        with Outputs() as outputs:
            outputs.write_bytes(file, hashlib.sha256(stored).digest() + stored)
        if name.startswith("0"):  # now and then
            _prune(file.parent)
    return image


@cache
def _compiler() -> bytes:
    """Changes with anything that an image is made by."""
    digest = hashlib.sha256(f"{sys.version} {np.__version__}".encode())
    for package in (firmware, spec):
        for file in sorted(Path(package.__path__[0]).rglob("*")):
            if file.suffix != ".pyc" and file.is_file():
                digest.update(file.read_bytes())
    return digest.digest()


def _prune(folder: Path) -> None:
    for entry in sorted(os.scandir(folder), key=lambda each: each.stat().st_mtime)[:-MOST_KEPT]:
        Path(entry).unlink()
