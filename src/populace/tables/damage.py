"""Reading through other people's libraries, which each report a damaged file in their own ways."""

import contextlib
import lzma
import os
import struct
import threading
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from populace.errors import InputError

_FAILURES = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error),
    *(EOFError, OSError, OverflowError, RuntimeError, ValueError),
    pl.exceptions.PolarsError,
)
_muting = threading.RLock()


@contextlib.contextmanager
def refused_as(refusal: InputError, *more: type[BaseException]) -> Iterator[None]:
    """Raise `refusal` for what zipfile and polars raise on damage, and for these errors too."""
    try:
        with _muted():
            yield
    except InputError:
        raise
    except BaseException as error:
        # Each library that is written in Rust has a class of its own for a panic.
        if not isinstance(error, (*_FAILURES, *more)) and type(error).__name__ != "PanicException":
            raise
        raise refusal from error


@contextlib.contextmanager
def _muted() -> Iterator[None]:
    """Rust prints a panic even if it is caught, and its readers print complaints of their own."""
    with _muting, contextlib.ExitStack() as undo:
        with contextlib.suppress(OSError):  # A program with a window has no standard error.
            saved = os.dup(2)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 2)
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), 2)
        yield
