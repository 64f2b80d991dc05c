"""Which records the command line names, and what their outputs are called."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...spec.errors import Refusal
from ..output import identity
from ..records.pscad import run_name
from ..records.read import source_files
from ..records.recording import RECORD_SUFFIXES
from ..records.zipped import contents, split_member
from ..results import document

SUMMARY_NAME = "ctsat-summary"
_COMPANIONS = (".hdr", ".inf", ".infx", ".toml")  # a record's notes, and CT files
_MOST_NAMED = 6


@dataclass(frozen=True)
class Found:
    records: list[Path]  # each once, by its configuration or only file
    passed_over: list[Path]  # what else the folders and zip files hold

    @property
    def note(self) -> str:
        if not self.passed_over:
            return ""
        names = ", ".join(map(str, self.passed_over[:_MOST_NAMED]))
        more = f" and {len(self.passed_over) - _MOST_NAMED:,} more" * (len(self.passed_over) > _MOST_NAMED)
        return f"not taken for recordings: {names}{more}; name a file to have it read, or to learn how to export it"


def find_records(paths: Sequence[Path], out: Path) -> list[Path]:
    return survey(paths, out).records


def survey(paths: Sequence[Path], out: Path) -> Found:
    """Folders are searched to any depth, and so are the zip files in them."""
    records: dict[object, Path] = {}
    others: list[Path] = []
    for path in paths:
        files = list(_walk(path, out)) if path.is_dir() else [path]
        found = []
        for file in files:
            inside, rest = _records_in(file, named=file == path)
            found += inside
            others += rest
        if not found:
            seen = Found([], [other for other in others if other.is_relative_to(path)]).note
            cause = f"{path}: there is no .cfg, .cff or .csv file in this folder, nor any other recording"
            raise Refusal(f"{cause}; {seen}" if seen else cause)
        for record in found:
            file, member = split_member(record) or (record, "")
            records.setdefault((identity(file) or file, file.name, member), record)
    # `ctsat simulate` writes x.truth.csv beside the recording x; it is no recording of its own.
    beside = {record.parent / f"{record.stem}.truth.csv" for record in records.values()}
    taken = [record for record in records.values() if record not in beside]
    return Found(taken, [other for other in dict.fromkeys(others) if other not in paths])


def _records_in(file: Path, named: bool) -> tuple[list[Path], list[Path]]:
    """The records that a file is, is part of or holds; and what in it is none."""
    suffix = file.suffix.lower()
    if zipped := split_member(file):
        archive, member = zipped
        try:
            inside = contents(archive)
        except Refusal:
            return [file], []  # it is then reported as a record that failed
        if member:
            return [archive / inside.owners.get(member, member)], []
        if len(inside.records) > 1:
            return [file / name for name in inside.records], [file / name for name in inside.others]
        return ([file], []) if named or any(map(_named_as_record, inside.records)) else ([], [file])
    if named or _named_as_record(file.name) or file.is_dir():
        return [source_files(file)[0]], []
    return [], [] if suffix in _COMPANIONS else [file]


def _named_as_record(name: str) -> bool:
    return name.lower().endswith(RECORD_SUFFIXES) or run_name(name) is not None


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
            if name[0] != "." and not is_result(path):
                yield path
    yield from unreadable  # each is then reported as a record that failed


def is_result(path: Path) -> bool:
    """Whether an earlier run wrote this file."""
    if path.name in (f"{SUMMARY_NAME}.csv", f"{SUMMARY_NAME}.html"):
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
    return Path(earlier["source"]) if earlier and identity(source_files(Path(earlier["source"]))[0]) else None
