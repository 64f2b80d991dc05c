"""Moves the register that follows an ECP5's multiplier or block RAM inside it, which Yosys never does.

Unregistered, either takes half of a cycle or more, and in a full chip the wire from it takes the rest.
"""

from collections import Counter
from typing import Any, NamedTuple

Cell = dict[str, Any]
Bit = int | str  # a net's number, or the constant "0" or "1"

_PACKED_WIDTH = 36  # a block RAM this wide answers on both ports at once


class _Controls(NamedTuple):
    clock: Bit
    enable: Bit


def absorb_registers(module: dict[str, Any]) -> None:
    """Rewrite one module of Yosys's JSON in place."""
    registers = _Registers(module)
    for cell in list(module["cells"].values()):
        if cell["type"] == "MULT18X18D":
            _absorb_product(cell, registers)
        elif cell["type"] == "DP16KD":
            _absorb_read_data(cell, "A", registers)
            _absorb_read_data(cell, "B", registers)


def _absorb_product(multiplier: Cell, registers: "_Registers") -> None:
    if controls := registers.after(multiplier, "P"):
        registers.absorb(multiplier, "P")
        multiplier["parameters"]["REG_OUTPUT_CLK"] = "CLK0"
        _connect(multiplier, CLK0=controls.clock)
        for k in range(4):  # the bitstream cannot say which enable and reset the register obeys
            _connect(multiplier, **{f"CE{k}": controls.enable, f"RST{k}": "0"})


def _absorb_read_data(ram: Cell, port: str, registers: "_Registers") -> None:
    """The port's clock and reset serve its output register too."""
    pins, parameters = ram["connections"], ram["parameters"]
    if _PACKED_WIDTH in (int(parameters[f"DATA_WIDTH_{each}"], 2) for each in "AB"):
        return
    if parameters[f"CLK{port}MUX"].strip() != f"CLK{port}" or pins[f"RST{port}"] != ["0"]:
        return
    controls = registers.after(ram, f"DO{port}")
    if controls and [controls.clock] == pins[f"CLK{port}"]:
        registers.absorb(ram, f"DO{port}")
        parameters[f"REGMODE_{port}"] = "OUTREG"
        _connect(ram, **{f"OCE{port}": controls.enable})


def _connect(cell: Cell, **inputs: Bit) -> None:
    for pin, bit in inputs.items():
        cell["connections"][pin], cell["port_directions"][pin] = [bit], "input"


class _Registers:
    """A module's plain registers, found by the net that they take."""

    def __init__(self, module: dict[str, Any]) -> None:
        self._cells = cells = module["cells"]
        self._uses = Counter(bit for cell in cells.values() for bits in cell["connections"].values() for bit in bits)
        self._uses.update(bit for port in module["ports"].values() for bit in port["bits"])
        self._names = {cell["connections"]["DI"][0]: name for name, cell in cells.items() if _is_plain_register(cell)}

    def after(self, cell: Cell, bus: str) -> _Controls | None:
        """What drives the registers on an output bus, if each bit in use goes to one alone and they are all alike."""
        bits = self._bits_in_use(cell, bus).values()
        if not all(self._uses[bit] == 2 and bit in self._names for bit in bits):
            return None
        controls = {_controls(self._cells[self._names[bit]]) for bit in bits}
        return controls.pop() if len(controls) == 1 else None

    def absorb(self, cell: Cell, bus: str) -> None:
        """Remove those registers, and let the bus drive what they drove."""
        for pin, bit in self._bits_in_use(cell, bus).items():
            cell["connections"][pin] = self._cells.pop(self._names.pop(bit))["connections"]["Q"]

    def _bits_in_use(self, cell: Cell, bus: str) -> dict[str, Bit]:
        pins = cell["connections"].items()
        return {pin: bits[0] for pin, bits in pins if pin.startswith(bus) and bits and self._uses[bits[0]] > 1}


def _controls(register: Cell) -> _Controls:
    pins = register["connections"]
    return _Controls(pins["CLK"][0], pins["CE"][0] if register["parameters"]["CEMUX"].strip() == "CE" else "1")


def _is_plain_register(cell: Cell) -> bool:
    """It starts at zero, takes rising edges, has no enable or one that is active high, and is never reset."""
    if cell["type"] != "TRELLIS_FF":
        return False
    clock, enable, start, reset = (cell["parameters"][name].strip() for name in ("CLKMUX", "CEMUX", "REGSET", "LSRMUX"))
    never_reset = reset == "LSR" and cell["connections"]["LSR"] == ["0"]
    return clock == "CLK" and enable in ("1", "CE") and start == "RESET" and never_reset
