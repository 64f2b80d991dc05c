"""Released import paths under `ctsat.golden` whose modules live in `ctsat.spec`. Each gives the very same module."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

_LINK = ("link.capabilities", "link.converters", "link.packets", "link.registers", "link.setup")
_SAME_NAME = ("errors", "formats", "image", "link", "magnetisation", "registers", "settings", *_LINK)
FORWARDS = {
    **{f"ctsat.golden.{name}": f"ctsat.spec.{name}" for name in _SAME_NAME},
    "ctsat.golden.detect.registers": "ctsat.spec.detector_registers",
}


class _Forwarder:
    """An import finder, and the loader of what it finds."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, origin=__file__) if name in FORWARDS else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(FORWARDS[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        return compile(f"import runpy; runpy.run_module({FORWARDS[name]!r}, run_name='__main__')", __file__, "exec")


def install() -> None:
    # Ahead of the usual finders, which would load a second copy of a forwarded package's modules.
    sys.meta_path.insert(0, _Forwarder())
