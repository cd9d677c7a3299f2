"""The results folder: `run.json` and a Parquet file for each table.

It must open in every later release. A key, table or column may be added, if readers can do without
it. Any other change needs a new `FORMAT_VERSION`, and a conversion here.
"""

import contextlib
import json
import re
import zipfile
from collections.abc import Iterator, Mapping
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

_MARKS_OF_A_REPORT = (b'<div id="tooltip" role="tooltip" hidden>', b"try populace report.</html>")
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


def is_report(path: Path) -> bool:
    """Whether it is Populace's page, or the apology that stands for it."""
    with contextlib.suppress(OSError):
        page = path.read_bytes()
        return any(mark in page for mark in _MARKS_OF_A_REPORT)
    return False


def _written_without_list(folder: Path, manifest: Mapping[str, Any]) -> Iterator[str]:
    if is_report(folder / "report.html"):
        yield "report.html"
    if files.is_older(folder / "fitted.toml", folder / MANIFEST) and "experiment" in manifest:
        yield "fitted.toml"
    columns = {"regions": ["region", "name", "parent"], "about": ["item", "text"]}
    for name in filter(TABLE_NAME.fullmatch, manifest["tables"]):
        yield f"{name}.parquet"
        with (
            contextlib.suppress(OSError, pl.exceptions.PolarsError),
            (folder / f"{name}.parquet").open("rb") as file,
        ):
            columns[name] = list(pl.read_parquet_schema(file))
        copy = folder / f"{name}.csv"
        if manifest["scenario"]["output"]["csv"] and files.is_older(copy, folder / MANIFEST):
            yield copy.name
    # What `export` wrote would pass for the next run's.
    for name, header in columns.items():
        if files.header_of(folder / "csv" / f"{name}.csv") == header:
            yield f"csv/{name}.csv"
    with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(folder / "tables.xlsx") as book:
        # XlsxWriter's mark, which a spreadsheet replaces on saving.
        if b"<AppVersion>12.0000<" in book.read("docProps/app.xml"):
            yield "tables.xlsx"


KIND = files.FolderKind("results", MANIFEST, FORMAT, _written_without_list)


def inputs_of(manifest: Mapping[str, Any]) -> list[Path]:
    return [Path(entry["file"]) for entry in manifest["inputs"]]


def files_of(folder: Path) -> list[Path]:
    """What a command that is given this folder may read."""
    manifest = read_manifest(folder)
    tables = (folder / f"{name}.parquet" for name in manifest["tables"])
    return [folder / MANIFEST, *tables, *inputs_of(manifest)]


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
        manifest.pop(files.LIST, None)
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
