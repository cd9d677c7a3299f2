"""Saved states and checkpoints: a ZIP file of JSON, NumPy arrays and Parquet tables.

`tree.json` holds `format_version` and a tree of plain values, in which `{"$": NAME}` stands for
another member of the file. Nothing is pickled, and ZIP's checksums expose damage.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from populace import files
from populace.errors import InputError, ModuleError

FORMAT_VERSION = 1

_TREE = "tree.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)


def write(path: Path, tree: Mapping[str, Any]) -> None:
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

        text = json.dumps({"format_version": FORMAT_VERSION, "tree": tree}, default=stored)
        archive.writestr(_TREE, text)


def read(path: Path, *, remedy: str) -> dict[str, Any]:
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
            return dict(json.loads(text, object_hook=lambda node: _member(archive, node))["tree"])
    except InputError:
        raise
    except (*_DAMAGE, OSError, pl.exceptions.PolarsError):
        raise InputError("this is damaged, or no checkpoint", remedy, file=path) from None


def _member(archive: zipfile.ZipFile, node: dict[str, Any]) -> Any:
    if node.keys() != {"$"}:
        return node
    if node["$"].endswith(".parquet"):
        return pl.read_parquet(archive.read(node["$"]))
    with archive.open(node["$"]) as member:
        return np.lib.format.read_array(member, allow_pickle=False)
