"""A pipelined binary32 multiplier."""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..pipeline import registered
from .binary32 import BIAS, FRACTION_BITS, WIDE_EXPONENT_BITS, Float, is_zero, limited

_HALF = 12  # of the 24 digits


class Multiplier(wiring.Component):
    """`result` is `a * b` from `latency` cycles before, rounded to nearest even; a new product may start every cycle.

    Four 12x12 multipliers. A subnormal operand counts as zero, a product that rounds below the smallest
    normal number becomes zero, and an overflow gives the largest number.
    """

    a: In(Float)
    b: In(Float)
    result: Out(Float)

    latency = 4
    delay = latency  # its released name

    def elaborate(self, platform: Any) -> Module:
        m, a, b = Module(), self.a, self.b

        # 1. The fractions get registers that feed nothing else, so that they can sit beside the multipliers.
        a_digits, b_digits = (Cat(registered(m, x.fraction, "fraction"), 1) for x in (a, b))
        sign = registered(m, a.sign ^ b.sign, "sign", self.latency)
        zero = registered(m, is_zero(a) | is_zero(b), "zero", 3)
        exponent = registered(m, a.exponent + b.exponent, "exponent_sum")

        # 2. Partial products. Without `keep`, synth_ice40 merges these registers into the DSPs wrongly.
        def partial(name: str, x: Any, y: Any) -> Signal:
            product = Signal(2 * _HALF, name=name, reset_less=True, attrs={"keep": 1})
            m.d.sync += product.eq(x * y)
            return product

        (a_low, a_high), (b_low, b_high) = ((digits[:_HALF], digits[_HALF:]) for digits in (a_digits, b_digits))
        low, high = partial("low", a_low, b_low), partial("high", a_high, b_high)
        left, right = partial("left", a_high, b_low), partial("right", a_low, b_high)
        exponent = registered(m, (exponent - BIAS)[:WIDE_EXPONENT_BITS], "exponent")

        # 3. Sum them, three into two and then two into one.
        outer = Cat(low[_HALF:], high)
        carries = Cat(Const(0, 1), (outer & left) | (outer & right) | (left & right))
        product = registered(m, ((outer ^ left ^ right) + carries)[: len(outer)], "product")
        dropped = registered(m, low[:_HALF].any(), "dropped")
        exponents = [registered(m, (exponent + k)[:WIDE_EXPONENT_BITS], f"exponent_plus_{k}") for k in (0, 1)]

        # 4. Round both ways that the product may lie, [1, 2) or [2, 4), and then choose.
        def rounded(doubled: int) -> Any:
            last = len(product) - FRACTION_BITS - 2 + doubled
            up = product[last - 1] & (dropped | product[: last - 1].any() | product[last])
            digits = product[last : last + FRACTION_BITS]
            return Mux(up, digits + 1, digits)[:FRACTION_BITS]

        # Only a product just below 2 can round up into the next power of two; none lies that near 4.
        raised = product[-1] | product[-FRACTION_BITS - 3 : -1].all()

        def by_exponent(name: str, function: Callable[[Any], Any]) -> Any:
            return registered(m, Mux(raised, function(exponents[1]), function(exponents[0])), name)

        fraction = registered(m, Mux(product[-1], rounded(1), rounded(0)), "rounded")
        size = Cat(fraction, by_exponent("final_exponent", lambda e: e[:8]))
        vanishes = by_exponent("vanishes", lambda e: zero | e[9] | (e[:9] == 0))
        overflow = by_exponent("overflow", lambda e: e[8] | e[:8].all())
        m.d.comb += self.result.eq(limited(sign, size, zero=vanishes, overflow=overflow))
        return m
