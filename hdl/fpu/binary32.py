"""The number format, and its two departures from IEEE 754: tiny results become zero, and huge ones saturate."""

from typing import Any

from amaranth.hdl import Cat, Const, Mux
from amaranth.lib import data

FRACTION_BITS = 23
BIAS = 127
WIDE_EXPONENT_BITS = 10  # two more than the field: bit 8 shows an overflow, and bit 9, the sign, an underflow

Float = data.StructLayout({"fraction": FRACTION_BITS, "exponent": 8, "sign": 1})

ONE = Const(BIAS << FRACTION_BITS, 32)
LARGEST_MAGNITUDE = Const(0x7F7F_FFFF, 31)


def magnitude(x: Any) -> Any:
    """As an integer, this orders numbers by size."""
    return Cat(x.fraction, x.exponent)


def is_zero(x: Any) -> Any:
    """Subnormal numbers count too."""
    return x.exponent == 0


def limited(sign: Any, size: Any, *, zero: Any, overflow: Any) -> Any:
    """The number with this sign and magnitude, unless it is to be zero or else the largest."""
    return Cat(Mux(zero, 0, Mux(overflow, LARGEST_MAGNITUDE, size[:31])), sign)
