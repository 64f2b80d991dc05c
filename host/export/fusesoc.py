"""A core file for FuseSoC. Its format is YAML, which holds JSON, so the names in it need no care."""

import json

from .c import DRIVER
from .notice import header, product_version


def core_file(name: str, summary: str, *, software: bool) -> str:
    vectors = f"{name}_vectors.hex"
    beside_the_simulator = {vectors: {"file_type": "user", "copyto": vectors}}
    filesets: dict[str, object] = {
        "rtl": {"file_type": "verilogSource-2005", "files": [f"{name}.v"]},
        "bench": {"file_type": "verilogSource", "files": [f"{name}_tb.v", beside_the_simulator]},
    }
    if software:
        filesets["driver"] = {"file_type": "user", "files": [DRIVER, f"{name}_image.h"]}
    simulation = {"toplevel": f"{name}_tb", "flow": "sim", "flow_options": {"tool": "icarus"}}
    targets: dict[str, object] = {
        "default": {"filesets": ["rtl", *["driver"] * software]},
        "sim": {"filesets": ["rtl", "bench"], **simulation},
    }
    lines = [f"name: {json.dumps(f'ctsat:ip:{name}:{product_version()}')}", f"description: {json.dumps(summary)}"]
    for section, entries in {"filesets": filesets, "targets": targets}.items():
        lines += [f"{section}:", *(f"  {key}: {json.dumps(entry)}" for key, entry in entries.items())]
    return "CAPI=2:\n" + header(f"FuseSoC's description of {name}.", "#") + "\n".join(lines) + "\n"
