"""The unit's operations in LLVM's language, on vectors with one lane for each channel or record.

The processor must be set to flush tiny results to zero. x86-64 decides that after rounding, as the unit does, so only
an overflow needs instructions of its own.
"""

import itertools
import struct
from collections.abc import Callable

from ...firmware import isa
from ...firmware.isa import Op

_BIAS = 127
_INTEGER_BIAS = int(isa.INTEGER_BIAS)
_INTEGER_LIMIT = 1 << isa.INTEGER_BITS - 1
_SMALLER_MAGNITUDE_WITH_OWN_SIGN = 2  # AVX-512's code for it


class Operations:
    """Each method appends to `lines`, and returns the name of its result."""

    def __init__(self, lanes: int, avx512: bool) -> None:
        self.lanes, self.lines = lanes, list[str]()
        self.floats, self.integers, self.flags = (f"<{lanes} x {kind}>" for kind in ("float", "i32", "i1"))
        self.declarations: set[str] = set()
        self._avx512 = avx512
        self._numbers = itertools.count()
        self._truths: dict[str, str] = {}  # of the values that are known to be 0 or 1

    def emit(self, instruction: str) -> str:
        name = f"%v{next(self._numbers)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def call(self, result: str, function: str, *arguments: tuple[str, object]) -> str:
        self.declarations.add(f"declare {result} @{function}({', '.join(kind for kind, _ in arguments)})")
        instruction = f"call {result} @{function}({', '.join(f'{kind} {value}' for kind, value in arguments)})"
        if result != "void":
            return self.emit(instruction)
        self.lines.append(instruction)
        return ""

    def number(self, value: float) -> str:
        return self._vector(f"float 0x{struct.pack('>d', value).hex()}")

    def integer(self, value: int) -> str:
        return self._vector(f"i32 {value}")

    def _vector(self, element: str) -> str:
        return f"<{', '.join([element] * self.lanes)}>"

    def bits(self, x: str) -> str:
        return self.emit(f"bitcast {self.floats} {x} to {self.integers}")

    def from_bits(self, bits: str) -> str:
        return self.emit(f"bitcast {self.integers} {bits} to {self.floats}")

    def on_bits(self, operation: str, a: str | int, b: str | int) -> str:
        a, b = (self.integer(each) if isinstance(each, int) else each for each in (a, b))
        return self.emit(f"{operation} {self.integers} {a}, {b}")

    def select(self, condition: str, a: str, b: str, kind: str = "") -> str:
        return self.emit(f"select {self.flags} {condition}, {kind or self.floats} {a}, {kind or self.floats} {b}")

    def compare(self, relation: str, a: str, b: str) -> str:
        return self.emit(f"fcmp {relation} {self.floats} {a}, {b}")

    def truth(self, x: str) -> str:
        return self._truths.get(x) or self.compare("une", x, self.number(0))

    def any(self, flags: str) -> str:
        return self.emit(f"icmp ne i{self.lanes} {self.emit(f'bitcast {self.flags} {flags} to i{self.lanes}')}, 0")

    def signed(self, x: str, field: int) -> str:
        """An operand, as the flags of its field ask."""
        if field & isa.ABSOLUTE and x not in self._truths:
            x = self.call(self.floats, f"llvm.fabs.v{self.lanes}f32", (self.floats, x))
        return self.emit(f"fneg {self.floats} {x}") if field & isa.NEGATE else x

    def _gather(self, base: str, indices: str) -> str:
        addresses = self.emit(f"getelementptr float, ptr {base}, {self.integers} {indices}")
        arguments = (f"<{self.lanes} x ptr>", addresses), ("i32", 4), (self.flags, self._vector("i1 true"))
        return self.call(
            self.floats, f"llvm.masked.gather.v{self.lanes}f32.v{self.lanes}p0", *arguments, (self.floats, "undef")
        )

    def _in_own_lanes(self, words: str) -> str:
        """From a number of vectors to a number of floats."""
        lanes = f"<{', '.join(f'i32 {lane}' for lane in range(self.lanes))}>"
        return self.on_bits("or", self.on_bits("mul", words, self.lanes), lanes)

    def load(self, array: str, words: str) -> str:
        """Each lane's own element. Rings mostly turn together, and then one plain load will do."""
        first = self.emit(f"extractelement {self.integers} {words}, i32 0")
        firsts = self.emit(
            f"shufflevector {self.integers} {words}, {self.integers} undef, {self.integers} zeroinitializer"
        )
        apart, label = self.any(self.on_bits("icmp ne", words, firsts)), f"load{next(self._numbers)}"
        self.lines += [f"br i1 {apart}, label %{label}apart, label %{label}alike", f"{label}alike:"]
        plain = self.emit(
            f"load {self.floats}, ptr {self.emit(f'getelementptr {self.floats}, ptr {array}, i32 {first}')}"
        )
        self.lines += [f"br label %{label}", f"{label}apart:"]
        gathered = self._gather(array, self._in_own_lanes(words))
        self.lines += [f"br label %{label}", f"{label}:"]
        return self.emit(f"phi {self.floats} [{plain}, %{label}alike], [{gathered}, %{label}apart]")

    def store(self, array: str, words: str, value: str, active: str | None) -> None:
        addresses = self.emit(f"getelementptr float, ptr {array}, {self.integers} {self._in_own_lanes(words)}")
        arguments = (self.floats, value), (f"<{self.lanes} x ptr>", addresses), ("i32", 4)
        flags = self.flags, active or self._vector("i1 true")
        self.call("void", f"llvm.masked.scatter.v{self.lanes}f32.v{self.lanes}p0", *arguments, flags)

    def compute(self, op: Op, operands: list[str]) -> str:
        """Any operation that touches nothing but its operands and its destination."""
        forms: dict[Op, Callable[..., str]] = {
            Op.MOVE: lambda a: a,
            Op.ADD: self.add,
            Op.MUL: self._multiply,
            Op.MULADD: lambda a, b, c: self.add(self._multiply(a, b), c),
            Op.MIN: self._least,
            Op.MAX: self._greatest,
            Op.LESS: lambda a, b: self._flag(self.compare("olt", a, b)),
            Op.AT_MOST: lambda a, b: self._flag(self.compare("ole", a, b)),
            Op.EQUAL: lambda a, b: self._flag(self.compare("oeq", a, b)),
            Op.SELECT: lambda a, b, c: self.select(self.truth(a), b, c),
            Op.RECIP_SEED: self._reciprocal_seed,
            Op.RSQRT_SEED: self._root_seed,
            Op.EXPONENT: lambda a: self.biased(self._exponent(self.bits(a))),
            Op.MANTISSA: lambda a: self.from_bits(
                self.on_bits("or", self.on_bits("and", self.bits(a), 0x7F_FFFF), _BIAS << 23)
            ),
            Op.POWER: self._power,
        }
        return forms[op](*operands)

    def add(self, a: str, b: str) -> str:
        total = self.emit(f"fadd {self.floats} {a}, {b}")
        return total if a in self._truths or b in self._truths else self._limited(total)

    def _multiply(self, a: str, b: str) -> str:
        product = self.emit(f"fmul {self.floats} {a}, {b}")
        return product if a in self._truths or b in self._truths else self._limited(product)

    def _limited(self, x: str) -> str:
        """Infinity becomes the largest finite number."""
        largest = self.number(isa.LARGEST)
        if not self._avx512:
            return self._least(self._greatest(x, self.number(-isa.LARGEST)), largest)
        arguments = [(self.floats, x), (self.floats, largest), ("i32", _SMALLER_MAGNITUDE_WITH_OWN_SIGN)]
        arguments += [(self.floats, "undef"), *([("i16", -1), ("i32", 4)] if self.lanes == 16 else [("i8", -1)])]
        return self.call(self.floats, f"llvm.x86.avx512.mask.range.ps.{32 * self.lanes}", *arguments)

    def _least(self, a: str, b: str) -> str:
        if a in self._truths and b in self._truths:
            return self._flag(self.emit(f"and {self.flags} {self._truths[a]}, {self._truths[b]}"))
        return self.select(self.compare("olt", a, b), a, b)

    def _greatest(self, a: str, b: str) -> str:
        if a in self._truths and b in self._truths:
            return self._flag(self.emit(f"or {self.flags} {self._truths[a]}, {self._truths[b]}"))
        return self.select(self.compare("olt", a, b), b, a)

    def _flag(self, truth: str) -> str:
        flag = self.select(truth, self.number(1), self.number(0))
        self._truths[flag] = truth
        return flag

    def biased(self, integers: str) -> str:
        return self.emit(f"sitofp {self.integers} {self.on_bits('add', integers, _INTEGER_BIAS)} to {self.floats}")

    def unbiased(self, x: str) -> str:
        """Between the limits every number is a whole one."""
        x = self._greatest(x, self.number(_INTEGER_BIAS - _INTEGER_LIMIT))
        x = self._least(x, self.number(_INTEGER_BIAS + _INTEGER_LIMIT - 1))
        return self.on_bits("sub", self.emit(f"fptosi {self.floats} {x} to {self.integers}"), _INTEGER_BIAS)

    def _exponent(self, bits: str) -> str:
        return self.on_bits("and", self.on_bits("lshr", bits, 23), 0xFF)

    def _seed(self, exponent: str, index: str) -> str:
        return self.on_bits("or", self.on_bits("shl", exponent, 23), self.bits(self._gather("@seeds", index)))

    def _reciprocal_seed(self, a: str) -> str:
        bits = self.bits(a)
        exponent = self.on_bits("sub", 2 * _BIAS - 1, self._exponent(bits))
        seed = self._seed(exponent, self.on_bits("and", self.on_bits("lshr", bits, 14), 0x1FF))
        seed = self.select(self.on_bits("icmp sgt", exponent, 0), seed, self.integer(0), self.integers)
        return self.from_bits(self.on_bits("or", seed, self.on_bits("and", bits, -(1 << 31))))

    def _root_seed(self, a: str) -> str:
        bits = self.bits(a)
        exponent = self.on_bits("lshr", self.on_bits("sub", 3 * _BIAS - 1, self._exponent(bits)), 1)
        index = self.on_bits("or", self.on_bits("and", self.on_bits("lshr", bits, 15), 0x1FF), 0x200)
        return self.from_bits(self._seed(exponent, index))

    def _power(self, a: str) -> str:
        exponent = self.on_bits("and", self.bits(a), 0xFF)
        exponent = self.select(self.on_bits("icmp eq", exponent, 0xFF), self.integer(254), exponent, self.integers)
        return self.from_bits(self.on_bits("shl", exponent, 23))


def seed_table() -> str:
    seeds = [f"i32 {seed << 23 - isa.SEED_BITS}" for seed in isa.seed_table()]
    return f"@seeds = private constant [{len(seeds)} x i32] [{', '.join(seeds)}]"
