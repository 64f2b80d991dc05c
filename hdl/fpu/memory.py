"""The unit's two memories."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Array, Cat, Module, Signal
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...firmware.isa import ADDRESS_BITS, DATA_WORDS, MAX_PROGRAM_WORDS, WORD_BITS
from ...spec.registers import HALF_WORD_BITS
from ..pipeline import NEVER_READ_WHILE_WRITTEN, registered

_PAGE_WORDS = 1024  # of a program; a page of both banks is as deep as a block RAM that is nine bits wide
_LANES = 4  # of a data word: each is a byte and its parity
_LANE_BITS = 9

DataWrite = data.StructLayout({"enable": 1, "address": ADDRESS_BITS, "word": 32})
ProgramWrite = data.StructLayout(
    {"enable": 1, "upper": 1, "address": range(MAX_PROGRAM_WORDS), "half_word": HALF_WORD_BITS}
)


class DataMemory(wiring.Component):
    """One write and three reads a cycle, as three copies. Each byte has a parity bit, which block RAM gives free.

    A read's `words` come `latency` cycles after its address, and `corrupt` one cycle after that.
    """

    write: In(DataWrite)
    addresses: In(ADDRESS_BITS).array(3)
    words: Out(32).array(3)
    corrupt: Out(3)

    latency = 2
    delay = latency  # its released name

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
    """Two banks: `bank` is read while the other is written. `word` follows `address` by `latency` `advance`s."""

    bank: In(1)
    write: In(ProgramWrite)
    advance: In(1)
    address: In(range(MAX_PROGRAM_WORDS))
    word: Out(WORD_BITS)

    latency = 3

    def __init__(self, words: int, built_in: Sequence[int] = ()) -> None:
        least = max(len(built_in), 2)
        if (words & (words - 1) and words % _PAGE_WORDS) or not least <= words <= MAX_PROGRAM_WORDS:
            raise ValueError(
                f"program memory must be a power of two or a multiple of {_PAGE_WORDS}, "
                f"from {least} to {MAX_PROGRAM_WORDS} words"
            )
        super().__init__()
        size = min(words, _PAGE_WORDS)
        self._row_bits = (size - 1).bit_length()
        self.pages = [  # each as its low and high halves
            [
                memory.MemoryData(
                    shape=HALF_WORD_BITS,
                    depth=2 * size,
                    init=[(word >> low) % (1 << HALF_WORD_BITS) for word in built_in[first : first + size]],
                )
                for low in (0, HALF_WORD_BITS)
            ]
            for first in range(0, words, size)
        ]

    def elaborate(self, platform: Any) -> Module:
        m, rows = Module(), self._row_bits

        def advanced(value: Any, name: str) -> Any:
            register = Signal(len(value), name=name, reset_less=True)
            with m.If(self.advance):
                m.d.sync += register.eq(value)
            return register

        words = []
        for page, halves in enumerate(self.pages):
            parts = []
            for upper, contents in enumerate(halves):
                m.submodules[f"page_{page}_{upper}"] = half = memory.Memory(contents, attrs=NEVER_READ_WHILE_WRITTEN)
                write, read = half.write_port(), half.read_port()
                chosen = self.write.enable & (self.write.upper == upper) & (self.write.address[rows:] == page)
                m.d.comb += [
                    write.en.eq(registered(m, chosen, "write_enable", reset=True)),
                    write.addr.eq(Cat(registered(m, self.write.address[:rows], "write_row"), ~self.bank)),
                    write.data.eq(registered(m, self.write.half_word, "write_data")),
                    read.en.eq(self.advance),
                    read.addr.eq(Cat(self.address[:rows], self.bank)),
                ]
                parts.append(advanced(read.data, f"stored_{page}_{upper}"))
            words.append(Cat(parts))
        page_read = advanced(advanced(self.address[rows:][: (len(words) - 1).bit_length()], "page"), "page_read")
        m.d.comb += self.word.eq(advanced(Array(words)[page_read], "fetched"))
        return m
