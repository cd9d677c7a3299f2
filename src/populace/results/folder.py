"""The results folder: `run.json` and a Parquet file for each table.

It must open in every later release. A key, table or column may be added, if readers can do without
it. Any other change needs a new `FORMAT_VERSION`, and a conversion here.
"""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from populace import files
from populace.errors import InputError
from populace.results import paths
from populace.results.spreadsheets import write_csv
from populace.tables.damage import refused_as

FORMAT = "populace results"
FORMAT_VERSION = 1
MANIFEST = "run.json"
TABLE_NAME = re.compile(r"[a-z][a-z0-9_]*")

_RUN_AGAIN = "Copy the whole folder again, or repeat the run."
# What readers rely on: a type, the keys of an object, or a list with the shape of its entries.
_SCENARIO = {
    "start": str,
    "end": str,
    "seed": int,
    "scale": int | float,
    "demography": dict,
    "output": {"every": str | list, "tables": [{"name": str}]},
}
_SHAPE = {
    "kind": str,
    "scenario": _SCENARIO,
    "own_modules": [str],
    "tables": [str],
    "effects": dict,
    "notes": [str],
    "credits": [str],
    "inputs": [{"file": str, "sha256": str}],
    "versions": {"populace": str},
    "regions": [{"region": str, "name": str, "parent": str | None}],
    "folder": str,
}
_COLUMNS = {
    "population": {"date", "region", "sex", "age", "count"},
    "events": {"start", "end", "event", "region", "sex", "age", "count"},
    "people": {"id", "birth_date", "sex", "region"},
}


def check_destination(folder: Path, *, overwrite: bool) -> None:
    """Even `overwrite` replaces only results, so that a slip of the hand loses no other work."""
    files.check_folder_destination(folder, overwrite=overwrite)
    if folder.is_dir() and any(folder.iterdir()) and not (folder / MANIFEST).is_file():
        raise InputError(
            f"this folder is not empty and has no {MANIFEST}, so it is not results to overwrite",
            "Choose another --out.",
            file=folder,
        )


def write(
    draft: Path, folder: Path, manifest: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]
) -> None:
    """Fill the draft of a results folder."""
    for name, table in tables.items():
        try:
            table.write_parquet(draft / f"{name}.parquet")
            if manifest["scenario"]["output"]["csv"]:
                write_csv(table, draft / f"{name}.csv")
        except pl.exceptions.ComputeError as error:  # How polars reports a full disk.
            raise OSError(f"the results could not be written: {error}") from error
    text = json.dumps({**manifest, "folder": str(folder.resolve())}, indent=2, ensure_ascii=False)
    # A name that is not Unicode thus becomes one of JSON's own escapes.
    (draft / MANIFEST).write_text(f"{text}\n", encoding="utf-8", errors="backslashreplace")


def read_manifest(folder: Path) -> dict[str, Any]:
    """Inputs that have moved together with the folder are named by their new place."""
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"there is no {MANIFEST} here" if folder.exists() else "there is no such folder"
        raise InputError(cause, "Name a folder that populace run wrote.", file=folder)
    try:
        manifest = json.loads(path.read_bytes())
        _check(manifest, path)
        return dict(paths.followed(manifest, old_folder=manifest.pop("folder"), folder=folder))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not whole JSON ({error})", _RUN_AGAIN, file=path) from None


def read_table(folder: Path, name: str) -> pl.DataFrame:
    path = folder / f"{name}.parquet"
    with refused_as(InputError("this table is missing or damaged", _RUN_AGAIN, file=path)):
        # Without glob=False, brackets in a folder's name would be read as a pattern.
        table = pl.read_parquet(path.resolve(), glob=False, hive_partitioning=False)
    if missing := _COLUMNS.get(name, set()) - set(table.columns):
        raise InputError(f"the column {min(missing)} is missing", _RUN_AGAIN, file=path)
    return table


def _check(manifest: Any, path: Path) -> None:
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError("format_version is missing", _RUN_AGAIN, file=path)
    if version > FORMAT_VERSION:
        raise InputError(
            f"these results have format {version}, and this Populace reads up to {FORMAT_VERSION}",
            "Upgrade Populace.",
            file=path,
        )
    for key, shape in _SHAPE.items():
        if not _fits(manifest.get(key), shape):
            raise InputError(f"{key} is missing or damaged", _RUN_AGAIN, file=path)
    if not all(map(TABLE_NAME.fullmatch, manifest["tables"])):
        raise InputError("tables is damaged", _RUN_AGAIN, file=path)


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(entry, shape[0]) for entry in value)
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(
            key in value and _fits(value[key], inner) for key, inner in shape.items()
        )
    return isinstance(value, shape)
