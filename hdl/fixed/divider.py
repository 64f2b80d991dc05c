"""Division by successive approximation."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed

from ..pipeline import registered
from .arithmetic import exceeds, limit, require
from .block import Beat, Block
from .properties import Proof, claim


class SarDivider(Block):
    """quotient = floor(dividend / divisor), found from its top bit down. It saturates, also for a zero divisor.

    Each trial bit is kept if the divisor still fits the remainder, which needs no multiplier. More bits a cycle
    shorten the latency, quotient_width / bits_per_cycle + 1, and lengthen the critical path.
    """

    def __init__(
        self, dividend_width: int = 22, divisor_width: int = 4, quotient_width: int = 18, bits_per_cycle: int = 1
    ) -> None:
        require("quotient_width", quotient_width, 2, 48)
        require("dividend_width", dividend_width, quotient_width, 96)
        require("divisor_width", divisor_width, 1, 48)
        require("bits_per_cycle", bits_per_cycle, 1, 3)
        if quotient_width % bits_per_cycle:
            raise ValueError(f"{bits_per_cycle} bits a cycle do not divide a quotient of {quotient_width} bits")
        self._width, self._bits_per_cycle = quotient_width, bits_per_cycle
        self.latency = quotient_width // bits_per_cycle + 1
        inputs = {"dividend": signed(dividend_width), "divisor": divisor_width}
        super().__init__(1, inputs, {"quotient": signed(quotient_width), "overflow": 1})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, given, result = Beat.of(m, self), self.inputs.payload, self.outputs.payload
        divisor = beat.payload.divisor

        # Adding half the quotient's range to it makes the division unsigned. The dividend's bits leave
        # `digits` at the top while the quotient's enter at the bottom.
        biased = given.dividend.shift_right(self._width - 1) + given.divisor
        digits = Signal(self._width, reset_less=True)
        remainder = Signal(len(divisor), reset_less=True)
        excess = Signal(len(biased) - 1 - len(divisor), reset_less=True)
        running = Signal()
        m.d.comb += running.eq(~self.inputs.ready & ~self.outputs.valid)

        next_digits, next_remainder = digits, remainder
        for step in range(self._bits_per_cycle):
            # These are signals because Amaranth's simulator copies an expression for each use of it.
            shifted = Signal(len(divisor) + 1, name=f"shifted_{step}")
            trial = Signal(signed(len(shifted) + 1), name=f"trial_{step}")
            m.d.comb += shifted.eq(Cat(next_digits[-1], next_remainder))
            m.d.comb += trial.eq(shifted - divisor)
            fits = ~trial[-1]
            next_digits, next_remainder = Cat(fits, next_digits[:-1]), Mux(fits, trial, shifted)[: len(divisor)]

        with m.If(beat.taken):
            m.d.sync += Cat(digits, remainder, excess).eq(Cat(given.dividend[: self._width - 1], biased))
        with m.Elif(running):
            m.d.sync += [digits.eq(next_digits), remainder.eq(next_remainder)]
        with m.If(beat.cycle(1)):
            m.d.sync += result.overflow.eq(excess.any() | ~exceeds(divisor, remainder))

        beat.finish(beat.cycle(self.latency - 1))
        quotient = Cat(digits[:-1], ~digits[-1]).as_signed()
        m.d.comb += result.quotient.eq(Mux(result.overflow, limit(excess[-1], self._width), quotient))

        self._claim_result(m, beat.payload.dividend, divisor)
        return m

    def _claim_result(self, m: Module, dividend: Value, divisor: Value) -> None:
        result, half = self.outputs.payload, 1 << self._width - 1
        fits = (dividend >= -half * divisor) & (dividend < half * divisor)
        left_over = dividend - result.quotient * divisor
        right = Mux(fits, (left_over >= 0) & (left_over < divisor), result.quotient == limit(dividend < 0, self._width))
        fresh = self.outputs.valid & ~registered(m, self.outputs.valid, "offered")
        claim(m, right & (result.overflow != fits), when=fresh, proof=Proof.QUOTIENT)
