"""The results folder: `run.json` and a Parquet file for each table."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from populace import files
from populace.errors import InputError
from populace.results.spreadsheets import write_csv

FORMAT_VERSION = 1
MANIFEST = "run.json"
TABLE_NAME = re.compile(r"[a-z][a-z0-9_]*")

_REQUIRED = {
    "scenario": dict,
    "tables": list,
    "regions": list,
    "inputs": list,
    "credits": list,
    "notes": list,
}
_RUN_AGAIN = "Copy the whole folder again, or repeat the run."


def check_destination(folder: Path, *, overwrite: bool) -> None:
    """Even `overwrite` replaces only results, so that a slip of the hand loses no other work."""
    files.check_folder_destination(folder, overwrite=overwrite)
    if folder.is_dir() and any(folder.iterdir()) and not (folder / MANIFEST).is_file():
        raise InputError(
            f"this folder is not empty and has no {MANIFEST}, so it is not results to overwrite",
            "Choose another --out.",
            file=folder,
        )


def write(draft: Path, manifest: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]) -> None:
    """Fill the draft of a results folder."""
    for name, table in tables.items():
        try:
            table.write_parquet(draft / f"{name}.parquet")
            if manifest["scenario"]["output"]["csv"]:
                write_csv(table, draft / f"{name}.csv")
        except pl.exceptions.ComputeError as error:  # How polars reports a full disk.
            raise OSError(f"the results could not be written: {error}") from error
    text = json.dumps(manifest, indent=2, ensure_ascii=False)
    (draft / MANIFEST).write_text(f"{text}\n", encoding="utf-8")


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"there is no {MANIFEST} here" if folder.exists() else "there is no such folder"
        raise InputError(cause, "Name a folder that populace run wrote.", file=folder)
    try:
        manifest = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not whole JSON ({error})", _RUN_AGAIN, file=path) from None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError("format_version is missing", _RUN_AGAIN, file=path)
    if version > FORMAT_VERSION:
        raise InputError(
            f"these results have format {version}, and this Populace reads up to {FORMAT_VERSION}",
            "Upgrade Populace.",
            file=path,
        )
    for key, kind in _REQUIRED.items():
        if not isinstance(manifest.get(key), kind):
            raise InputError(f"{key} is missing or damaged", _RUN_AGAIN, file=path)
    if not all(isinstance(name, str) and TABLE_NAME.fullmatch(name) for name in manifest["tables"]):
        raise InputError("tables is damaged", _RUN_AGAIN, file=path)
    return dict(manifest)


def read_table(folder: Path, name: str) -> pl.DataFrame:
    path = folder / f"{name}.parquet"
    try:
        # Without glob=False, brackets in a folder's name would be read as a pattern.
        return pl.read_parquet(path.resolve(), glob=False, hive_partitioning=False)
    except (OSError, pl.exceptions.PolarsError):
        raise InputError("this table is missing or damaged", _RUN_AGAIN, file=path) from None
