"""From a file to its bytes, and from bytes to text with plain line ends."""

import codecs
import gzip
import os
import re
import zlib
from pathlib import Path

from populace.errors import InputError
from populace.tables import limits
from populace.tables.storage.code_pages import REMEDY, code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def path_text(path: Path) -> str:
    """A path as a column can hold it. A file's name need not be valid Unicode."""
    return os.fsencode(path).decode(errors="replace")


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    if not path.is_file():
        cause = "this is not a file" if path.exists() else "there is no such file"
        raise InputError(cause, "Check the path.", file=path)
    try:
        limits.check_bytes(path.stat().st_size, path)
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            # Measured before it is kept, so that refusing a huge file takes no memory.
            with gzip.open(path) as packed:
                limits.check_bytes(packed.seek(limits.MAX_BYTES + 1), path)
            content = gzip.decompress(content)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(
            "this gzip file is damaged or cut short", "Download or pack it again.", file=path
        ) from error
    except OSError as error:
        raise InputError(
            f"this cannot be read ({error.strerror})", "Check its permissions.", file=path
        ) from error
    return content


def read_text(path: Path) -> str:
    """For JSON and XML, whose code page nobody can state."""
    return decode(read_bytes(path), path)[0]


def check_encoding(name: str) -> str:
    try:
        b"table".decode(name, errors="ignore")
    except (LookupError, ValueError) as error:
        raise InputError(
            f"{name!r} is not an encoding", 'Name one such as "cp1250" or "latin-1".'
        ) from error
    return name


def decode(content: bytes, path: Path, *, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding was a guess.

    A stated `encoding` applies only to files that are not Unicode, so one folder can hold both.
    """
    notes = []
    chosen = _unicode_encoding(content) or encoding
    if chosen is None:
        chosen, certain = code_page(content, path)
        if not certain:
            notes.append(f"{path} was read as {chosen}, which is a guess. {REMEDY}")
    try:
        text = content.decode(chosen)
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"this is not valid {chosen} text", REMEDY, file=path, place=f"row {row}"
        ) from error
    if "\0" in text:
        raise InputError(
            "this is not text, a workbook or Parquet", "Save the table as CSV.", file=path
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a"), notes


def _unicode_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    start = content[:2000]
    for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return name
    try:
        content.decode()
    except UnicodeDecodeError:
        # Accented letters in UTF-8 beside other bytes are two files joined, not a code page.
        return "utf-8" if re.search(rb"[a-z]\xc3[\x9f-\xbc][a-z]", content) else None
    return "utf-8"
