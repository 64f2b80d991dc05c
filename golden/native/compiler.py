"""From a shape to a function in this process, by way of LLVM and an object file in the user's cache."""

import contextlib
import ctypes
import hashlib
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from ...spec.cache import cache_folder
from .shape import Shape
from .translate import translate

_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4, ctypes.c_int64, ctypes.c_int32, ctypes.c_int32)
_CHECK_BYTES = hashlib.sha256().digest_size


@dataclass(frozen=True)
class Target:
    """An x86-64 processor, as LLVM names it."""

    cpu: str
    features: str = ""

    @property
    def avx512(self) -> bool:
        return {"+avx512dq", "+avx512vl"} <= set(self.features.split(","))

    def machine(self) -> Any:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        return llvm.Target.from_default_triple().create_target_machine(self.cpu, self.features, opt=1, jit=True)


@cache
def this_computer() -> Target:
    return Target(llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())


def compiled(shape: Shape, lanes: int, target: Target) -> bytes:
    """The object file. It is stored if the cache can be written."""
    code: bytes = target.machine().emit_object(llvm.parse_assembly(translate(shape, lanes, target.avx512)))
    path = _path(shape, lanes, target)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            (partial := Path(scratch, path.name)).write_bytes(code + _check(path, code))
            partial.replace(path)
    return code


def stored(shape: Shape, lanes: int, target: Target) -> bytes | None:
    """The object file that an earlier run compiled, unless it is absent or damaged."""
    path = _path(shape, lanes, target)
    try:
        content = path.read_bytes()
    except OSError:
        return None
    code = content[:-_CHECK_BYTES]
    return code if content[-_CHECK_BYTES:] == _check(path, code) else None


def linked(code: bytes, target: Target) -> Any:
    """The function `run`, which lets other threads run meanwhile."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target.machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    function: Any = _SIGNATURE(engine.get_function_address("run"))
    function.engine = engine  # which owns the code's memory
    return function


def _check(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _path(shape: Shape, lanes: int, target: Target) -> Path:
    key = repr((shape.digest, lanes, target, llvm.get_process_triple(), llvmlite.__version__, _sources()))
    return cache_folder() / "native" / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.o"


@cache
def _sources() -> str:
    here = Path(__file__).parent
    files = [*sorted(here.glob("*.py")), here.parent / "memory.py", here.parents[1] / "firmware/isa.py"]
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()
