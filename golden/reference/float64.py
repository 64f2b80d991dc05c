"""Runs a traced straight-line program in double precision, with exact reciprocals and roots."""

import math
from collections.abc import Callable, Mapping

from ...firmware.graph import Constant, Node, Read, Ref, Setting, Storage
from ...firmware.isa import INTEGER_BIAS, Op, bits_float
from ...firmware.language import Machine

_HUGE = 1e38
_BIASED_ZERO = INTEGER_BIAS + 127
_OPERATIONS: dict[Op, Callable[..., float]] = {
    # Adding the bias is how a program rounds to a whole number.
    Op.ADD: lambda a, b: round(a + b) if _BIASED_ZERO in (a, b) else a + b,
    Op.MUL: lambda a, b: max(min(a * b, _HUGE), -_HUGE),
    Op.MIN: min,
    Op.MAX: max,
    Op.LESS: lambda a, b: float(a < b),
    Op.AT_MOST: lambda a, b: float(a <= b),
    Op.EQUAL: lambda a, b: float(a == b),
    Op.SELECT: lambda flag, a, b: a if flag else b,
    Op.RECIP_SEED: lambda a: 1 / a if abs(a) > 1 / _HUGE else _HUGE,
    Op.RSQRT_SEED: lambda a: max(abs(a), 1 / _HUGE) ** -0.5,
    Op.EXPONENT: lambda a: _BIASED_ZERO + (math.frexp(a)[1] - 1 if a else -127),
    Op.MANTISSA: lambda a: 2 * abs(math.frexp(a)[0]) or 1.0,
    Op.POWER: lambda a: 2.0 ** (a - _BIASED_ZERO),
}


class Float64:
    """Its memory starts at zero. Outputs are not rounded."""

    def __init__(self, m: Machine) -> None:
        if len(m.blocks) != 1:
            raise ValueError("only a program without branches or loops can be run in double precision")
        # Each number has four places: as it is, negated, absolute, and both. So an operand is one index.
        self._places: dict[Constant | Storage | Node, int] = {}
        self._numbers: list[float] = []
        self._nodes = [(node, self._place(node), [*map(self._index, node.operands)]) for node in m.block.nodes]
        self._kept = [(self._place(word), self._index(ref)) for word, ref in m.block.assigned.items()]

    def _place(self, source: Constant | Storage | Node) -> int:
        if source not in self._places:
            self._places[source] = len(self._numbers)
            self._numbers += _signed(bits_float(source.bits) if isinstance(source, Constant) else 0.0)
        return self._places[source]

    def _index(self, ref: Ref) -> int:
        source = ref.source
        assert not isinstance(source, Setting)
        return self._place(source.variable if isinstance(source, Read) else source) + ref.negate + 2 * ref.absolute

    def step(self, inputs: Mapping[int, float]) -> dict[int, float]:
        """Inputs and outputs go by port."""
        numbers, outputs = self._numbers, {}
        for node, place, operands in self._nodes:
            if operation := _OPERATIONS.get(node.op):
                numbers[place : place + 4] = _signed(operation(*map(numbers.__getitem__, operands)))
            elif node.op is Op.IN:
                numbers[place : place + 4] = _signed(float(inputs.get(node.port, 0)))
            else:
                outputs[node.port] = numbers[operands[0]]
        for place, number in [(place, numbers[index]) for place, index in self._kept]:
            numbers[place : place + 4] = _signed(number)
        return outputs


def _signed(number: float) -> tuple[float, float, float, float]:
    return number, -number, abs(number), -abs(number)
