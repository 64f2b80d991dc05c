"""The largest files that are read. Each limit is far above what recorders write."""

from pathlib import Path

from ...spec.errors import Refusal

MAX_FILE_BYTES = 4 << 30
MAX_CONFIG_BYTES = 4 << 20  # a COMTRADE configuration, a CT file or an excitation curve
MAX_EVENT_REPORT_BYTES = 32 << 20
MAX_LINE_CHARACTERS = 1 << 20
MAX_ANALOG_CHANNELS = 4096
MAX_STATUS_CHANNELS = 16384
MAX_SAMPLES = 100_000_000
MAX_VALUES = 400_000_000  # samples times analog channels
MAX_STRETCHES = 10_000
MAX_STREAMS = 10_000  # in a capture, where each damaged name makes one
MAX_ZIP_MEMBERS = 10_000
MIN_RATE, MAX_RATE = 1e-6, 1e12
MAX_MAGNITUDE = 1e30  # of a value or a time; squares of anything larger overflow


def check_is_file(path: Path) -> None:
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "is not an ordinary file" if path.exists() else "no such file"
        raise Refusal(f"{path}: {cause}")


def checked_size(path: Path, limit: int = MAX_FILE_BYTES) -> int:
    """The size of an ordinary, non-empty file within the limit."""
    check_is_file(path)
    size = path.stat().st_size
    if size == 0:
        raise Refusal(f"{path}: the file is empty")
    if size > limit:
        raise Refusal(f"{path}: {size:,} bytes is over the limit of {limit:,}")
    return size


def check_rate(rate: float) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise Refusal(f"the rate must be a positive number of samples per second, not {rate}")


def check_shape(path: Path, samples: int, analog: int, status: int = 0) -> None:
    for count, limit, what in (
        (analog, MAX_ANALOG_CHANNELS, "analog channels"),
        (status, MAX_STATUS_CHANNELS, "status channels"),
        (samples, MAX_SAMPLES, "samples"),
        (samples * analog, MAX_VALUES, "values (samples times channels)"),
    ):
        if count > limit:
            raise Refusal(f"{path}: {count:,} {what} is over the limit of {limit:,}")
