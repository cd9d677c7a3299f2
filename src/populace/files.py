"""Writing files and folders whole or not at all.

Everything is written under a hidden name beside its destination, flushed to disk and renamed.
"""

import contextlib
import ctypes
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from populace.errors import InputError

_CURRENT_DIRECTORY = -100  # AT_FDCWD on Linux
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_destination(path: Path, *, overwrite: bool) -> None:
    """Refuse a destination that is taken or cannot be written. An empty folder is not taken."""
    try:
        taken = path.exists() and (not path.is_dir() or any(path.iterdir()))
        parent = next(folder for folder in path.resolve().parents if folder.exists())
    except (OSError, StopIteration) as error:
        raise InputError("this path cannot be used", "Choose another.", file=path) from error
    if taken and not overwrite:
        raise InputError(
            "this already exists", "Choose another --out, or add --overwrite.", file=path
        )
    if not parent.is_dir() or not os.access(parent, os.W_OK | os.X_OK):
        raise InputError(
            f"{parent} is not a folder that you can write to", "Choose another --out.", file=path
        )


@contextlib.contextmanager
def whole_file(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a path to write to, which becomes `path` if the block succeeds."""
    if path.is_dir():
        raise InputError("this is a folder", "Name a file instead.", file=path)
    with _draft(path, overwrite=overwrite) as draft:
        yield draft
        _flush(draft)
        check_destination(path, overwrite=overwrite)
        draft.replace(path.resolve())


@contextlib.contextmanager
def whole_folder(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield an empty folder to fill, which takes the place of `path` if the block succeeds."""
    check_folder_destination(path, overwrite=overwrite)
    with _draft(path, overwrite=overwrite) as draft:
        draft.mkdir()
        yield draft
        for file in draft.rglob("*"):
            if file.is_file():
                _flush(file)
        check_destination(path, overwrite=overwrite)
        _put_in_place(draft, path.resolve())


def check_folder_destination(path: Path, *, overwrite: bool) -> None:
    check_destination(path, overwrite=overwrite)
    if path.exists() and not path.is_dir():
        raise InputError("this is a file", "Name a folder instead.", file=path)
    if Path.cwd().is_relative_to(path.resolve()):
        raise InputError(
            "the output would replace the folder that you are in",
            "Name a folder inside it instead.",
            file=path,
        )


@contextlib.contextmanager
def _draft(path: Path, *, overwrite: bool) -> Iterator[Path]:
    check_destination(path, overwrite=overwrite)
    parent = path.resolve().parent
    parent.mkdir(parents=True, exist_ok=True)
    holder = Path(tempfile.mkdtemp(prefix=".populace-draft-", dir=parent))
    try:
        yield holder / path.resolve().name
    finally:
        shutil.rmtree(holder, ignore_errors=True)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _put_in_place(draft: Path, path: Path) -> None:
    if not path.exists():
        draft.rename(path)
    elif not _exchange(draft, path):
        # A kill between the two renames leaves the earlier folder whole, under this name.
        earlier = path.with_name(f"{path.name}.earlier-{os.getpid()}")
        try:
            path.rename(earlier)
            draft.rename(path)
        finally:
            if not path.exists():
                earlier.rename(path)
        shutil.rmtree(earlier, ignore_errors=True)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform == "win32":
        return False
    library = ctypes.CDLL(None)
    one, other = os.fsencode(first), os.fsencode(second)
    if hasattr(library, "renameat2"):
        return not library.renameat2(_CURRENT_DIRECTORY, one, _CURRENT_DIRECTORY, other, _EXCHANGE)
    if hasattr(library, "renamex_np"):
        return not library.renamex_np(one, other, _EXCHANGE)
    return False
