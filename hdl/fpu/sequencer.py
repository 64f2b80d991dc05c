"""Fetches instruction words and starts each on the cycle that the compiler chose."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...firmware.isa import FIELD_BITS, MAX_PROGRAM_WORDS, Op
from ..pipeline import registered
from .memory import ProgramMemory, ProgramWrite

Word = data.StructLayout({**FIELD_BITS, "parity": 1})
Jump = data.StructLayout({"enable": 1, "address": range(MAX_PROGRAM_WORDS)})


class Sequencer(wiring.Component):
    """`delay` cycles after a `jump`, `issue` marks the first `word`. Fetching stops at a BRANCH, a HALT or `stop`.

    `corrupt` pulses two cycles after a word with the wrong parity.
    """

    bank: In(1)
    write: In(ProgramWrite)
    jump: In(Jump)
    stop: In(1)
    issue: Out(1)
    word: Out(Word)
    corrupt: Out(1)

    delay = 3

    def __init__(self, words: int, built_in: Sequence[int] = ()) -> None:
        super().__init__()
        self.memory = ProgramMemory(words, built_in)

    def elaborate(self, platform: Any) -> Module:
        m, word = Module(), self.word
        m.submodules.memory = memory = self.memory
        address = Signal.like(memory.address, reset_less=True)
        advance = Signal(init=1)
        idle = Signal.like(word.wait, reset_less=True)
        valid = Signal(self.delay)  # the address, the memory's output and `word`
        m.d.comb += [
            memory.bank.eq(self.bank),
            memory.write.eq(self.write),
            memory.address.eq(address),
            memory.advance.eq(advance),
            word.eq(memory.word),
            self.issue.eq(advance & valid[-1]),
        ]

        with m.If(advance):
            m.d.sync += [address.eq(address + 1), valid[1:].eq(valid), idle.eq(word.wait)]
            m.d.sync += advance.eq(~valid[-1] | (word.wait == 0))
        with m.Else():
            m.d.sync += [idle.eq(idle - 1), advance.eq(idle == 1)]

        with m.If(self.jump.enable):
            m.d.sync += [address.eq(self.jump.address), valid.eq(1)]
        with m.If(self.stop | (self.issue & word.op.matches(Op.HALT, Op.BRANCH))):
            m.d.sync += valid.eq(0)

        odd = registered(m, Cat(word.as_value().word_select(k, 16).xor() for k in range(4)), "odd")
        issued = registered(m, self.issue, "issued", reset=True)
        m.d.sync += self.corrupt.eq(issued & odd.xor())
        return m
