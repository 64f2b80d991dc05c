"""A part's settings and constants, in a memory that is loaded with the core's image."""

from collections.abc import Iterable
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.layout import TableLayout
from ...spec.registers import BEGIN
from ..beats import WriteBeat
from ..pipeline import NEVER_READ_WHILE_WRITTEN

Writes = Iterable[tuple[int, int]]

# Every write that the core takes, and its `applied`, which must come at least two cycles after the last.
Load = data.StructLayout({"write": WriteBeat, "valid": 1, "applied": 1})


class Table(wiring.Component):
    """Writes go to a spare bank, in `load_domain`, and `applied` changes banks. The reader must then be reset.

    A reset spares the writes. After it the table fetches `settings` and raises `ready`, unless the image had
    nothing for it.
    """

    def __init__(self, layout: TableLayout, built_in: Writes, load_domain: str = "sync") -> None:
        self._layout, self._load_domain = layout, load_domain
        self._built_in = {at - layout.first: word for at, word in built_in if 0 <= at - layout.first < layout.depth}
        super().__init__(
            {
                "load": In(Load),
                "ready": Out(1),
                "settings": Out(data.StructLayout(layout.settings)),
                "address": In(range(layout.depth)),
                "enable": In(1, init=1),
                "word": Out(layout.width),  # one enabled cycle after its address
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, layout, load = Module(), self._layout, self.load
        init = [self._built_in.get(at, 0) for at in range(layout.depth)]
        attrs = NEVER_READ_WHILE_WRITTEN if self._load_domain == "sync" else {}  # Yosys allows it only with one clock
        m.submodules.banks = banks = memory.Memory(shape=layout.width, depth=2 * layout.depth, init=init, attrs=attrs)
        write, read, loading = banks.write_port(domain=self._load_domain), banks.read_port(), m.d[self._load_domain]
        # The reader uses these without a synchroniser: they change only just before its reset.
        bank, loaded = Signal(reset_less=True), Signal(reset_less=True, init=bool(self._built_in))
        staged, begun, storing = (Signal(reset_less=True, name=name) for name in ("staged", "begun", "storing"))
        bits, held = len(self.address), Signal(WriteBeat, reset_less=True)
        loading += [
            held.eq(load.write),
            storing.eq(load.valid & (load.write.address[bits:] == layout.first >> bits)),
            begun.eq(load.valid & (load.write.address == BEGIN)),
            staged.eq(~begun & (staged | storing)),
        ]
        m.d.comb += [write.en.eq(storing), write.addr.eq(Cat(held.address[:bits], ~bank)), write.data.eq(held.data)]
        with m.If(load.applied):
            loading += [bank.eq(~bank), loaded.eq(staged)]

        fetched = Signal(range(layout.settings_words + 2))
        settings = Signal(layout.settings_words * layout.width, reset_less=True)
        m.d.comb += [
            read.addr.eq(Cat(Mux(self.ready, self.address, fetched)[:bits], bank)),
            read.en.eq(self.enable | ~self.ready),
            self.word.eq(read.data),
            self.settings.eq(settings),
        ]
        with m.If(loaded & ~self.ready):
            m.d.sync += [fetched.eq(fetched + 1), settings.eq(Cat(settings[layout.width :], read.data))]
            m.d.sync += self.ready.eq(fetched == layout.settings_words)
        return m
