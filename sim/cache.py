"""Compiled simulators, kept in the user's cache under a digest of what they were made from."""

import hashlib
import os
import shlex
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock

from ..spec.cache import cache_folder
from ..spec.errors import Refusal

_PACKAGE = Path(__file__).parent.parent


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def sources(*patterns: str) -> list[Path]:
    """The package's own files."""
    return sorted(path for pattern in patterns for path in _PACKAGE.glob(pattern))


def compiler() -> list[str]:
    return shlex.split(os.environ.get("CXX", "")) or ["g++"]


def cached_library(name: str, key: str, compile_to: Callable[[Path], None]) -> Path:
    """The shared library with this name and key. If it is absent, one process compiles it while the others wait."""
    library = cache_folder() / f"{name}-{key}.so"
    if not library.exists():
        _require_tools()
        library.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(library.with_suffix(".lock")):
            if not library.exists():
                partial = library.with_suffix(".partial")
                compile_to(partial)
                partial.replace(library)
    return library


def _require_tools() -> None:
    if missing := [tool for tool in (compiler()[0], "make") if not shutil.which(tool)]:
        raise Refusal(
            f"simulating the gateware needs {' and '.join(missing)}, not found on PATH "
            "(on Debian or Ubuntu: apt install g++ make); --engine golden gives the same bits with no compiler"
        )
