"""Only plain registers that take an output whole are absorbed. test_netlists.py simulates the result."""

import json

import pytest
from amaranth.back import rtlil
from amaranth.hdl import Module, Signal
from amaranth.lib import memory

from ctsat.boards.flow import FAMILIES, synthesise
from ctsat.hdl.pipeline import NEVER_READ_WHILE_WRITTEN

WIDTH = 18
ABSORBED, LEFT = ("plain", "gated"), ("resettable", "starts_high", "shared", "half_gated")


def product(m, operands):
    return (operands[:9] * operands[9:18])[:WIDTH]


def word(m, operands):
    m.submodules += (ram := memory.Memory(shape=WIDTH, depth=1024, init=[], attrs=NEVER_READ_WHILE_WRITTEN))
    write, read = ram.write_port(), ram.read_port()
    m.d.comb += [write.addr.eq(operands), write.data.eq(operands), write.en.eq(operands[-1])]
    m.d.comb += read.addr.eq(operands[10:])
    return read.data


@pytest.mark.parametrize(
    ("source", "mark", "bus", "enable_pin"),
    [(product, ("REG_OUTPUT_CLK", "CLK0"), "P", "CE0"), (word, ("REGMODE_B", "OUTREG"), "DOB", "OCEB")],
)
def test_only_plain_registers_are_absorbed(tmp_path, source, mark, bus, enable_pin):
    m, enable, early = Module(), Signal(name="enable"), Signal(WIDTH, name="early")
    ports = [enable, early]
    for kind in (*ABSORBED, *LEFT):
        operands = Signal(21, name=f"{kind}_operands")
        register = Signal(WIDTH, name=kind, reset_less=kind != "resettable", init=-(kind == "starts_high") % 2**WIDTH)
        value, gated_bits = source(m, operands), {"gated": WIDTH, "half_gated": WIDTH // 2}.get(kind, 0)
        m.d.sync += register[gated_bits:].eq(value[gated_bits:])
        with m.If(enable):
            m.d.sync += register[:gated_bits].eq(value[:gated_bits])
        if kind == "shared":
            m.d.comb += early.eq(value)
        ports += [operands, register]
    (tmp_path / "top.il").write_text(rtlil.convert(m, name="top", ports=ports, emit_src=False))
    synthesise(tmp_path, FAMILIES["ecp5"])

    top = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]
    bits = {name: port["bits"] for name, port in top["ports"].items()}
    absorbing = [cell["connections"] for cell in top["cells"].values() if mark in cell["parameters"].items()]
    found = {tuple(pins[f"{bus}{k}"][0] for k in range(WIDTH)): pins[enable_pin] for pins in absorbing}
    assert found == {tuple(bits["plain"]): ["1"], tuple(bits["gated"]): bits["enable"]}
    assert sum(cell["type"] == "TRELLIS_FF" for cell in top["cells"].values()) == len(LEFT) * WIDTH
