"""BINARY, BINARY32 and FLOAT32 data."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....spec.errors import Refusal
from ..limits import check_shape
from .config import Config
from .data import Rows

BLOCK_BYTES = 1 << 20
_VALUE_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_CHECKED_ROWS = 64
_MOST_PADDING_ROWS = 4096


def row_type(data_format: str, analog: int, status: int) -> np.dtype:
    return np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", _VALUE_TYPES[data_format], (analog,)),
            ("status", "u1", (2 * -(-status // 16),)),
        ]
    )


def binary_rows(file: BinaryIO, size: int, config: Config, path: Path) -> Iterator[Rows]:
    layout = row_type(config.data_format, len(config.analog), len(config.status))
    origin = file.tell()
    _check_width(file, size, layout, config, path)
    count = _rows_before_padding(file, origin, size, layout, config)
    check_shape(path, count, len(config.analog))
    file.seek(origin)
    per_block = max(BLOCK_BYTES // layout.itemsize, 1)
    for start in range(0, count, per_block):
        rows = np.frombuffer(file.read(min(per_block, count - start) * layout.itemsize), layout)
        bits = np.unpackbits(np.ascontiguousarray(rows["status"]).ravel(), bitorder="little")
        status = bits.reshape(len(rows), -1)[:, : len(config.status)].view(np.bool_)
        yield Rows(rows["number"], rows["stamp"], rows["analog"], status)


def _check_width(file: BinaryIO, size: int, layout: np.dtype, config: Config, path: Path) -> None:
    """Rows are as wide as declared if their sample numbers mostly count up, or else if the file's size is right."""
    count, spare_bytes = divmod(size, layout.itemsize)
    head = file.read(min(count, config.samples or count, _CHECKED_ROWS) * layout.itemsize)
    steps = np.diff(_numbers(head, layout))
    counting = len(steps) == 0 or np.mean((steps > 0) & (steps < 1000)) > 0.7
    right_size = count == config.samples and spare_bytes <= len(b"\r\n")
    if not (counting or right_size):
        cause = "it holds text" if head.isascii() and b"," in head else f"its rows are not {layout.itemsize} bytes long"
        raise Refusal(f"{path}: the configuration declares {config.data_format} data that this does not fit: {cause}")


def _rows_before_padding(file: BinaryIO, origin: int, size: int, layout: np.dtype, config: Config) -> int:
    """What follows the declared rows is more rows, or padding, or first the one and then the other."""

    def read(row: int, rows: int) -> bytes:
        file.seek(origin + row * layout.itemsize)
        return file.read(rows * layout.itemsize)

    count, declared = size // layout.itemsize, config.samples
    if 0 < declared < count:
        last, following = _numbers(read(declared - 1, 2), layout)
        if following != last + 1:
            config.warnings.append(f"{size - declared * layout.itemsize:,} bytes after the last sample are no samples")
            return declared
    least = max(declared, 1, count - _MOST_PADDING_ROWS)
    while count > least and not read(count - 1, 1).strip(b"\x1a\x00\xff"):
        count -= 1
    return count


def _numbers(rows: bytes, layout: np.dtype) -> np.ndarray:
    return np.frombuffer(rows, layout)["number"].astype(np.int64)
