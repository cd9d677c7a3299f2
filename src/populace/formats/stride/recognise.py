"""Telling Stride's files from each other, and from all others."""

import contextlib
import gzip
import re
import zipfile
from pathlib import Path

from populace.formats.stride.geogrid_files import FORMAT_OF_SUFFIX, HDF5_SIGNATURE

_MARKS = {
    "run": r"<run[\s>]",
    "geogrid": r"""\A\s*\{\s*"(locations|persons)"\s*:""",
    "household_file": r"households_list|hh.?age.?1\b",
    "population": r"(?m)^(?=.*household.?id)(?=.*work.?id)",
    "cities_file": r"(?m)^(?=.*\bid\b)(?=.*\bprovince\b)(?=.*\bpopulation\b)(?=.*\blatitude\b)",
    "commuting_file": r"id[_ ]\d+\W+id[_ ]\d+|city.?depart",
    "workplace_file": r"size.?min",
    "major_cities_file": r"""\A\s*"?id"?\s*[\r\n]""",
}


def kind_of(path: Path) -> str | None:
    """Which of Stride's files this is, by its beginning. None if it is none of them."""
    start = b""
    with contextlib.suppress(Exception):  # Whoever reads the file next will say what is wrong.
        start = _beginning(path)
    named = FORMAT_OF_SUFFIX.get(path.suffix.lower())
    if start.startswith(HDF5_SIGNATURE) or named in ("protobuf", "hdf5"):
        return "geogrid"
    text = start.replace(b"\0", b"").decode("ascii", errors="ignore")
    kinds = (kind for kind, mark in _MARKS.items() if re.search(mark, text, re.IGNORECASE))
    return next(kinds, None)


def _beginning(path: Path, size: int = 2000) -> bytes:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            first = next(member for member in archive.infolist() if not member.is_dir())
            with archive.open(first) as packed:
                return packed.read(size)
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        return file.read(size)
