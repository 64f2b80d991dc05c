"""A pipelined binary32 adder."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..pipeline import registered
from .binary32 import FRACTION_BITS, WIDE_EXPONENT_BITS, Float, is_zero, limited, magnitude

_GUARD_BITS = 3  # guard, round and sticky
_SHIFT_BITS = 5  # enough to move every digit out


class Adder(wiring.Component):
    """`result` is `a + b` from `latency` cycles before, rounded to nearest even; a new sum may start every cycle.

    A subnormal operand counts as zero, a subnormal sum becomes zero, and an overflow gives the largest number.
    """

    a: In(Float)
    b: In(Float)
    result: Out(Float)

    latency = 6
    delay = latency  # its released name

    def elaborate(self, platform: Any) -> Module:
        m, a, b = Module(), self.a, self.b

        # 1. Put the larger first.
        swap = magnitude(a) < magnitude(b)
        a_digits, b_digits = (Mux(is_zero(x), 0, Cat(x.fraction, 1)) for x in (a, b))
        larger = registered(m, Mux(swap, b_digits, a_digits), "larger", 2)
        smaller = registered(m, Mux(swap, a_digits, b_digits), "smaller")
        gap = registered(m, Mux(swap, b.exponent - a.exponent, a.exponent - b.exponent)[:8], "gap")
        exponent = registered(m, Mux(swap, b.exponent, a.exponent), "exponent", 3)
        sign = registered(m, Mux(swap, b.sign, a.sign), "sign", 4)
        subtract = registered(m, a.sign != b.sign, "subtract", 2)
        both_negative = registered(m, a.sign & b.sign, "both_negative", 4)

        # 2. Align the smaller, remembering whether any bit fell off.
        extended = Cat(Const(0, _GUARD_BITS), smaller)
        near, far = gap[:_SHIFT_BITS], gap[_SHIFT_BITS:].any()
        lost = Cat(extended[k] & (far | (near >= k)) for k in range(_GUARD_BITS, len(extended))).any()
        aligned = registered(m, Cat(lost, Mux(far, 0, extended[1:] >> near)), "aligned")

        # 3. Add. The sum has a carry bit on top.
        wide = Cat(Const(0, _GUARD_BITS), larger)
        width = len(wide) + 1
        total = registered(m, (wide + (aligned ^ subtract.replicate(width)) + subtract)[:width], "total")

        # 4. Find the leading one.
        empty, zeros = _leading_zeros(Cat(Const(0, (1 << _SHIFT_BITS) - width), total))
        cancelled = registered(m, empty, "cancelled")
        shift = registered(m, zeros, "shift")
        total = registered(m, total, "total_held")
        raised = registered(m, exponent + 1, "raised")

        # 5. Normalise.
        normal = (total << shift)[:width]
        fraction = registered(m, normal[-1 - FRACTION_BITS : -1], "fraction")
        remainder = registered(m, normal[: _GUARD_BITS + 1], "remainder")
        lowered = registered(m, (raised - shift)[:WIDE_EXPONENT_BITS], "lowered")
        sign = registered(m, Mux(cancelled, both_negative, sign), "final_sign", 2)
        cancelled = registered(m, cancelled, "cancelled_held")

        # 6. Round. A carry out of the fraction raises the exponent by itself.
        up = remainder[-1] & (remainder[:-1].any() | fraction[0])
        size = Cat(fraction, lowered[:8])
        rounded = registered(m, Mux(up, size + 1, size)[:31], "rounded")
        zero = registered(m, cancelled | lowered[9] | (lowered == 0), "zero")
        overflow = registered(m, lowered[8] | (lowered[1:8].all() & (lowered[0] | (fraction.all() & up))), "overflow")
        m.d.comb += self.result.eq(limited(sign, rounded, zero=zero, overflow=overflow))
        return m


def _leading_zeros(bits: Any) -> tuple[Any, Any]:
    """Whether all are zero, and otherwise how many lead, as a tree. The width is a power of two."""
    if len(bits) == 1:
        return ~bits, Cat()
    half = len(bits) // 2
    low_empty, low = _leading_zeros(bits[:half])
    high_empty, high = _leading_zeros(bits[half:])
    return low_empty & high_empty, Cat(Mux(high_empty, low, high), high_empty)
