"""Writing under a hidden name beside the destination, flushing to disk and renaming."""

import contextlib
import hashlib
import os
import shutil
import stat
import tempfile
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from populace.errors import InputError

PREFIX = ".populace-draft-"
ANOTHER = "Choose another --out."


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_destination(path: Path, *, overwrite: bool, inputs: Collection[Path] = ()) -> None:
    """Refuse at once what `whole_file` would refuse after the work."""
    taken = is_taken(path)
    if path.exists() and not path.is_file():
        cause = "this is a folder" if path.is_dir() else "this is not an ordinary file"
        raise InputError(cause, "Name a file instead.", file=path)
    if taken:
        check_replaceable([path], inputs)
    check_place(path, taken=taken and not overwrite)


@contextlib.contextmanager
def whole_file(
    path: Path, *, overwrite: bool = False, inputs: Collection[Path] = ()
) -> Iterator[Path]:
    """Yield a path to write to, which becomes `path` if the block succeeds."""
    check_destination(path, overwrite=overwrite, inputs=inputs)
    with draft_of(path) as draft:
        yield draft
        flush(draft)
        check_destination(path, overwrite=overwrite, inputs=inputs)
        draft.replace(path.resolve())


def is_taken(path: Path) -> bool:
    """An empty folder is not."""
    try:
        path.resolve()
        return path.exists() and (not path.is_dir() or any(path.iterdir()))
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError("this path cannot be used", "Choose another.", file=path) from error


def check_place(path: Path, *, taken: bool) -> None:
    if taken:
        raise InputError(
            "this already exists", "Choose another --out, or add --overwrite.", file=path
        )
    parent = next((up for up in path.resolve().parents if os.access(up, os.F_OK)), path)
    if not parent.is_dir() or not os.access(parent, os.W_OK | os.X_OK):
        raise InputError(f"{parent} is not a folder that you can write to", ANOTHER, file=path)


def check_replaceable(paths: Iterable[Path], inputs: Collection[Path]) -> None:
    read = {_identity(path) for path in inputs} - {None}
    for path in paths:
        if _identity(path) in read:
            raise InputError(
                "this is an input, and the output would replace it", ANOTHER, file=path
            )
        # A rename would get round the permissions, and so would root.
        if not os.access(path, os.W_OK) or not path.stat().st_mode & stat.S_IWUSR:
            remedy = "Choose another --out, or allow writing to it."
            raise InputError("this is write-protected", remedy, file=path)


@contextlib.contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    parent = path.resolve().parent
    parent.mkdir(parents=True, exist_ok=True)
    holder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent))
    try:
        yield holder / path.resolve().name
    finally:
        shutil.rmtree(holder, ignore_errors=True)


def flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _identity(path: Path) -> object:
    """The same by whatever link or spelling a file is reached."""
    try:
        found = path.stat()
    except (OSError, ValueError):
        return None
    return (found.st_dev, found.st_ino) if found.st_ino else path.resolve()
