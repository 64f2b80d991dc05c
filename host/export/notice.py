"""What every exported file says about where it came from."""

from importlib import metadata

from ...spec.errors import Refusal

LICENCE_FILE = "ctsat_LICENSE.txt"


def product_version() -> str:
    return metadata.version("ctsat")


def licence() -> str:
    # In a clone, the build's ctsat.egg-info may be found before the installed copy, and it holds no licence.
    for distribution in metadata.distributions(name="ctsat"):
        if text := distribution.read_text("licenses/LICENSE"):
            return text
    raise Refusal("ctsat was installed without its licence: install it again")


def header(summary: str, comment: str = "//") -> str:
    """`summary` must hold nothing that a user wrote, apart from a checked module name."""
    lines = [summary, f"Written by ctsat {product_version()}; export again rather than edit it."]
    lines += [line for line in licence().splitlines() if line.startswith("Copyright")]
    return "".join(f"{comment} {line}\n" for line in [*lines, "SPDX-License-Identifier: MIT"]) + "\n"
