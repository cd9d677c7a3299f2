"""Checkpoints and saved states: a ZIP file of JSON, NumPy arrays and Parquet tables.

`tree.json` says what the file is, and holds a tree of plain values in which `{"$": NAME}` stands
for another member. Nothing is pickled. ZIP's checksums expose damage, and `seal.json` repeats them,
which exposes a file that was edited and packed again: compiled code will index with its numbers.

The version covers all that is in the tree: the engine's snapshot, what each module keeps, and an
experiment's answers. Files must open in every later release, so a change to any of these needs a
new `FORMAT_VERSION`, and a conversion of the older trees in `read`.
"""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from populace import files
from populace.errors import InputError, ModuleError
from populace.version import VERSION

CHECKPOINT, STATE = "populace checkpoint", "populace saved state"
FORMAT_VERSION = 1

_TREE, _SEAL = "tree.json", "seal.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)
_CHUNK = 1 << 24
_START = re.compile(rb"PK\x03\x04.{26}(0\.npy|0\.parquet|tree\.json)", re.DOTALL)


class Stored(NamedTuple):
    format: str
    populace: str
    """The version that wrote it."""
    tree: dict[str, Any]


def write(path: Path, format: str, tree: Mapping[str, Any]) -> None:
    with (
        files.whole_file(path, overwrite=True) as draft,
        zipfile.ZipFile(draft, "w") as archive,
    ):

        def stored(value: object) -> object:
            if isinstance(value, np.generic):
                value = np.asarray(value)
            number = len(archive.filelist)
            if isinstance(value, pl.DataFrame):
                value.write_parquet(buffer := io.BytesIO(), compression="lz4")
                archive.writestr(name := f"{number}.parquet", buffer.getbuffer())
            elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
                with archive.open(name := f"{number}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, value, allow_pickle=False)
            else:
                raise ModuleError(f"A checkpoint holds arrays and plain values, not {value!r:.60}.")
            return {"$": name}

        heading = {"format": format, "format_version": FORMAT_VERSION, "populace": VERSION}
        archive.writestr(_TREE, json.dumps(heading | {"tree": tree}, default=stored))
        archive.writestr(_SEAL, json.dumps(_checksums(archive)))


def read(path: Path, *, remedy: str) -> Stored:
    """`remedy` is what to do about a damaged file."""
    try:
        with zipfile.ZipFile(path) as archive:
            text = archive.read(_TREE)
            if (version := json.loads(text)["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"this has format {version}, and this Populace reads up to {FORMAT_VERSION}",
                    "Upgrade Populace.",
                    file=path,
                )
            if json.loads(archive.read(_SEAL)) != _checksums(archive):
                raise InputError("this was changed after it was written", remedy, file=path)
            whole = json.loads(text, object_hook=lambda node: _member(archive, node))
            return Stored(whole["format"], whole["populace"], dict(whole["tree"]))
    except InputError:
        raise
    except (*_DAMAGE, OSError, pl.exceptions.PolarsError):
        cause = "this is damaged, or neither a checkpoint nor a saved state"
        raise InputError(cause, remedy, file=path) from None


def check_replaceable(path: Path, *, remedy: str) -> None:
    """Refuse a file that is not, and never was, a checkpoint or a saved state."""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(64)
        if start and not _START.match(start):
            raise InputError("Populace did not write this, and needs its name", remedy, file=path)


def _checksums(archive: zipfile.ZipFile) -> dict[str, int]:
    return {its.filename: its.CRC for its in archive.filelist if its.filename != _SEAL}


def _member(archive: zipfile.ZipFile, node: dict[str, Any]) -> Any:
    if node.keys() != {"$"}:
        return node
    name = str(node["$"])
    if name.endswith(".parquet"):
        return pl.read_parquet(archive.read(name))
    with archive.open(name) as member:
        # The checksum is tested at a member's end, and NumPy would trust a damaged header before.
        while member.read(_CHUNK):
            pass
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)
