"""The initial contents of memories, as rows of hexadecimal digits in place of a statement for each word."""

import itertools
import re
from collections.abc import Iterator

Contents = dict[tuple[str, str], tuple[int, str]]  # (module, memory): (width, all its bits with the last word first)

_ROW_BITS = 1024
_LONGEST_LOOP = 4096  # synthesis tools limit how far they unroll one
_INITIALISER = re.compile(
    r'^module \\(?P<module>\S+)|^  cell \$meminit_v2 .*\n +parameter \\MEMID "\\\\(?P<memory>.*)"\n(?: {4}.*\n)*?'
    r" +parameter \\WIDTH (?P<width>\d+)\n(?: {4}.*\n)*? +connect \\DATA \d+'(?P<bits>[01]+)\n(?: {4}.*\n)*  end\n",
    re.MULTILINE,
)
_DECLARATION = re.compile(
    r"^module \\?(?P<module>[\w$]+)|^  reg (?:\[\d+:0\] )?(?P<memory>\w+|\\\S+ ) \[\d+:0\];\n", re.MULTILINE
)


def take_contents(netlist: str) -> tuple[str, Contents]:
    """Amaranth's RTLIL without the memories' contents, and those."""
    contents: Contents = {}
    module = ""

    def take(found: re.Match[str]) -> str:
        nonlocal module
        if found["module"]:
            module = found["module"]
            return found[0]
        contents[module, found["memory"]] = int(found["width"]), found["bits"]
        return ""

    return _INITIALISER.sub(take, netlist), contents


def with_contents(verilog: str, contents: Contents) -> str:
    left, module = dict(contents), ""

    def fill(found: re.Match[str]) -> str:
        nonlocal module
        if found["module"]:
            module = found["module"]
            return found[0]
        name = found["memory"].strip("\\ ")
        return found[0] + _initial_block(found["memory"], re.sub(r"\W", "_", name), *left.pop((module, name)))

    verilog = _DECLARATION.sub(fill, verilog)
    assert not left, f"no declaration was found for {list(left)}"
    return verilog


def _initial_block(memory: str, label: str, width: int, bits: str) -> str:
    rows, loops = [], []
    for first, count, row in _rows(width, bits):
        word = f"{width}'d0"
        if row:
            rows.append(f"  localparam [{count * width - 1}:0] {label}__{first} = {count * width}'h{row:x};\n")
            word = f"{label}__{first}[{width} * i +: {width}]"
        loops.append(f"    for (i = 0; i < {count}; i = i + 1) {memory}[{first} + i] = {word};\n")
    return f"{''.join(rows)}  initial begin : {label}__contents\n    integer i;\n{''.join(loops)}  end\n"


def _rows(width: int, bits: str) -> Iterator[tuple[int, int, int]]:
    """(first word, words, their bits as a number). Rows of zeros are joined."""
    depth, step = len(bits) // width, max(_ROW_BITS // width, 1)
    rows = {
        first: int(bits[max(depth - first - step, 0) * width : (depth - first) * width], 2)
        for first in range(0, depth, step)
    }
    for empty, run in itertools.groupby(rows, lambda first: not rows[first]):
        firsts = list(run)
        end, length = min(firsts[-1] + step, depth), _LONGEST_LOOP if empty else step
        for first in range(firsts[0], end, length):
            yield first, min(length, end - first), 0 if empty else rows[first]
