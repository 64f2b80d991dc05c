"""The core with the ports that rtl_harness.cpp drives."""

from typing import Any

from amaranth.back import verilog
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..hdl.core import Core


class Top(wiring.Component):
    sample: In(32)  # the code, with the channel in the top byte
    sample_valid: In(1)
    sample_ready: Out(1)
    write: In(64)  # the data, with the address in the upper word
    write_valid: In(1)
    write_ready: Out(1)
    applied: Out(1)
    result: Out(128)  # measured with the status in its top byte, compensated, real, imaginary
    result_valid: Out(1)
    result_ready: In(1)

    def __init__(self, core: Core) -> None:
        super().__init__()
        self._core = core

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        beat = core.results.payload
        words = [Signal(width) for width in (24, 8, 32, 32, 32)]
        fields = (beat.measured, beat.status, beat.compensated, beat.real, beat.imaginary)
        m.d.comb += [
            core.samples.payload.sample.eq(self.sample),
            core.samples.payload.channel.eq(self.sample[24:]),
            core.samples.valid.eq(self.sample_valid),
            self.sample_ready.eq(core.samples.ready),
            core.writes.payload.data.eq(self.write),
            core.writes.payload.address.eq(self.write[32:]),
            core.writes.valid.eq(self.write_valid),
            self.write_ready.eq(core.writes.ready),
            self.applied.eq(core.applied),
            *(word.eq(field) for word, field in zip(words, fields, strict=True)),
            self.result.eq(Cat(words)),
            self.result_valid.eq(core.results.valid),
            core.results.ready.eq(self.result_ready),
        ]
        return m


def top_verilog() -> str:
    return str(verilog.convert(Top(Core()), name="top", emit_src=False))
