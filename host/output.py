"""Output files that appear whole or not at all, and never in place of an input."""

import errno
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType
from typing import Self

from ..spec.errors import Refusal

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def identity(path: Path) -> tuple[int, int] | None:
    """What two names of one file share, whatever links or letter case lead to it; None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


class Outputs:
    """A set of files written under temporary names, and renamed in the order asked when the block ends well."""

    def __init__(self, inputs: Iterable[Path] = ()) -> None:
        self._inputs = {identity(Path(path)) for path in inputs} - {None}
        self._pending: dict[Path, Path] = {}

    def check(self, target: Path) -> None:
        if identity(target) in self._inputs:
            raise Refusal(f"{target}: writing it would overwrite an input; choose another name or folder")
        if target.exists() and not target.is_file():
            raise Refusal(f"{target}: cannot be written, because it exists and is not an ordinary file")

    def path(self, target: Path) -> Path:
        """An empty file to fill, which becomes `target`. It has the same suffix."""
        target = Path(target)
        self.check(target)
        if target in self._pending:
            raise Refusal(f"{target}: two outputs have this name")
        temporary = target.with_name(f".ctsat-{secrets.token_hex(6)}{target.suffix}")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            temporary.touch(exist_ok=False)
        except (FileExistsError, NotADirectoryError):
            raise Refusal(f"{target}: cannot be written, because {target.parent} is not a folder") from None
        except OSError as error:
            raise Refusal(f"{target}: cannot be written: {error.strerror}") from None
        self._pending[target] = temporary
        return temporary

    def write_bytes(self, target: Path, data: bytes) -> None:
        self.path(target).write_bytes(data)

    def write_text(self, target: Path, text: str) -> None:
        self.write_bytes(target, text.encode("utf-8", "replace"))

    def sizes(self) -> dict[Path, int]:
        """Each target so far, with the bytes written for it."""
        return {target: temporary.stat().st_size for target, temporary in self._pending.items()}

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if kind is None:
                for target, temporary in self._pending.items():
                    temporary.replace(target)
        finally:
            for temporary in self._pending.values():
                temporary.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.errno in _NO_ROOM and self._pending:  # such an error names no file
            raise Refusal(f"{list(self._pending)[-1]}: cannot be written: {error.strerror}") from None


def check_writable(targets: Iterable[Path]) -> None:
    """Refuse now, before work that is long or cannot be done again."""
    trial = Outputs()
    for target in targets:
        trial.path(target).unlink()


@contextmanager
def within(outputs: Outputs | None, inputs: Iterable[Path] = ()) -> Iterator[Outputs]:
    """The caller's set of outputs, or else a new one that ends with this block."""
    if outputs is not None:
        yield outputs
    else:
        with Outputs(inputs) as own:
            yield own
