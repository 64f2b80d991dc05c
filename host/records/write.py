"""Writing a recording in the format that the file's suffix names."""

from os import PathLike
from pathlib import Path

from ...spec.errors import Refusal
from ..output import Outputs, within
from .capture.packets import SUFFIXES as CAPTURE_SUFFIXES
from .comtrade.write import comtrade_files, write_comtrade
from .csv.write import write_csv
from .recording import Recording


def target_files(path: Path) -> tuple[Path, ...]:
    """The files that a recording of this name is written to."""
    if path.suffix.lower() in (".csv", *CAPTURE_SUFFIXES):
        return (path,)
    if path.suffix.lower() in (".cfg", ".dat", ".cff"):
        return comtrade_files(path)
    raise Refusal(f"{path}: the name must end in .csv, .cfg, .cff, .pcap or .pcapng, to say which format to write")


def write_recording(
    path: str | PathLike[str],
    recording: Recording,
    outputs: Outputs | None = None,
    *,
    data_format: str | None = None,
    units: bool = False,
) -> None:
    """`data_format` is for COMTRADE; `units` puts them in a CSV header."""
    path = Path(path)
    with within(outputs, recording.files) as files:
        for target in target_files(path):
            files.check(target)
        if path.suffix.lower() == ".csv":
            write_csv(path, recording, files, units)
        elif path.suffix.lower() in CAPTURE_SUFFIXES:
            from ..publish.streams import publish_recording  # it takes an analysis to know the sets and their ratios

            publish_recording(path, recording, files)
        else:
            write_comtrade(path, recording, files, data_format)
