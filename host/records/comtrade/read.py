"""A COMTRADE pair (.cfg and .dat) or single file (.cff) as a recording."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from ....spec.errors import Refusal
from ..columns import Columns
from ..encoding import OPENING_BYTES, find_encoding
from ..limits import MAX_CONFIG_BYTES, check_shape, checked_size
from ..recording import Channel, ReadOptions, Recording, StatusChannel
from ..text import decode, read_small_text
from .ascii import ascii_rows
from .binary import binary_rows
from .config import Analog, Config, parse_config
from .scaling import Scaling
from .time import sample_times

_SECTION = re.compile(
    r"--\W{0,4}file\W{1,2}type[^\w\n]{1,4}(CFG|INF|HDR|DAT)([^\r\n]{0,60})(?:\r{0,2}\n|\r)", re.I | re.A
)
MAX_CFF_PREAMBLE = 16 << 20


def partner(path: Path, suffix: str) -> Path | None:
    """The file beside this one with the same stem and the given suffix, in any letter case."""
    if path.suffix.lower() == suffix:
        return path
    for spelling in (suffix.upper(), suffix) if path.suffix.isupper() else (suffix, suffix.upper()):
        if path.with_suffix(spelling).is_file():
            return path.with_suffix(spelling)
    wanted = (path.stem + suffix).casefold()
    return next((other for other in sorted(path.parent.iterdir()) if other.name.casefold() == wanted), None)


def read_pair(path: Path, options: ReadOptions) -> Recording:
    config_path, data_path = partner(path, ".cfg"), partner(path, ".dat")
    if config_path is None or data_path is None:
        absent = path.with_suffix(".cfg" if config_path is None else ".dat")
        raise Refusal(f"{path}: a COMTRADE record is a .cfg and a .dat file, and {absent.name} is missing")
    text, encoding, warnings = read_small_text(config_path, options.encoding)
    config = parse_config(text, config_path)
    config.warnings += warnings
    return _load(config, (config_path, data_path), 0, checked_size(data_path), encoding, options)


def read_single_file(path: Path, options: ReadOptions) -> Recording:
    size = checked_size(path)
    for length in (1 << 16, MAX_CFF_PREAMBLE):
        with path.open("rb") as file:
            head = file.read(min(length, size))
        # Latin-1 keeps every byte in its place, whatever the text's own encoding is.
        wide = find_encoding(head[:OPENING_BYTES], path)[0].startswith("utf-16")
        carrier = ("utf-16-be" if head[0] in (0, 0xFE) else "utf-16-le") if wide else "latin-1"
        preamble = head.decode(carrier, "replace")
        marks = _marks_up_to_data(preamble)
        if marks:
            break
    if len(marks) < 2 or marks[0][1].upper() != "CFG":
        raise Refusal(f"{path}: a .cff file needs a '--- file type: CFG ---' line, and later one for DAT")
    text = preamble[marks[0].end() : marks[1].start()]
    if len(text) > MAX_CONFIG_BYTES:
        raise Refusal(f"{path}: the configuration is over the limit of {MAX_CONFIG_BYTES:,} bytes")
    text, encoding, warnings = decode(text.encode(carrier), path, carrier if wide else options.encoding)
    config = parse_config("\n" + text, path)
    config.warnings += warnings
    origin = len(preamble[: marks[-1].end()].encode(carrier))
    stated = re.search(r": *([1-9][0-9]*)", marks[-1][2])
    return _load(config, (path,), origin, min(size - origin, int(stated[1]) if stated else size), encoding, options)


def _marks_up_to_data(preamble: str) -> list[re.Match[str]]:
    marks = []
    for mark in islice(_SECTION.finditer(preamble), 100):
        marks.append(mark)
        if mark[1].upper() == "DAT":
            return marks
    return []


def _load(
    config: Config, files: tuple[Path, ...], origin: int, size: int, encoding: str, options: ReadOptions
) -> Recording:
    path, analog_count, status_count = files[-1], len(config.analog), len(config.status)
    expected = min(config.samples, size // (2 + analog_count + status_count // 8))  # the header may lie
    numbers, stamps, analog = Columns(1, expected), Columns(1, expected), Columns(analog_count, expected)
    status = Columns(status_count, expected, np.bool_)
    scaling = Scaling(config)
    with path.open("rb") as file:
        file.seek(origin)
        ascii_data = config.data_format == "ASCII"
        for rows in ascii_rows(file, config, path) if ascii_data else binary_rows(file, size, config, path):
            check_shape(path, numbers.rows + len(rows.numbers), analog_count)
            numbers.extend(rows.numbers[:, None])
            stamps.extend(rows.stamps[:, None])
            with np.errstate(invalid="ignore", over="ignore"):
                scaling.apply(analog.extend(rows.analog), floating=rows.analog.dtype.kind == "f")
            status.extend(rows.status)
    if numbers.rows == 0:
        raise Refusal(f"{path}: there is not one whole sample in it")
    if numbers.rows < config.samples:
        config.warnings.append(f"the data holds only {numbers.rows:,} of the {config.samples:,} samples declared")
    elif numbers.rows > config.samples > 0:
        config.warnings.append(f"the data holds {numbers.rows:,} samples, not {config.samples:,}; all were read")
    time, pauses = sample_times(numbers.filled[0], stamps.filled[0], config, options.rate, files[0])
    return Recording(
        time,
        tuple(_channel(spec, values, scaling.whole) for spec, values in zip(config.analog, analog.filled, strict=True)),
        tuple(StatusChannel(name, values) for name, values in zip(config.status, status.filled, strict=True)),
        frequency=config.frequency,
        station=config.station,
        device=config.device,
        start=config.start,
        trigger=config.trigger,
        pauses=pauses,
        files=files,
        format=f"COMTRADE {config.year} {config.data_format}",
        encoding=encoding,
        warnings=tuple(config.warnings),
    )


def _channel(spec: Analog, values: np.ndarray, whole: bool) -> Channel:
    limits = [abs(end * spec.scale + spec.offset) for end in (spec.low, spec.high) if end is not None]
    return Channel(
        spec.name,
        values,
        spec.unit,
        spec.primary,
        spec.secondary,
        spec.side,
        spec.phase,
        spec.circuit,
        step=spec.scale if whole and spec.scale else None,
        offset=spec.offset,
        limit=max(limits, default=None),
        skew=spec.skew,
    )
