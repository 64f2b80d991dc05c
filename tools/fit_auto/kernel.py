"""The auto method's own program, compiled for this processor with its constants left open.

It tries sixteen sets of constants in less time than the bit-exact model takes for one. It is close to that model, but
not bit-exact.
"""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ctsat.firmware.graph import Block, Constant, Node, Read, Ref, Storage
from ctsat.firmware.isa import INTEGER_BIAS, bits_float
from ctsat.firmware.language import Machine
from ctsat.firmware.methods import auto
from ctsat.firmware.methods.interface import Measurement, Parameters
from ctsat.firmware.values import Operand, sqrt, where

from . import constants

LANES = 16


@dataclass(frozen=True)
class Outputs:
    """Samples by lanes. Currents are in rated currents."""

    current: np.ndarray
    saturated: np.ndarray
    unsure: np.ndarray
    rms: np.ndarray


def _trace(m: Machine, names: Sequence[str]) -> list[Operand]:
    """Whatever the caller supplies is a variable whose name is the C++ for it, after an equals sign."""
    cycle, *given = (m.state(f"=constants[{k}]").value for k in range(len(names) + 1))
    current, clipped = m.state("=current").value, m.state("=clipped").value
    with constants.replaced(dict(zip(names, given, strict=True))):
        parameters = Parameters(rate=0, cycle=cycle, rated=1)  # type: ignore[arg-type]
        estimate = auto.program(m, parameters, Measurement(current, 0 * current, 0 * current, clipped))
    rms = sqrt((estimate.real**2 + estimate.imaginary**2) / 2)  # type: ignore[arg-type]
    return [where(estimate.replace, estimate.current, current), estimate.saturated, estimate.unsure, rms]


class _Translation:
    """Straight-line code as C++. What depends on the constants alone is `derived` once."""

    def __init__(self, block: Block, outputs: Sequence[Ref]) -> None:
        self.derive: list[str] = []
        self.step: list[str] = []
        self.states: dict[Storage, int] = {}
        self._names: dict[Node, str] = {}
        for number, node in enumerate(block.nodes):
            operands = [self._operand(ref) for ref in node.operands]
            call = f"{node.op.name}({', '.join(operands)})"
            if all(self._unchanging(ref) for ref in node.operands):
                self._names[node] = f"derived[{len(self.derive)}]"
                self.derive.append(f"{self._names[node]} = {call};")
            else:
                self._names[node] = f"t{number}"
                self.step.append(f"const Floats t{number} = {call};")
        self.step += [f"out[{k}] = {self._operand(ref)};" for k, ref in enumerate(outputs)]
        self.step += [f"next[{self._state(word)}] = {self._operand(ref)};" for word, ref in block.assigned.items()]

    def _state(self, word: Storage) -> int:
        return self.states.setdefault(word, len(self.states))

    def _name(self, source: Constant | Read | Node) -> str:
        if isinstance(source, Constant):
            return f"all({bits_float(source.bits).hex()}f)"
        if isinstance(source, Node):
            return self._names[source]
        name = source.variable.name
        return name[1:] if name.startswith("=") else f"state[{self._state(source.variable)}]"

    def _unchanging(self, ref: Ref) -> bool:
        return self._name(ref.source).startswith(("all(", "constants[", "derived["))

    def _operand(self, ref: Ref) -> str:
        name = self._name(ref.source)
        return "-" * ref.negate + (f"magnitude({name})" if ref.absolute else name)

    def __str__(self) -> str:
        return "\n".join(
            [
                "static void derive(const Floats* constants, Floats* derived) {",
                *self.derive,
                "}",
                "__attribute__((noinline)) static void step(const Floats* constants, const Floats* derived,",
                "Floats current, Floats clipped, const Floats* state,",
                "Floats* __restrict next, Floats* __restrict out) {",
                *self.step,
                "}",
            ]
        )


def _compile(program: str, sizes: dict[str, float]) -> Callable[..., None]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "program.h").write_text(program, encoding="utf-8")
        defines = "".join(f"#define {name} {value}\n" for name, value in sizes.items())
        Path(folder, "sizes.h").write_text(defines, encoding="utf-8")
        library, source = Path(folder, "kernel.so"), Path(__file__).with_suffix(".cpp")
        flags = ["-std=c++17", "-O2", "-march=native", "-ffinite-math-only", "-fno-signed-zeros", "-Wno-psabi"]
        subprocess.run(["g++", *flags, "-shared", "-fPIC", "-I", folder, source, "-o", library], check=True)
        run = ctypes.CDLL(str(library)).run
    floats = np.ctypeslib.ndpointer(np.float32, flags="C")
    run.argtypes = [floats, ctypes.c_int, floats, floats, floats]
    return run


class Kernel:
    def __init__(self, names: Sequence[str]) -> None:
        m = Machine()
        outputs = [m.ref(output) for output in _trace(m, names)]
        program, self._outputs = _Translation(m.block, outputs), len(outputs)
        sizes = {"CONSTANTS": len(names) + 1, "DERIVED": len(program.derive), "STATES": len(program.states)}
        self._run = _compile(
            str(program), {**sizes, "OUTPUTS": len(outputs), "LANES": LANES, "INTEGER_BIAS": int(INTEGER_BIAS)}
        )

    def run(self, values: np.ndarray, cycle: float, current: np.ndarray, clipped: np.ndarray) -> Outputs:
        """`values` has a row for each constant, and a column for each lane."""
        given = np.empty((len(values) + 1, LANES), np.float32)
        given[0], given[1:] = cycle, values
        results = np.empty((self._outputs, len(current), LANES), np.float32)
        self._run(given, len(current), current, clipped, results)
        return Outputs(*results)
