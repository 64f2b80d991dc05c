"""The exported Verilog means what Amaranth's simulator says, on the shapes that its rewriting could get wrong."""

import itertools
import operator
import random

import pytest
from amaranth.hdl import Cat, Module, Signal, signed, unsigned
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from ctsat.hdl.bus.verilog import convert
from support import simulators

BINARY = ("add", "sub", "mul", "and_", "or_", "xor", "eq", "ne", "lt", "le", "gt", "ge")
MEMORIES = ((1, 2000), (7, 300), (36, 64), (2, 8192))  # width, depth


class Operators(wiring.Component):
    def __init__(self):
        self.m, chance = Module(), random.Random(0)
        given = Signal(32)
        shapes = (unsigned(0), unsigned(1), signed(1), unsigned(5), signed(7))
        left, right = ([given[low : low + shape.width] for shape in shapes] for low in (0, 8))
        left, right = (
            [x.as_signed() if shape.signed else x for x, shape in zip(side, shapes, strict=True)]
            for side in (left, right)
        )
        results = [
            getattr(operator, name)(a, b) for name in BINARY for a, b in itertools.product(left, [*right, 3, -2])
        ]
        for a in left:
            results += [
                -a,
                ~a,
                a.all(),
                a.any(),
                a.xor(),
                a << given[16:18],
                a >> given[16:19],
                a.as_unsigned().bit_select(given[16:19], 3),  # past a signed value's end, Amaranth and Yosys differ
            ]
        for width, depth in MEMORIES:
            words = [chance.getrandbits(width) * (k < depth / 3 or k > depth - 9) for k in range(depth)]
            self.m.submodules += (rom := memory.Memory(shape=width, depth=depth, init=words))
            port = rom.read_port(domain="comb")
            self.m.d.comb += port.addr.eq(given[16:] if depth & depth - 1 == 0 else given[24:] + depth - 256)
            results.append(port.data)
        super().__init__({"given": In(32), "results": Out(len(Cat(results)))})
        self.m.d.comb += [given.eq(self.given), self.results.eq(Cat(results))]

    def elaborate(self, platform):
        return self.m


@pytest.fixture(scope="module")
def case():
    design, chance, expected = Operators(), random.Random(1), {}

    async def bench(ctx):
        for given in (0, 2**32 - 1, *(chance.getrandbits(32) for _ in range(200))):
            ctx.set(design.given, given)
            expected[given] = ctx.get(design.results)

    simulator = Simulator(design)
    simulator.add_testbench(bench)
    simulator.run()
    return convert(Operators(), "operators"), len(design.results), expected


@pytest.mark.parametrize("mode", ["2005", "2012"])
def test_operators_and_memories_equal_amaranths(case, tmp_path, mode):
    verilog, width, expected = case
    steps = "".join(f'given = 32\'d{given}; #1 $display("%h", results);\n' for given in expected)
    bench = f"module bench; reg [31:0] given = 0; wire [{width - 1}:0] results;\n"
    bench += f"operators core(.given(given), .results(results));\ninitial begin\n{steps}end\nendmodule\n"
    (tmp_path / "all.v").write_text(verilog + bench)
    assert [int(line, 16) for line in simulators.icarus(tmp_path, ["all.v"], mode).split()] == list(expected.values())
