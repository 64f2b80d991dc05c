"""The auto method's constants, as they stand at the top of its source files."""

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from ctsat.firmware.methods import auto
from ctsat.firmware.values import Operand

# A constant is fitted unless it is declared `Final`: those are limits and promises, which no score may trade away.
_FITTED = re.compile(r"^([A-Z][A-Z_]*) = [\d.e-]+(?= |$)", re.MULTILINE)


def _modules() -> dict[str, ModuleType]:
    package = f"{auto.__name__}."
    return {name.removeprefix(package): sys.modules[name] for name in sorted(sys.modules) if name.startswith(package)}


def _source(module: ModuleType) -> Path:
    return Path(str(module.__file__))


def present() -> dict[str, float]:
    """By names such as `curve.DRIFT`."""
    return {
        f"{stem}.{name}": getattr(module, name)
        for stem, module in _modules().items()
        for name in _FITTED.findall(_source(module).read_text(encoding="utf-8"))
    }


@contextmanager
def replaced(values: Mapping[str, Operand]) -> Iterator[None]:
    """Trace the method with other values, which may be known only at run time."""

    def put(new: Mapping[str, Operand]) -> None:
        for key, value in new.items():
            stem, name = key.split(".")
            setattr(_modules()[stem], name, value)

    before = present()
    put(values)
    try:
        yield
    finally:
        put(before)


def rounded(value: float) -> float:
    """No constant is known to better than two digits."""
    return float(f"{value:.2g}")


def rewritten(stem: str, source: str, values: Mapping[str, float]) -> str:
    return _FITTED.sub(lambda found: f"{found[1]} = {rounded(values[f'{stem}.{found[1]}'])}", source)


def write(values: Mapping[str, float]) -> None:
    for stem, module in _modules().items():
        path = _source(module)
        path.write_text(rewritten(stem, path.read_text(encoding="utf-8"), values), encoding="utf-8")
