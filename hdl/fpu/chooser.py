"""The operations that need no arithmetic: each result is one of two candidates."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...firmware.isa import INTEGER_BIAS, SHORT_BITS, Op, float_bits
from ..pipeline import registered
from .binary32 import BIAS, FRACTION_BITS, ONE, Float, is_zero, magnitude


class Chooser(wiring.Component):
    """Compare, select, move and take a number apart. `op` comes one cycle before its operands.

    `latency` cycles after the operands, `result` is the answer, or zero for any other operation.
    It is ORed with `passing`, a word from elsewhere that takes the same way to memory.
    """

    op: In(SHORT_BITS["op"])
    a: In(Float)
    b: In(Float)
    c: In(Float)
    passing: In(32)
    result: Out(32)

    latency = 1
    delay = latency  # its released name

    def elaborate(self, platform: Any) -> Module:
        m, a, b = Module(), self.a, self.b

        def doing(*ops: Op) -> Any:
            return registered(m, self.op.matches(*ops), "doing_" + "_".join(op.name.lower() for op in ops))

        power = Cat(a.fraction[0] & ~a.fraction[1:8].all(), a.fraction[1:8])  # an exponent field, with 255 made 254
        candidates = [
            (doing(Op.MOVE, Op.MIN, Op.MAX), a.as_value()),
            (doing(Op.LESS, Op.AT_MOST, Op.EQUAL), ONE),
            (doing(Op.SELECT), self.c.as_value()),
            (doing(Op.EXPONENT), Cat(a.exponent, Const(float_bits(INTEGER_BIAS), 32)[8:])),
            (doing(Op.MANTISSA), Cat(a.fraction, Const(BIAS, 8))),
            (doing(Op.POWER), Cat(Const(0, FRACTION_BITS), power)),
        ]
        first = self.passing
        for chosen, candidate in candidates:
            first |= Mux(chosen, candidate, 0)
        first = registered(m, first, "first")
        second = registered(m, Mux(doing(Op.MIN, Op.MAX, Op.SELECT, Op.STORE), b.as_value(), 0), "second")

        # Comparing takes the whole cycle, so whether the second wins is settled beforehand for each outcome.
        wins_if_less = doing(Op.MAX, Op.EQUAL, Op.STORE)
        wins_if_equal = doing(Op.MIN, Op.LESS, Op.STORE)
        wins_if_greater = doing(Op.MIN, Op.LESS, Op.AT_MOST, Op.EQUAL, Op.STORE)
        selected = doing(Op.SELECT) & ~is_zero(a)
        both_zero = is_zero(a) & is_zero(b)

        def second_wins(a_is_less: Any, equal: Any) -> Any:
            return selected | Mux(equal, wins_if_equal, Mux(a_is_less, wins_if_less, wins_if_greater))

        identical = registered(m, a.as_value() == b.as_value(), "identical")
        smaller = registered(m, magnitude(a) < magnitude(b), "smaller")
        if_smaller = registered(m, second_wins(a_is_less=~b.sign, equal=both_zero), "if_smaller")
        if_identical = registered(m, second_wins(a_is_less=0, equal=1), "if_identical")
        otherwise = registered(m, second_wins(a_is_less=a.sign, equal=both_zero), "otherwise")
        take_second = Mux(smaller, if_smaller, Mux(identical, if_identical, otherwise))
        m.d.comb += self.result.eq(Mux(take_second, second, first))
        return m
