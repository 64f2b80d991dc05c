"""A core file for FuseSoC. Its format is YAML, which holds JSON, so the names in it need no care."""

import json

from .c import DRIVER
from .notice import header, product_version


def core_file(name: str, summary: str, *, bench: bool = True, software: bool = True) -> str:
    def sources(kind: str, *files: object) -> dict[str, object]:
        return {"file_type": kind, "files": files}

    filesets = {"rtl": sources("verilogSource-2005", f"{name}.v")}
    lint = {"tool": "verilator"}
    targets: dict[str, object] = {
        "default": {"filesets": ["rtl"]},
        "lint": {"filesets": ["rtl"], "toplevel": name, "flow": "lint", "flow_options": lint},
    }
    if software:
        filesets["driver"] = sources("user", DRIVER, f"{name}_image.h")
    if bench:
        vectors = f"{name}_vectors.hex"
        filesets["bench"] = sources(
            "verilogSource", f"{name}_tb.v", {vectors: {"file_type": "user", "copyto": vectors}}
        )
        simulator = {"tool": "icarus"}
        targets["sim"] = {
            "filesets": ["rtl", "bench"],
            "toplevel": f"{name}_tb",
            "flow": "sim",
            "flow_options": simulator,
        }
    lines = [f"name: {json.dumps(f'ctsat:ip:{name}:{product_version()}')}", f"description: {json.dumps(summary)}"]
    for section, entries in {"filesets": filesets, "targets": targets}.items():
        lines += [f"{section}:", *(f"  {key}: {json.dumps(entry)}" for key, entry in entries.items())]
    return "CAPI=2:\n" + header(f"FuseSoC's description of {name}.", "#") + "\n".join(lines) + "\n"
