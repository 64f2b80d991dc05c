"""The adder, multiplier and comparisons, as Verilog, against Berkeley SoftFloat on the stated cycle."""

import ctypes
from pathlib import Path

import numpy as np
import pytest
from amaranth.back import verilog
from amaranth.hdl import Cat, Module, Signal

from ctsat.firmware.isa import Op
from ctsat.hdl.fpu.adder import Adder
from ctsat.hdl.fpu.chooser import Chooser
from ctsat.hdl.fpu.multiplier import Multiplier
from ctsat.sim import verilator
from support import softfloat

UNITS = {"add": Adder, "mul": Multiplier, "lt": Chooser, "le": Chooser, "eq": Chooser}
COMPARISONS = {"lt": Op.LESS, "le": Op.AT_MOST, "eq": Op.EQUAL}


@pytest.fixture(scope="module")
def gateware():
    m, a, b, results = Module(), Signal(32, name="a"), Signal(32, name="b"), Signal(160, name="results")
    units = {name: kind() for name, kind in UNITS.items()}
    for name, unit in units.items():
        m.submodules[name] = unit
        m.d.comb += [unit.a.eq(a), unit.b.eq(b)]
    m.d.comb += [units[name].op.eq(op) for name, op in COMPARISONS.items()]
    m.d.comb += results.eq(Cat(unit.result for unit in units.values()))
    text = verilog.convert(m, name="top", ports=[a, b, results], emit_src=False)
    library = ctypes.CDLL(verilator.build("arithmetic", text, Path(__file__).with_name("arithmetic_harness.cpp")))

    def run(*operands):
        padded = [np.pad(bits, (1, Adder.latency)) for bits in operands]
        out = np.zeros((len(padded[0]), len(UNITS)), np.uint32)
        library.stream(*(array.ctypes for array in (*padded, out)), ctypes.c_int64(len(out)))
        return {name: out[1 + kind.delay :, k][: len(operands[0])] for k, (name, kind) in enumerate(UNITS.items())}

    return run


def compare(gateware, a, b, names=UNITS):
    results = gateware(a, b)
    for name in names:
        want = softfloat.expected(name, a, b)
        wrong = np.flatnonzero(results[name] != want)[:3]
        assert not len(wrong), [
            f"{name} {a[k]:08x} {b[k]:08x}: {results[name][k]:08x}, not {want[k]:08x}" for k in wrong
        ]


def test_corner_cases(gateware):
    compare(gateware, *softfloat.corner_pairs())


def test_a_million_random_sums_and_products(gateware):
    compare(gateware, *softfloat.random_pairs(1_000_000, seed=1), names=("add", "mul"))


def test_random_comparisons(gateware):
    compare(gateware, *softfloat.random_pairs(100_000, seed=2), names=COMPARISONS)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10, 20))
def test_ten_million_more(gateware, seed):
    compare(gateware, *softfloat.random_pairs(1_000_000, seed), names=("add", "mul"))
