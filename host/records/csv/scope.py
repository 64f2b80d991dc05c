"""The settings that oscilloscopes write above their samples, or beside them."""

from itertools import takewhile

from ..text import printable
from .dialect import is_value

STEP_KEYS = ("increment", "sample interval", "sampling period", "delta_x", "hresolution")
RATE_KEYS = ("sample rate", "sampling rate", "samplerate", "sample rate (hz)", "sampling rate (hz)")
UNIT_KEYS = ("vunit", "vertical units", "vertical unit", "y_unit_label", "y unit", "unit", "units")
NAME_KEYS = ("tracename", "trace name")
_MOST_SIDE_COLUMNS = 64


def key(cell: str) -> str:
    return " ".join(cell.lower().strip("#: ").split())


def take_side_settings(rows: dict[int, list[str]]) -> dict[int, dict[str, str]]:
    """Names and values that share the first rows with the samples, by the names' column. Their cells are blanked."""
    listed = list(rows.values())
    late = [cells for cells in listed if any(map(is_value, cells[:_MOST_SIDE_COLUMNS]))][-8:]
    used = {k for cells in late for k, cell in enumerate(cells) if cell}
    columns = sorted(used)[:2]
    blocks = {}
    for k in range(min(max(map(len, listed), default=0) - 1, _MOST_SIDE_COLUMNS)):
        if k in used or k + 1 in used:
            continue
        pairs = [
            cells for cells in listed if len(cells) > k + 1 and cells[k] and cells[k + 1] and not is_value(cells[k])
        ]
        if sum(all(j < len(cells) and is_value(cells[j]) for j in columns) for cells in pairs) > 1:
            blocks[k] = {key(cells[k]): printable(cells[k + 1]).strip() for cells in pairs}
            for cells in listed:
                for j in {k, k + 1, k + 2} - used:  # the third may hold units
                    cells[j : j + 1] = [""] * (j < len(cells))
    return blocks


def labelled_lines(rows: dict[int, list[str]]) -> int:
    """How many lines from the top have a label in their first cell, if one of them names the traces."""
    lines = list(takewhile(lambda line: rows[line][0] and not is_value(rows[line][0]), rows))
    return lines[-1] + 1 if any(key(rows[line][0]) in NAME_KEYS for line in lines) else 0


def labelled(above: list[list[str]], keys: tuple[str, ...], values: list[int]) -> dict[int, str]:
    """From a row such as "VUnit,V,A", an entry for each column of values but a leading one of times."""
    for cells in above:
        if cells and key(cells[0]) in keys:
            # The key may be repeated for each channel, and an entry may be written as "CH1:V".
            entries = [printable(cell.rpartition(":")[2]).strip() for cell in cells if cell and cell != cells[0]]
            if entries and len(values) - len(entries) in (0, 1):
                return dict(zip(values[::-1], entries[::-1], strict=False))
    return {}
