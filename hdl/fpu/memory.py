"""The unit's two memories."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...firmware.isa import ADDRESS_BITS, DATA_WORDS, MAX_PROGRAM_WORDS, WORD_BITS
from ..pipeline import NEVER_READ_WHILE_WRITTEN, registered

_BLOCK_RAM_BITS = 16384  # of an ECP5, at widths that leave out the ninth bits
_HALF_WORD_BITS = WORD_BITS // 2
_LANES = 4  # of a data word: each is a byte and its parity
_LANE_BITS = 9

DataWrite = data.StructLayout({"enable": 1, "address": ADDRESS_BITS, "word": 32})
ProgramWrite = data.StructLayout(
    {"enable": 1, "upper": 1, "address": range(MAX_PROGRAM_WORDS), "half_word": _HALF_WORD_BITS}
)


class DataMemory(wiring.Component):
    """One write and three reads a cycle, as three copies. Each byte has a parity bit, which block RAM gives free.

    A read's `words` come `delay` cycles after its address, and `corrupt` one cycle after that.
    """

    write: In(DataWrite)
    addresses: In(ADDRESS_BITS).array(3)
    words: Out(32).array(3)
    corrupt: Out(3)

    delay = 2

    def __init__(self) -> None:
        super().__init__()
        self.copies = [memory.MemoryData(shape=_LANES * _LANE_BITS, depth=DATA_WORDS, init=[]) for _ in self.addresses]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        written = [self.write.word.word_select(k, 8) for k in range(_LANES)]
        for k, contents in enumerate(self.copies):
            m.submodules[f"copy_{k}"] = copy = memory.Memory(contents, attrs=NEVER_READ_WHILE_WRITTEN)
            write, read = copy.write_port(), copy.read_port()
            m.d.comb += [
                write.en.eq(self.write.enable),
                write.addr.eq(self.write.address),
                write.data.eq(Cat(Cat(byte, byte.xor()) for byte in written)),
                read.addr.eq(self.addresses[k]),
            ]
            stored = registered(m, read.data, f"stored_{k}")
            lanes = [stored.word_select(lane, _LANE_BITS) for lane in range(_LANES)]
            odd = registered(m, Cat(lane.xor() for lane in lanes), f"odd_{k}")
            m.d.comb += [self.words[k].eq(Cat(lane[:-1] for lane in lanes)), self.corrupt[k].eq(odd.any())]
        return m


class ProgramMemory(wiring.Component):
    """Two banks: `bank` is read while the other is written. `word` follows `address` by two cycles of `advance`."""

    bank: In(1)
    write: In(ProgramWrite)
    advance: In(1)
    address: In(range(MAX_PROGRAM_WORDS))
    word: Out(WORD_BITS)

    def __init__(self, words: int, built_in: Sequence[int] = ()) -> None:
        least = max(len(built_in), 2)
        if words & (words - 1) or not least <= words <= MAX_PROGRAM_WORDS:
            raise ValueError(f"program memory must be a power of two from {least} to {MAX_PROGRAM_WORDS} words")
        super().__init__()
        self._address_bits = (words - 1).bit_length()
        # Slices so narrow that one block RAM holds both banks of each, and no multiplexer follows it.
        self._slice_bits = bits = min(_BLOCK_RAM_BITS // (2 * words), _HALF_WORD_BITS)
        self.slices = [
            memory.MemoryData(shape=bits, depth=2 * words, init=[word >> low & ((1 << bits) - 1) for word in built_in])
            for low in range(0, WORD_BITS, bits)
        ]

    def elaborate(self, platform: Any) -> Module:
        m, parts = Module(), []
        for k, contents in enumerate(self.slices):
            m.submodules[f"slice_{k}"] = part = memory.Memory(contents, attrs=NEVER_READ_WHILE_WRITTEN)
            write, read = part.write_port(), part.read_port()
            upper, position = divmod(k, len(self.slices) // 2)
            m.d.comb += [
                write.en.eq(self.write.enable & (self.write.upper == upper)),
                write.addr.eq(Cat(self.write.address[: self._address_bits], ~self.bank)),
                write.data.eq(self.write.half_word.word_select(position, self._slice_bits)),
                read.en.eq(self.advance),
                read.addr.eq(Cat(self.address[: self._address_bits], self.bank)),
            ]
            parts.append(read.data)
        word = Signal(WORD_BITS, name="fetched", reset_less=True)
        with m.If(self.advance):
            m.d.sync += word.eq(Cat(parts))
        m.d.comb += self.word.eq(word)
        return m
