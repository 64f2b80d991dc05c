"""Runs a traced straight-line program in double precision, with exact reciprocals and roots."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

from ...firmware.graph import Constant, Node, Read, Ref, Storage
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
    """`memory` starts at zero. Outputs are not rounded."""

    def __init__(self, m: Machine) -> None:
        if len(m.blocks) != 1:
            raise ValueError("only a program without branches or loops can be run in double precision")
        self._block = m.block
        self.memory: dict[Storage, float] = defaultdict(float)

    def step(self, inputs: Mapping[int, float]) -> dict[int, float]:
        """Inputs and outputs go by port."""
        results: dict[Node, float] = {}
        outputs: dict[int, float] = {}

        def value(ref: Ref) -> float:
            source = ref.source
            if isinstance(source, Node):
                number = results[source]
            elif isinstance(source, Read):
                number = self.memory[source.variable]
            else:
                assert isinstance(source, Constant)
                number = bits_float(source.bits)
            number = abs(number) if ref.absolute else number
            return -number if ref.negate else number

        for node in self._block.nodes:
            if node.op is Op.IN:
                results[node] = inputs.get(node.port, 0.0)
            elif node.op is Op.OUT:
                outputs[node.port] = value(node.operands[0])
            else:
                results[node] = _OPERATIONS[node.op](*map(value, node.operands))
        self.memory.update({word: value(ref) for word, ref in self._block.assigned.items()})
        return outputs
