"""Reading through other people's libraries, which each report a damaged file in their own ways."""

import contextlib
import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator

import polars as pl

from populace.errors import InputError

_FAILURES = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error),
    *(EOFError, OSError, OverflowError, RuntimeError, ValueError),
    pl.exceptions.PolarsError,
)


@contextlib.contextmanager
def refused_as(refusal: InputError, *more: type[BaseException]) -> Iterator[None]:
    """Raise `refusal` for what zipfile and polars raise on damage, and for these errors too.

    Rust prints a panic even if it is caught. That is left alone: standard error is the program's.
    """
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # Each library that is written in Rust has a class of its own for a panic.
        if not isinstance(error, (*_FAILURES, *more)) and type(error).__name__ != "PanicException":
            raise
        raise refusal from error
