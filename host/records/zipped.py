"""Records in a zip file. One of several is named as if the zip were a folder: x.zip/bay 1/fault.cfg."""

import hashlib
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from pathlib import Path, PurePosixPath

from ...spec.errors import Refusal
from ..output import identity
from .limits import MAX_CONFIG_BYTES, MAX_FILE_BYTES, MAX_ZIP_MEMBERS, checked_size
from .pscad import parts_among, run_name
from .recording import RECORD_SUFFIXES, Recording
from .text import printable

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, OverflowError, OSError)
_ENCRYPTED = 1
_MOST_LISTED = 8
_LARGEST_REOPENED = 1 << 20  # bytes


@dataclass(frozen=True)
class Contents:
    records: dict[str, list[zipfile.ZipInfo]]  # the members of each, by the name of its first
    owners: dict[str, str]  # for each member's name, its record's
    others: list[str]  # members of no record


def split_member(path: Path) -> tuple[Path, str] | None:
    """The zip file that this path is or leads into, and the rest of the path."""
    for each in (path, *path.parents) if ".zip" in str(path).lower() else ():
        if each.suffix.lower() == ".zip" and identity(each) and each.is_file():
            return each, "/".join(path.parts[len(each.parts) :])
    return None


def contents(archive: Path) -> Contents:
    checked_size(archive)
    with _opened(archive) as (_, found):
        return found


def member_digest(archive: Path, member: str) -> bytes:
    """From the sizes and checksums that the zip states, so that it is not read through once for each record."""
    found = contents(archive)
    members = found.records[_chosen(archive, member, found)]
    return hashlib.sha256(ascii([(each.filename, each.file_size, each.CRC) for each in members]).encode()).digest()


def read_zipped(archive: Path, member: str, read: Callable[[Path], Recording]) -> Recording:
    checked_size(archive)
    with tempfile.TemporaryDirectory(prefix="ctsat-") as scratch:
        with _opened(archive) as (file, found):
            name = _chosen(archive, member, found)
            _check_sizes(archive, found.records[name])
            for each in found.records[name]:
                with file.open(each) as packed, Path(scratch, _name(each).name).open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)  # zipfile stops at the stated size, and checks the CRC
        try:
            recording = read(Path(scratch, PurePosixPath(name).name))
        except Refusal as refusal:
            raise Refusal(str(refusal).replace(scratch, str((archive / name).parent))) from None
    warnings = recording.warnings
    if found.others and not member:
        warnings += (f"other files in the zip were not read: {_listed(found.others)}",)
    return replace(recording, files=(archive,), member=member and name, warnings=warnings)


@contextmanager
def _opened(archive: Path) -> Iterator[tuple[zipfile.ZipFile, Contents]]:
    try:
        status = archive.stat()
        if status.st_size > _LARGEST_REOPENED:
            yield _kept_open(archive, status.st_ino, status.st_size, status.st_mtime_ns)
            return
        with zipfile.ZipFile(archive) as file:
            yield file, _sorted_out(archive, file.infolist())
    except Refusal:
        raise
    except NotImplementedError as error:
        raise Refusal(f"{archive}: it cannot be unpacked here ({error}); unpack it first") from None
    except _DAMAGE as error:
        raise Refusal(f"{archive}: it cannot be unpacked: {printable(str(error)) or 'it is cut short'}") from None


@lru_cache(maxsize=1)
def _kept_open(archive: Path, *state: int) -> tuple[zipfile.ZipFile, Contents]:
    """Listed afresh for each of its records, a zip file of thousands would take time by the square."""
    file = zipfile.ZipFile(archive)
    return file, _sorted_out(archive, file.infolist())


def _name(member: zipfile.ZipInfo) -> PurePosixPath:
    """Without anything that leads out of the zip."""
    return PurePosixPath(*(part for part in member.filename.replace("\\", "/").split("/") if part.strip(".")))


def _sorted_out(archive: Path, members: list[zipfile.ZipInfo]) -> Contents:
    if len(members) > MAX_ZIP_MEMBERS:
        raise Refusal(f"{archive}: {len(members):,} files is over the limit of {MAX_ZIP_MEMBERS:,}; unpack it first")
    files: dict[str, zipfile.ZipInfo] = {}
    for member in members:
        parts = _name(member).parts
        hidden = any(part.startswith((".", "__MACOSX")) for part in parts)
        if not parts or hidden or member.filename.endswith(("/", "\\")):
            continue
        if files.setdefault("/".join(parts), member) is not member:
            raise Refusal(f"{archive}: it holds two files named {printable('/'.join(parts))}")
    groups = list(_records(sorted(files))) or [list(files)] * (len(files) == 1)
    owners = {name: group[0] for group in groups for name in group}
    records = {group[0]: [files[name] for name in group] for group in groups}
    return Contents(records, owners, [name for name in files if name not in owners])


def _records(names: list[str]) -> Iterator[list[str]]:
    """The names that make up each record, the leading one first."""
    by_stem: dict[str, list[str]] = defaultdict(list)
    for name in names:
        by_stem[(run_name(name) or name.rpartition(".")[0]).casefold()].append(name)
    for stem, group in by_stem.items():
        pair, notes = _ending(group, ".cfg") + _ending(group, ".dat"), _ending(group, ".inf")
        if pair:
            yield pair + notes + _ending(group, ".hdr")
        if parts := parts_among(group, stem):
            yield parts + notes
        yield from ([name] for name in _ending(group, *RECORD_SUFFIXES) if name not in pair)


def _ending(names: list[str], *suffixes: str) -> list[str]:
    return [name for name in names if name.lower().endswith(suffixes)]


def _chosen(archive: Path, member: str, found: Contents) -> str:
    if member in found.owners:
        return found.owners[member]
    if not found.records:
        raise Refusal(f"{archive}: there is no recording in it, only {_listed(found.others) or 'folders or nothing'}")
    if member:
        raise Refusal(f"{archive / member}: there is no such record in the zip, which has {_listed(found.records)}")
    if len(found.records) > 1:
        example = printable(str(archive / next(iter(found.records))))
        raise Refusal(f"{archive}: it holds {len(found.records):,} records; name one, as in {example}")
    return next(iter(found.records))


def _check_sizes(archive: Path, members: list[zipfile.ZipInfo]) -> None:
    room = MAX_FILE_BYTES
    for member in members:
        name = _name(member)
        limit = min(room, MAX_CONFIG_BYTES) if name.suffix.lower() == ".cfg" else room
        if member.flag_bits & _ENCRYPTED:
            raise Refusal(f"{archive}: {printable(str(name))} needs a password; unpack it first")
        if member.file_size > limit:
            raise Refusal(f"{archive / name}: {member.file_size:,} bytes unpacked is over the limit of {limit:,}")
        room -= member.file_size


def _listed(names: Collection[str]) -> str:
    return printable(", ".join(islice(names, _MOST_LISTED))) + ", ..." * (len(names) > _MOST_LISTED)
