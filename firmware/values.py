"""Run-time numbers and their arithmetic. Every function here also takes plain numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from .graph import ZERO, Block, Constant, Node, Read, Ref, Region, Storage
from .isa import INTEGER_BIAS, Op, bits_float, float_bits

_SIGN = 1 << 31
_BIASED_ZERO = INTEGER_BIAS + 127  # what EXPONENT gives, and POWER takes, for an exponent of zero
# Minimax cubics on [1, 2] and [-1/2, 1/2], held exact at both ends so that the pieces join.
_LOG2 = (-2.1641711, 3.0646971, -1.0597461, 0.1592202)
_EXP2 = (0.9999003, 0.6932708, 0.2430394, 0.0553438)
_SIDE_EFFECTS = (Op.LOAD, Op.STORE, Op.OUT)  # never merged with a twin


def constant_ref(number: float) -> Ref:
    bits = float_bits(number)
    return Ref(Constant(bits & ~_SIGN), negate=bits >= _SIGN)


def constant_bits(ref: Ref) -> tuple[int, ...]:
    """The bits of a constant, or of a setting on each channel."""
    if isinstance(ref.source, Read | Node):
        raise TypeError("a value that is known only at run time is no constant")
    each = (ref.source.bits,) if isinstance(ref.source, Constant) else ref.source.bits
    return tuple((bits & ~_SIGN if ref.absolute else bits) ^ _SIGN * ref.negate for bits in each)


class Recorder:
    """Collects operations into blocks, computing each distinct one only once in a block."""

    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self.number: Callable[[float], Ref] = constant_ref  # sees every plain number, before any is folded away
        self.begin_block(())

    @property
    def block(self) -> Block:
        return self.blocks[-1]

    def begin_block(self, regions: tuple[Region, ...]) -> None:
        self.blocks.append(Block(len(self.blocks), regions))
        self._known: dict[tuple[object, ...], Node] = {}

    def ref(self, operand: Operand) -> Ref:
        if not isinstance(operand, Value):
            return self.number(float(operand))
        source = operand.ref.source
        if isinstance(source, Read | Node):
            regions = source.block.regions
            if regions != self.block.regions[: len(regions)]:
                raise NameError("a value made inside a branch or loop is used after it: carry it out in `m.local()`")
        return operand.ref

    def constant(self, number: Operand) -> Value:
        """A plain number as a value. Seldom needed, since the two mix freely."""
        return Value(self, self.ref(number))

    def record(
        self, op: Op, *operands: Operand, port: int = 0, array: Storage | None = None, of_flags: bool = False
    ) -> Value:
        refs = [self.ref(operand) for operand in operands]
        key = (op, port, frozenset(refs) if op in (Op.ADD, Op.MUL) else tuple(refs))
        if op in _SIDE_EFFECTS or key not in self._known:
            self._known[key] = Node(op, refs, self.block, port, array, of_flags)
            self.block.nodes.append(self._known[key])
        return Value(self, Ref(self._known[key]))


class Value:
    """A binary32 number that is known only at run time. Comparisons give flags; `&`, `|` and `~` combine flags."""

    __array_ufunc__ = None  # so that a numpy scalar on the left defers to these operators

    def __init__(self, recorder: Recorder, ref: Ref) -> None:
        self.recorder, self.ref = recorder, ref

    def __bool__(self) -> bool:
        raise TypeError("Python's `if`, `and`, `or`, `min` and `max` cannot see a run-time value: use `where`, & or |")

    def __neg__(self) -> Value:
        return Value(self.recorder, self.ref._replace(negate=not self.ref.negate))

    def __abs__(self) -> Value:
        return Value(self.recorder, Ref(self.ref.source, absolute=True))

    def __add__(self, other: Operand) -> Value:
        other = self.recorder.constant(other)
        if _is(self, 0):
            return other
        return self if _is(other, 0) else self.recorder.record(Op.ADD, self, other)

    def __sub__(self, other: Operand) -> Value:
        return self + -other

    def __rsub__(self, other: Operand) -> Value:
        return -self + other

    def __mul__(self, other: Operand) -> Value:
        other = self.recorder.constant(other)
        if _is(other, 0):
            return Value(self.recorder, ZERO)
        if _is(other, 1) or _is(other, -1):
            return self if _is(other, 1) else -self
        return self.recorder.record(Op.MUL, self, other)

    def __truediv__(self, other: Operand) -> Value:
        return _divide(self, other) if isinstance(other, Value) else self * (1 / other)

    def __rtruediv__(self, other: Operand) -> Value:
        return _divide(other, self)

    def __pow__(self, exponent: int) -> Value:
        if not isinstance(exponent, int) or exponent < 1:
            raise ValueError("only positive whole powers are supported")
        if exponent == 1:
            return self
        return self * self ** (exponent - 1) if exponent % 2 else (self * self) ** (exponent // 2)

    def __lt__(self, other: Operand) -> Value:
        return self.recorder.record(Op.LESS, self, other)

    def __le__(self, other: Operand) -> Value:
        return self.recorder.record(Op.AT_MOST, self, other)

    def __gt__(self, other: Operand) -> Value:
        return self.recorder.record(Op.LESS, other, self)

    def __ge__(self, other: Operand) -> Value:
        return self.recorder.record(Op.AT_MOST, other, self)

    def __eq__(self, other: Operand) -> Value:  # type: ignore[override]
        return self.recorder.record(Op.EQUAL, self, other)

    def __ne__(self, other: Operand) -> Value:  # type: ignore[override]
        return ~(self == other)

    def __and__(self, other: Operand) -> Value:
        return self.recorder.record(Op.MIN, self, other, of_flags=True)

    def __or__(self, other: Operand) -> Value:
        return self.recorder.record(Op.MAX, self, other, of_flags=True)

    def __invert__(self) -> Value:
        return self == 0

    __radd__, __rmul__, __rand__, __ror__ = __add__, __mul__, __and__, __or__


Operand: TypeAlias = Value | float


def _is(value: Value, number: float) -> bool:
    source, negate, _ = value.ref
    return isinstance(source, Constant) and bits_float(source.bits) == (-number if negate else number)


def _divide(dividend: Operand, divisor: Value) -> Value:
    """Refine a ten-bit guess with 1/(1 - e) = 1 + e + e². Dividing by zero gives a huge number, and 0/0 gives 0."""
    seed = divisor.recorder.record(Op.RECIP_SEED, divisor)
    error = 1 - divisor * seed
    quotient = dividend * seed
    return quotient * (error * error + error) + quotient


def _over_root(numerator: Operand, x: Value) -> Value:
    """Refine a nine-bit guess with 1/sqrt(1 - e) = 1 + e/2 + 3e²/8."""
    seed = x.recorder.record(Op.RSQRT_SEED, x)
    error = 1 - (abs(x) * seed) * seed
    guess = numerator * seed
    return (guess * error) * (0.375 * error + 0.5) + guess


def sqrt(x: Value) -> Value:
    """The root of |x|."""
    return _over_root(abs(x), x)


def rsqrt(x: Value) -> Value:
    """1 / sqrt(|x|); huge at zero."""
    return _over_root(1.0, x)


def rough_reciprocal(x: Value) -> Value:
    """1 / x within 0.1 %, in one short operation."""
    return x.recorder.record(Op.RECIP_SEED, x)


def rough_rsqrt(x: Value) -> Value:
    """1 / sqrt(|x|) within 0.1 %, in one short operation."""
    return x.recorder.record(Op.RSQRT_SEED, x)


def rough_sqrt(x: Value) -> Value:
    """The root of |x| within 0.1 %, in two short operations."""
    return abs(x) * rough_rsqrt(x)


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """A cubic, lowest power first, in two dependent steps where Horner's rule takes three."""
    c0, c1, c2, c3 = coefficients
    return (x * x) * (c3 * x + c2) + (c1 * x + c0)


def log2(x: Value) -> Value:
    """log2 |x| within 0.001: smooth, and exact to rounding at powers of two. Zero gives -127."""
    whole = x.recorder.record(Op.EXPONENT, x) - _BIASED_ZERO
    return whole + _polynomial(x.recorder.record(Op.MANTISSA, x), _LOG2)


def exp2(x: Value) -> Value:
    """2**x within 0.02 %, for x from -126 to 127. The caller keeps it there: outside, the exponent wraps."""
    biased = x + _BIASED_ZERO  # the sum rounds x to a whole number
    fraction = x - (biased - _BIASED_ZERO)
    return x.recorder.record(Op.POWER, biased) * _polynomial(fraction, _EXP2)


def rough_exp2(x: Value, offset: int = 0) -> Value:
    """2**(x + offset), with the power rounded to a whole number from -126 to 127. The offset costs no operation."""
    return x.recorder.record(Op.POWER, x + (_BIASED_ZERO + offset))


def _recorder(operands: Iterable[Operand]) -> Recorder:
    for operand in operands:
        if isinstance(operand, Value):
            return operand.recorder
    raise TypeError("every operand is a plain number: use Python's own operation")


def where(condition: Operand, if_true: Operand, if_false: Operand) -> Value:
    """`if_true` where the condition is not zero."""
    recorder = _recorder((condition, if_true, if_false))
    if not isinstance(condition, Value):
        return recorder.constant(if_true if condition else if_false)
    if_true, if_false = recorder.constant(if_true), recorder.constant(if_false)
    if isinstance(condition.ref.source, Constant):
        return if_false if _is(condition, 0) else if_true
    return recorder.record(Op.SELECT, condition, if_true, if_false)


def _tree(op: Op, operands: Sequence[Operand]) -> Value:
    """Combine in pairs, so that the chain of dependent operations is short."""
    recorder, level = _recorder(operands), list(operands)
    while len(level) > 1:
        pairs = zip(level[::2], level[1::2], strict=False)
        odd_one = level[-1:] if len(level) % 2 else []
        level = [a + b if op is Op.ADD else recorder.record(op, a, b) for a, b in pairs] + odd_one
    return Value(recorder, recorder.ref(level[0]))


def minimum(*operands: Operand) -> Value:
    return _tree(Op.MIN, operands)


def maximum(*operands: Operand) -> Value:
    return _tree(Op.MAX, operands)


def clamp(x: Operand, low: Operand, high: Operand) -> Value:
    return minimum(maximum(x, low), high)


def sign_of(x: Value) -> Value:
    """-1 or 1; zero gives 1."""
    return where(x < 0, -1, 1)


def total(terms: Iterable[Operand]) -> Value:
    return _tree(Op.ADD, list(terms))


def dot(left: Iterable[Operand], right: Iterable[Operand], chain: int = 2) -> Value:
    """The sum of products. Runs of `chain` terms are multiply-adds: longer runs are fewer operations, done later."""
    products = [a * b for a, b in zip(left, right, strict=True)]
    return total(sum(products[start : start + chain]) for start in range(0, len(products), chain))
