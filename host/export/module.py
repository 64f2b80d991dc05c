"""The files that every kind of export has: its Verilog, its FuseSoC description and the licence."""

from ...hdl.bus.ports import FlatComponent
from ...hdl.bus.verilog import convert
from . import fusesoc
from .notice import LICENCE_FILE, header, licence


def module_files(top: FlatComponent, name: str, summary: str, *, software: bool) -> dict[str, str]:
    opening = header(f"{name}: {summary}. {name}.md is its data sheet.") + "`timescale 1ns / 1ps\n\n"
    return {
        f"{name}.v": opening + convert(top, name),
        f"{name}.core": fusesoc.core_file(name, summary, software=software),
        LICENCE_FILE: licence(),
    }
