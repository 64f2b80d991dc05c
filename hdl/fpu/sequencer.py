"""Fetches instruction words and starts each on the cycle that the compiler chose."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...firmware.isa import ADDRESS_BITS, MAX_PROGRAM_WORDS
from ..pipeline import registered
from .decoder import Stored, Word, decoded
from .memory import ProgramMemory, ProgramWrite

Jump = data.StructLayout({"enable": 1, "address": range(MAX_PROGRAM_WORDS)})


class Sequencer(wiring.Component):
    """`latency` cycles after a `jump`, `issue` marks the first `word`. Fetching stops at a branch, a HALT or `stop`.

    `corrupt` pulses two cycles after a word with the wrong parity.
    """

    bank: In(1)
    write: In(ProgramWrite)
    state_base: In(ADDRESS_BITS + 1)
    jump: In(Jump)
    stop: In(1)
    issue: Out(1)
    word: Out(Word)
    corrupt: Out(1)

    latency = 1 + ProgramMemory.latency + 1
    delay = latency  # its released name

    def __init__(self, words: int, built_in: Sequence[int] = ()) -> None:
        super().__init__()
        self.memory = ProgramMemory(words, built_in)

    def elaborate(self, platform: Any) -> Module:
        m, word = Module(), Signal(Word, reset_less=True)
        m.submodules.memory = memory = self.memory
        address = Signal.like(memory.address, reset_less=True)
        advance = Signal(init=1)
        idle = Signal.like(word.wait, reset_less=True)
        valid = Signal(self.latency)  # the address, each stage of the memory, and `word`
        m.d.comb += [
            memory.bank.eq(self.bank),
            memory.write.eq(self.write),
            memory.address.eq(address),
            memory.advance.eq(advance),
            self.word.eq(word),
            self.issue.eq(advance & valid[-1]),
        ]

        unpacked = decoded(m, Stored(memory.word), self.state_base)
        ones = Signal(4, reset_less=True)  # whether each quarter of the stored word has an odd number
        with m.If(advance):
            m.d.sync += [word.eq(unpacked), ones.eq(Cat(memory.word[k :: len(ones)].xor() for k in range(len(ones))))]
            m.d.sync += [address.eq(address + 1), valid[1:].eq(valid), idle.eq(word.wait)]
            m.d.sync += advance.eq(~valid[-1] | (word.wait == 0))
        with m.Else():
            m.d.sync += [idle.eq(idle - 1), advance.eq(idle == 1)]

        with m.If(self.jump.enable):
            m.d.sync += [address.eq(self.jump.address), valid.eq(1)]
        with m.If(self.stop | (self.issue & word.last)):
            m.d.sync += valid.eq(0)

        m.d.sync += self.corrupt.eq(registered(m, self.issue & ones.xor(), "odd", reset=True))
        return m
