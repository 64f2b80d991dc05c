"""Writes out the widening and narrowing that Amaranth leaves to Verilog's rules, and that linters warn of."""

import itertools
import re

_CELL = re.compile(
    r"^  cell \$(?P<kind>add|sub|neg|and|or|xor|eq|ne|lt|le|gt|ge|shl|shr|sshr|shift) (?P<name>\S+)\n"
    r"(?P<body>(?: {4}.*\n)*)  end\n",
    re.MULTILINE,
)
# Yosys would write this as `&1'b0`, though all of no bits are set.
_ALL_OF_NONE = re.compile(
    r"^(  cell \$reduce_and .*\n(?: {4}.*\n)*? +parameter \\A_WIDTH) 0\n((?: {4}.*\n)*? +connect \\A) .*", re.MULTILINE
)
_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
_SHIFTS = ("shl", "shr", "sshr", "shift")


def with_matched_widths(netlist: str) -> str:
    """RTLIL in which an operator's operands, and its result unless it compares, are equally wide.

    Products stay as they are, so that synthesis sees how small a multiplier will do.
    """
    numbers = itertools.count()

    def match(cell: re.Match[str]) -> str:
        kind = cell["kind"]
        parameters = {name: int(value) for name, value in re.findall(r"parameter \\(\w+) (\d+)", cell["body"])}
        if not parameters["Y_WIDTH"]:
            return ""
        ports = dict(re.findall(r"connect \\(\w+) (.*)", cell["body"]))
        matched = [port for port in ports if (port, kind in _SHIFTS) != ("B", True)]
        matched = [port for port in matched if (port, kind in _COMPARISONS) != ("Y", True)]
        width = max(1, *(parameters[f"{port}_WIDTH"] for port in matched))
        lines = []
        for port in matched:
            own, wire = parameters[f"{port}_WIDTH"], f"$matched{next(numbers)}"
            parameters[f"{port}_WIDTH"] = width
            if own == width:
                continue
            if port == "Y":
                lines += [f"wire width {width} {wire}", f"connect {ports[port]} {wire} [{own - 1}:0]"]
                ports[port] = wire
            elif own and parameters[f"{port}_SIGNED"]:
                lines += [f"wire width {own} {wire}", f"connect {wire} {ports[port]}"]
                ports[port] = f"{{ {f'{wire} [{own - 1}] ' * (width - own)}{wire} }}"
            else:
                ports[port] = f"{{ {width - own}'{'0' * (width - own)} {ports[port]} }}"
        lines += [
            f"cell ${kind} {cell['name']}",
            *(f"parameter \\{name} {value}" for name, value in parameters.items()),
        ]
        lines += [*(f"connect \\{port} {signal}" for port, signal in ports.items()), "end"]
        return "".join(f"  {line}\n" for line in lines)

    return _CELL.sub(match, _ALL_OF_NONE.sub(r"\1 1\n\2 1'1", netlist))
