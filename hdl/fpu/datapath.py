"""Reads an instruction's operands, sends them through the right unit, and writes the result."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...firmware import isa
from ...firmware.isa import ADDRESS_BITS, INPUTS, INTEGER_BITS, LATENCY, OUTPUTS, READS, Op
from ..beats import CHANNEL
from ..pipeline import registered
from . import decoder
from .adder import Adder
from .binary32 import FRACTION_BITS, Float, is_zero, limited
from .chooser import Chooser
from .memory import DataMemory
from .multiplier import Multiplier
from .seeds import Seeds
from .sequencer import Jump

Integer = signed(INTEGER_BITS)
Inputs = data.ArrayLayout(Integer, INPUTS)
PortWrite = data.StructLayout({"ports": OUTPUTS, "channel": CHANNEL, "value": Integer})  # `ports`: a bit for each
Erase = data.StructLayout({"enable": 1, "address": ADDRESS_BITS})

_BIAS_EXPONENT = isa.float_bits(isa.INTEGER_BIAS) >> FRACTION_BITS
_OP_BITS = isa.SHORT_BITS["op"]
_NOTHING = (1 << _OP_BITS) - 1  # stands for the operation in a cycle that starts none

# Stage 0 gives the addresses to memory. The operands arrive in this stage; a result is written in stage LATENCY - 1.
_OPERANDS = DataMemory.latency
_LAST = max(LATENCY.values()) - 1


class Datapath(wiring.Component):
    """Carries out `word` where `issue` is set, with the latencies of `isa.LATENCY`.

    `erase` zeroes a word, and is for when no program runs. `corrupt` pulses if an operand had the wrong parity.
    `next_phase` and `to_residual` pulse with the `jump` of a NEXT and a RESIDUAL.
    """

    issue: In(1)
    word: In(decoder.Word)
    running: In(CHANNEL)
    offset: In(ADDRESS_BITS)  # of the running phase's own words from the first channel's
    another_phase: In(1)
    has_residual: In(1)
    inputs: In(Inputs)
    erase: In(Erase)
    output: Out(PortWrite)
    next_phase: Out(1)
    to_residual: Out(1)
    jump: Out(Jump)
    corrupt: Out(1)

    def __init__(self) -> None:
        super().__init__()
        self.memory = DataMemory()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.memory = self.memory
        stages = _Stages(m, Mux(self.issue, self.word.op, _NOTHING))
        fields = registered(m, self.word, "fields")  # in stage 0
        late = registered(m, fields, "late_fields", _OPERANDS)  # beside the operands
        located = {name: self._locate(getattr(self.word, name)) for name in "abcd"}

        # LOAD and STORE take their array's address from b and d, and their index from a's low bits.
        index = self.memory.words[0][:ADDRESS_BITS] & registered(m, decoder.index_mask(fields), "mask", _OPERANDS)
        source = registered(m, located["b"], "source", _OPERANDS + 1)
        destination = registered(m, located["d"], "destination", _OPERANDS + 1)
        load_address = registered(m, (source + index)[:ADDRESS_BITS], "load_address")
        store_address = (destination + index)[:ADDRESS_BITS]

        borrowed = stages.doing(isa.LOAD_READ_CYCLE - 1, Op.LOAD)
        addresses = [located["a"], located["b"], Mux(borrowed, load_address, located["c"])]
        for port, address in zip(self.memory.addresses, addresses, strict=True):
            m.d.comb += port.eq(registered(m, address, "address"))
        a, b, c = (
            self._signed(m, word, getattr(late, name), name)
            for word, name in zip(self.memory.words, "abc", strict=True)
        )
        self._check_parity(m, stages)
        self._branch(m, stages, fields, a)

        product = self._multiply(m, a, b)
        total = self._add(m, stages, fields, a, b, c, product)
        chosen = self._choose(m, stages, fields, a, b, c)
        arithmetic = Mux(stages.finishing(*isa.SUMS), total, 0) | Mux(stages.finishing(Op.MUL), product, 0)
        result = registered(m, arithmetic | chosen, "result")
        next_address = self._convey(m, stages, destination, store_address)
        self._write(m, stages, result, next_address)
        self._output(m, stages, result, next_address)
        return m

    def _locate(self, field: Any) -> Any:
        """The field's address, moved to the running phase's words if it is one of a phase's own."""
        return (field.address + Mux(field.own, self.offset, 0))[:ADDRESS_BITS]

    def _branch(self, m: Module, stages: "_Stages", fields: Any, a: Any) -> None:
        """NEXT and RESIDUAL are decided a stage early, so that only the test of `a` is left for the last."""
        d, c = (registered(m, target, "target") for target in decoder.targets(fields))
        tests_a, is_next = stages.doing(_OPERANDS - 1, Op.BRANCH), stages.doing(_OPERANDS - 1, Op.NEXT)
        goes_to_d = Mux(is_next, self.another_phase, ~self.has_residual)
        if_zero = registered(m, Mux(tests_a | goes_to_d, d, c), "if_zero")
        otherwise = registered(m, Mux(~tests_a & goes_to_d, d, c), "otherwise")
        m.d.comb += [
            self.jump.enable.eq(stages.doing(_OPERANDS, *isa.BRANCHES)),
            self.jump.address.eq(Mux(is_zero(a), if_zero, otherwise)),
            self.next_phase.eq(stages.doing(_OPERANDS, Op.NEXT)),
            self.to_residual.eq(stages.doing(_OPERANDS, Op.RESIDUAL)),
        ]

    @staticmethod
    def _signed(m: Module, word: Any, field: Any, name: str) -> Any:
        operand = Signal(Float, name=name)
        m.d.comb += operand.eq(Cat(word[:31], (word[31] & ~field.absolute) ^ field.negate))
        return operand

    def _check_parity(self, m: Module, stages: "_Stages") -> None:
        """Only where a port was really used: a literal field may point at another channel's damaged word."""
        checked = _OPERANDS + 1
        used = [stages.doing(checked, *(op for op in Op if name in READS[op])) for name in "abc"]
        used[2] |= stages.doing(checked + isa.LOAD_READ_CYCLE, Op.LOAD)
        m.d.sync += self.corrupt.eq((Cat(used) & self.memory.corrupt).any())

    @staticmethod
    def _multiply(m: Module, a: Any, b: Any) -> Any:
        m.submodules.multiplier = multiplier = Multiplier()
        m.d.comb += [multiplier.a.eq(a), multiplier.b.eq(b)]
        return multiplier.result.as_value()

    def _add(self, m: Module, stages: "_Stages", fields: Any, a: Any, b: Any, c: Any, product: Any) -> Any:
        """The sum of a and b; for IN, of an input and b; and for MULADD, once it is ready, of the product and c."""
        m.submodules.adder = adder = Adder()
        integer = registered(m, self.inputs[fields.a.address[: (INPUTS - 1).bit_length()]], "integer", _OPERANDS)
        biased = Cat(_flip_sign(integer), Const(_BIAS_EXPONENT, 8), 0)  # INTEGER_BIAS + integer
        chained = stages.doing(_OPERANDS + Multiplier.latency, Op.MULADD)
        addend = registered(m, c.as_value(), "addend", Multiplier.latency)
        direct = Mux(stages.doing(_OPERANDS, Op.IN), biased, a.as_value())
        m.d.comb += [
            adder.a.eq(registered(m, Mux(chained, product, direct), "adder_a")),
            adder.b.eq(registered(m, Mux(chained, addend, b.as_value()), "adder_b")),
        ]
        return adder.result.as_value()

    def _choose(self, m: Module, stages: "_Stages", fields: Any, a: Any, b: Any, c: Any) -> Any:
        """The result of whichever operation without arithmetic is finishing, or zero."""
        m.submodules.seeds = seeds = Seeds()
        m.d.comb += [seeds.a.eq(a), seeds.root.eq(stages.doing(_OPERANDS, Op.RSQRT_SEED))]

        # No subnormal, infinity or NaN gets into memory, even as a constant.
        literal = Float(decoder.literal(fields))
        constant = limited(literal.sign, literal.as_value(), zero=is_zero(literal), overflow=literal.exponent.all())
        constant = registered(m, Mux(stages.doing(1, Op.CONST), registered(m, constant, "literal"), 0), "constant")

        m.submodules.chooser = chooser = Chooser()
        seeded = stages.doing(_OPERANDS + Seeds.latency, Op.RECIP_SEED, Op.RSQRT_SEED)
        loaded = stages.doing(_OPERANDS + isa.LOAD_READ_CYCLE, Op.LOAD)
        m.d.comb += [chooser.op.eq(stages.ops[_OPERANDS - 1]), chooser.a.eq(a), chooser.b.eq(b), chooser.c.eq(c)]
        m.d.comb += chooser.passing.eq(
            constant | Mux(seeded, seeds.result.as_value(), 0) | Mux(loaded, self.memory.words[2], 0)
        )
        return chooser.result

    @staticmethod
    def _convey(m: Module, stages: "_Stages", destination: Any, store_address: Any) -> Any:
        """The destination of the next cycle's result.

        Destinations ride a conveyor, each put on as far from its end as its operation takes.
        """
        address = Const(0, ADDRESS_BITS)
        for latency in range(_LAST + 1, _OPERANDS + 2, -1):
            if ops := [op for op in LATENCY if LATENCY[op] == latency and op is not Op.STORE]:
                address = Mux(stages.doing(_OPERANDS, *ops), destination, address)
            if latency == LATENCY[Op.STORE]:
                address = Mux(stages.doing(_OPERANDS, Op.STORE), store_address, address)
            address = registered(m, address, "conveyed")
        return address

    def _write(self, m: Module, stages: "_Stages", result: Any, next_address: Any) -> None:
        """While no program runs the result is zero, which is what `erase` writes."""
        address = Mux(self.erase.enable, self.erase.address, next_address)
        writing = stages.finishing(*(op for op in LATENCY if op is not Op.OUT)) | self.erase.enable
        m.d.comb += [
            self.memory.write.enable.eq(registered(m, writing, "write_enable", reset=True)),
            self.memory.write.address.eq(registered(m, address, "write_address")),
            self.memory.write.word.eq(result),
        ]

    def _output(self, m: Module, stages: "_Stages", result: Any, next_address: Any) -> None:
        """OUT's result is INTEGER_BIAS plus an integer. If that is in range, it has the bias's sign and exponent."""
        outputting, port = stages.doing(LATENCY[Op.OUT] - 2, Op.OUT), next_address[: (OUTPUTS - 1).bit_length()]
        ports = registered(m, Cat(outputting & (port == k) for k in range(OUTPUTS)), "ports", reset=True)
        total = Float(result)
        above = ~total.sign & (total.exponent > _BIAS_EXPONENT)
        in_range = result[FRACTION_BITS:] == _BIAS_EXPONENT
        offset_binary = Mux(in_range, total.fraction, above.replicate(INTEGER_BITS))
        m.d.comb += [
            self.output.ports.eq(ports),
            self.output.channel.eq(registered(m, self.running, "channel", LATENCY[Op.OUT])),
            self.output.value.eq(_flip_sign(offset_binary)),
        ]


def _flip_sign(integer: Any) -> Any:
    """From two's complement to offset binary, or back."""
    return Cat(integer[:-1], ~integer[-1])


class _Stages:
    """Which operation is in each stage. Every answer is decoded a cycle early, so it comes straight from a register."""

    def __init__(self, m: Module, issued: Any) -> None:
        self._m = m
        self.ops = [Signal(_OP_BITS, name=f"op_{stage}", init=_NOTHING) for stage in range(_LAST)]
        m.d.sync += [op.eq(earlier) for op, earlier in zip(self.ops, [issued, *self.ops], strict=False)]

    def doing(self, stage: int, *ops: Op) -> Any:
        return registered(self._m, self.ops[stage - 1].matches(*ops), f"{ops[0].name.lower()}_in_{stage}", reset=True)

    def finishing(self, *ops: Op) -> Any:
        """One of these operations gives its result in this cycle, to be written in the next."""
        latencies = sorted({LATENCY[op] for op in ops})
        due = [self.ops[cycles - 3].matches(*(op for op in ops if LATENCY[op] == cycles)) for cycles in latencies]
        return registered(self._m, Cat(due).any(), f"{ops[0].name.lower()}_finishing", reset=True)
