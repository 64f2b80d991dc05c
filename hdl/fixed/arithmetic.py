"""Small pieces of fixed-point datapath."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, ValueLike

from ..pipeline import registered


def multiply(m: Module, a: Value, b: Value, name: str) -> Signal:
    """Two cycles. The operands get registers that feed nothing else, so that they can sit beside the multiplier."""
    return registered(m, registered(m, a, f"{name}_a") * registered(m, b, f"{name}_b"), name)


def narrow(value: Value, width: int) -> Value:
    """A signed value that is known to fit `width` bits."""
    return value[:width].as_signed()


def saturate(value: Value, width: int) -> tuple[Value, ValueLike]:
    """A signed value limited to `width` bits, and whether that changed it."""
    if len(value) <= width:
        return value, 0
    top = value[width - 1 :]
    overflow = top.any() & ~top.all()
    return Mux(overflow, limit(value[-1], width), narrow(value, width)), overflow


def limit(negative: Value, width: int) -> Value:
    """The smallest or the largest signed number of `width` bits."""
    return Mux(negative, -(1 << width - 1), (1 << width - 1) - 1)


def magnitude(value: Value) -> Value:
    """One's complement: one code short for negative values, but it needs no adder and no extra bit."""
    return value[:-1] ^ value[-1].replicate(len(value) - 1)


def exceeds(a: Value, b: Value) -> Value:
    """a > b, as a borrow. Yosys builds `>` with an equality test beside its carry chain."""
    return (b - a)[-1]


def count_up(count: Value) -> Value:
    """One more, wrapping. A few bits are smaller as plain logic than with a carry chain."""
    return Cat(count[k] ^ count[:k].all() for k in range(len(count)))


def count_down(count: Value) -> Value:
    """One less, or zero from zero."""
    return Cat(count.any() & (count[k] ^ ~count[:k].any()) for k in range(len(count)))


def require(name: str, value: int, least: int, most: int) -> None:
    """Refuse a parameter before any hardware is built from it."""
    if not isinstance(value, int) or not least <= value <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
