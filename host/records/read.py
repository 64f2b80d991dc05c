"""Reading a recording, in the format that the file's suffix or its first bytes show."""

import hashlib
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from ...spec.errors import Refusal
from .capture.packets import is_capture
from .comtrade.read import partner, read_pair, read_single_file
from .csv.read import read_csv
from .limits import check_is_file, checked_size
from .pscad import pscad_files, read_pscad, run_name
from .recording import ReadOptions, Recording
from .sel.read import is_event_report, read_event_report
from .uneven import evenly_sampled
from .zipped import member_digest, read_zipped, split_member

PAIR_SUFFIXES = (".cfg", ".dat", ".hdr", ".inf")
RECORD_HELP = "a COMTRADE, CSV, SEL .cev, PSCAD .out, pcap or zip file"
_OPENING_BYTES = 4096


def source_files(path: Path) -> tuple[Path, ...]:
    """The files that hold the record which this path names, the configuration first."""
    if zipped := split_member(path):
        return (zipped[0],)
    if files := pscad_files(path):
        return files
    if path.suffix.lower() in PAIR_SUFFIXES and path.is_file():
        return tuple(filter(None, (partner(path, ".cfg"), partner(path, ".dat")))) or (path,)
    return (path,)


def source_digest(path: Path) -> bytes:
    """Changes with the record's bytes. A file that is absent, empty or too large is refused."""
    if zipped := split_member(path):
        return member_digest(*zipped)
    digests = []
    for source in source_files(path):
        checked_size(source)
        with source.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").digest())
    return b"".join(digests)


def read_recording(path: str | PathLike[str], options: ReadOptions | None = None) -> Recording:
    path, read = Path(path), partial(_read_file, options=options or ReadOptions())
    try:
        zipped = split_member(path)
        recording = read_zipped(*zipped, read) if zipped else read(path)
    except OSError as error:
        raise Refusal(f"{error.filename or path}: {error.strerror or error}") from None
    except MemoryError:
        raise Refusal(f"{path}: there is not enough memory to read it") from None
    if len(backwards := np.flatnonzero(recording.time[1:] < recording.time[:-1])):
        return _warned(
            recording, f"time runs backwards after sample {backwards[0] + 1:,}; the rows were kept in the file's order"
        )
    return recording


def _read_file(path: Path, options: ReadOptions) -> Recording:
    check_is_file(path)
    if files := pscad_files(path):
        return evenly_sampled(read_pscad(files, options))
    if path.suffix.lower() in PAIR_SUFFIXES:
        return read_pair(path, options)
    if path.suffix.lower() == ".cff":
        return read_single_file(path, options)
    with path.open("rb") as file:
        opening = file.read(_OPENING_BYTES)
    if is_capture(path, opening):
        from .capture.read import read_capture

        return read_capture(path, options)
    if is_event_report(path, opening):
        return read_event_report(path, options)
    recording = evenly_sampled(read_csv(path, options))
    if run := run_name(path.name):
        return _warned(recording, f"if PSCAD wrote this, its names and units are in {run}.inf, which is missing")
    return recording


def _warned(recording: Recording, warning: str) -> Recording:
    return replace(recording, warnings=(*recording.warnings, warning))
