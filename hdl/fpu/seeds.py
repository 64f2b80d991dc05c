"""First guesses from which programs refine a quotient or a square root."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ...firmware.isa import SEED_BITS, seed_table
from ..pipeline import registered
from .binary32 import BIAS, FRACTION_BITS, Float

# With e the operand's exponent field, the result's is _RECIPROCAL - e, or for a root (_ROOT - e) / 2.
# Each is one short of the plain negation, since the table holds twice the guess.
_RECIPROCAL = 2 * BIAS - 1
_ROOT = 3 * BIAS - 1


class Seeds(wiring.Component):
    """`result` is within 0.1 % of `1 / a`, or with `root` of `1 / sqrt(|a|)`, `latency` cycles later. One block RAM."""

    a: In(Float)
    root: In(1)
    result: Out(Float)

    latency = 2
    delay = latency  # its released name

    def elaborate(self, platform: Any) -> Module:
        m, a = Module(), self.a
        guesses = seed_table()
        m.submodules.table = table = memory.Memory(shape=SEED_BITS, depth=len(guesses), init=guesses)
        lookup = table.read_port()
        m.d.comb += lookup.addr.eq(Mux(self.root, Cat(a.fraction[-8:], a.exponent[0], 1), a.fraction[-9:]))
        fraction = registered(m, lookup.data, "fraction")

        exponent = Mux(self.root, (_ROOT - a.exponent)[1:9], (_RECIPROCAL - a.exponent)[:8])
        exponent = registered(m, exponent, "exponent", self.latency)
        vanishes = registered(m, ~self.root & (a.exponent >= _RECIPROCAL), "vanishes", self.latency)
        sign = registered(m, a.sign & ~self.root, "sign", self.latency)

        size = Cat(Const(0, FRACTION_BITS - SEED_BITS), fraction, exponent)
        m.d.comb += self.result.eq(Cat(Mux(vanishes, 0, size), sign))
        return m
