"""A recording that is written as it comes. Its files are whole after every block, so a crash loses only the last."""

import os
from pathlib import Path
from typing import BinaryIO

from ...spec.errors import Refusal
from ..output import Outputs
from ..records.comtrade.write import config_text, data_blocks
from ..records.csv.write import format_line, format_rows, tidy_times
from ..records.recording import Recording
from ..records.text import distinct
from ..records.write import target_files

MOST_ROWS = (1 << 32) - 1  # that COMTRADE can number
_FORMAT, _YEAR = "BINARY32", 2013
_SPARE_BYTES = 32  # in a .cff file's header, for its counts to grow into


def capture_files(path: Path) -> tuple[Path, ...]:
    if path.suffix.lower() not in (".csv", ".cfg", ".dat", ".cff"):
        raise Refusal(f"{path}: the name must end in .csv, .cfg or .cff, to say which format to write")
    return target_files(path)


class GrowingFile:
    """Takes recordings that continue one another, with a `step` for each channel. The first replaces an old file."""

    def __init__(self, path: Path, rate: float) -> None:
        self._suffix, self._rate = path.suffix.lower(), rate
        self.targets = capture_files(path)
        self.rows = self._data_bytes = self._head_bytes = 0

    def append(self, block: Recording) -> None:
        data = self._csv_rows(block) if self._suffix == ".csv" else self._comtrade_rows(block)
        rows, data_bytes = self.rows + len(block.time), self._data_bytes + len(data)
        head = self._head(block, rows, data_bytes)
        if not self.rows:
            self._head_bytes = len(head)
            with Outputs() as outputs:
                outputs.write_bytes(self.targets[-1], head + data)
                self._describe(outputs, block, rows)
        else:
            self._extend(head, data)
            with Outputs() as outputs:
                self._describe(outputs, block, rows)
        self.rows, self._data_bytes = rows, data_bytes

    def _extend(self, head: bytes, data: bytes) -> None:
        """The rows reach the disk before any count that includes them."""
        end = self._head_bytes + self._data_bytes
        try:
            with self.targets[-1].open("r+b") as file:
                _write_at(file, end, data)
                os.fsync(file.fileno())
                _write_at(file, 0, head)
        except OSError as error:
            if self.targets[-1].exists():
                os.truncate(self.targets[-1], end)
            raise Refusal(f"{self.targets[-1]}: cannot be written further: {error.strerror}") from None

    def _describe(self, outputs: Outputs, block: Recording, rows: int) -> None:
        if len(self.targets) > 1:
            outputs.write_bytes(self.targets[0], self._config(block, rows))

    def _head(self, block: Recording, rows: int, data_bytes: int) -> bytes:
        """What stands before the rows, always at the same length."""
        if self._suffix == ".csv":
            return format_line(
                distinct(["time", *(each.name for each in block.channels), *(each.name for each in block.status)])
            )
        if self._suffix != ".cff":
            return b""
        before = b"--- file type: CFG ---\r\n%s--- file type: INF ---\r\n--- file type: HDR ---\r\n" % self._config(
            block, rows
        )
        after = f"\r\n--- file type: DAT {_FORMAT}: {data_bytes} ---\r\n".encode()
        return before.ljust(self._head_bytes - len(after) if self.rows else len(before) + _SPARE_BYTES) + after

    def _config(self, block: Recording, rows: int) -> bytes:
        return config_text(block, _scales(block), [(self._rate, rows)], _FORMAT, 1.0, _YEAR).encode("utf-8", "replace")

    def _comtrade_rows(self, block: Recording) -> bytes:
        return b"".join(data_blocks(block, _scales(block), _FORMAT, 1.0, self.rows))

    def _csv_rows(self, block: Recording) -> bytes:
        columns = [*(each.values for each in block.channels), *(each.values for each in block.status)]
        return format_rows([tidy_times(block.time), *columns])


def _scales(block: Recording) -> list[tuple[float, float]]:
    return [(channel.step or 1.0, 0.0) for channel in block.channels]


def _write_at(file: BinaryIO, place: int, octets: bytes) -> None:
    file.seek(place)
    file.write(octets)
    file.flush()
