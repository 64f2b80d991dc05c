"""What every exported file says about where it came from."""

from importlib import metadata

LICENCE_FILE = "ctsat_LICENSE.txt"


def product_version() -> str:
    return metadata.version("ctsat")


def licence() -> str:
    text = metadata.distribution("ctsat").read_text("licenses/LICENSE")
    assert text, "ctsat was installed without its licence"
    return text


def header(summary: str, comment: str = "//") -> str:
    """`summary` must hold nothing that a user wrote, apart from a checked module name."""
    lines = [summary, f"Written by ctsat {product_version()}; export again rather than edit it."]
    lines += [line for line in licence().splitlines() if line.startswith("Copyright")]
    return "".join(f"{comment} {line}\n" for line in [*lines, "SPDX-License-Identifier: MIT"]) + "\n"
