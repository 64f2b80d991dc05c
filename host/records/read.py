"""Reading a recording in the format that the file's suffix names."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ...spec.errors import Refusal
from .comtrade.read import partner, read_pair, read_single_file
from .csv.read import read_csv
from .limits import check_is_file
from .recording import ReadOptions, Recording

PAIR_SUFFIXES = (".cfg", ".dat", ".hdr", ".inf")


def source_files(path: Path) -> tuple[Path, ...]:
    """The files that hold the record which this path names, the configuration first."""
    if path.suffix.lower() in PAIR_SUFFIXES and path.is_file():
        return tuple(filter(None, (partner(path, ".cfg"), partner(path, ".dat")))) or (path,)
    return (path,)


def read_recording(path: str | PathLike[str], options: ReadOptions | None = None) -> Recording:
    path, options = Path(path), options or ReadOptions()
    try:
        check_is_file(path)
        if path.suffix.lower() in PAIR_SUFFIXES:
            recording = read_pair(path, options)
        elif path.suffix.lower() == ".cff":
            recording = read_single_file(path, options)
        else:
            recording = read_csv(path, options)
    except OSError as error:
        raise Refusal(f"{error.filename or path}: {error.strerror or error}") from None
    except MemoryError:
        raise Refusal(f"{path}: there is not enough memory to read it") from None
    if len(backwards := np.flatnonzero(recording.time[1:] < recording.time[:-1])):
        warning = f"time runs backwards after sample {backwards[0] + 1:,}; the rows were kept in the file's order"
        return replace(recording, warnings=(*recording.warnings, warning))
    return recording
