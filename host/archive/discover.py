"""Which records the command line names, and what their outputs are called."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...spec.errors import Refusal
from ..output import identity
from ..records.read import source_files
from ..results import document

SUMMARY_NAME = "ctsat-summary"
RECORD_SUFFIXES = (".cfg", ".dat", ".cff", ".csv")


def find_records(paths: Sequence[Path], out: Path) -> list[Path]:
    """Each record once, by its configuration or only file. Folders are searched to any depth."""
    records: dict[object, Path] = {}
    for path in paths:
        found = list(_walk(path, out)) if path.is_dir() else [path]
        if not found:
            raise Refusal(f"{path}: there is no .cfg, .cff or .csv file in this folder")
        for each in found:
            first = source_files(each)[0]
            records.setdefault((identity(first) or first, first.name), first)
    # `ctsat simulate` writes x.truth.csv beside the recording x; it is no recording of its own.
    beside = {record.parent / f"{record.stem}.truth.csv" for record in records.values()}
    return [record for record in records.values() if record not in beside]


def _walk(folder: Path, out: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        if error.filename == str(folder):
            raise error
        unreadable.append(Path(error.filename))

    unreadable: list[Path] = []
    results = identity(out)
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if name[0] != "." and identity(Path(parent, name)) != results)
        for name in sorted(names):
            path = Path(parent, name)
            if path.suffix.lower() in RECORD_SUFFIXES and name[0] != "." and not is_result(path):
                yield path
    yield from unreadable  # each is then reported as a record that failed


def is_result(path: Path) -> bool:
    """Whether an earlier run wrote this file."""
    if path.name == f"{SUMMARY_NAME}.csv":
        return True
    earlier = document.load(path.with_suffix(".json"))
    return earlier is not None and (path.suffix == ".json" or path.name in earlier["outputs"])


def output_names(records: Sequence[Path], out: Path) -> list[str]:
    """A record's stem, unless another record has it too, in this run or in `out` from an earlier one."""
    sources = [record.resolve() for record in records]
    choices = [_choices(record, source) for record, source in zip(records, sources, strict=True)]
    wanted = Counter(name.casefold() for names in choices for name in set(names))
    taken = {SUMMARY_NAME}
    chosen = []
    for source, names in zip(sources, choices, strict=True):
        owners = {name: _owner(out / f"{name}.json") for name in names[:1]}
        if owners[names[0]] != source:
            owners = {name: _owner(out / f"{name}.json") for name in names}
        own = [name for name, owner in owners.items() if owner == source]
        free = [name for name, owner in owners.items() if owner is None and wanted[name.casefold()] == 1]
        chosen.append(next((name for name in own + free if name.casefold() not in taken), names[-1]))
        taken.add(chosen[-1].casefold())
    return chosen


def _choices(record: Path, source: Path) -> list[str]:
    stem = record.stem
    digest = hashlib.sha256(os.fsencode(source) + os.fsencode(record.name)).hexdigest()[:8]
    return [stem, f"{stem}-{source.parent.name[:40]}", f"{stem}-{record.suffix[1:].lower()}", f"{stem}-{digest}"]


def _owner(result: Path) -> Path | None:
    """The record that an earlier result came from, if that record is still there."""
    earlier = document.load(result)
    return Path(earlier["source"]) if earlier and identity(Path(earlier["source"])) else None
