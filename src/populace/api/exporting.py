"""Results as CSV files or an Excel workbook."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from populace import files
from populace.api.results import Results, files_behind, manifest_of, note_derived, table_of
from populace.errors import InputError, suggest
from populace.model.measures.measure import Measures
from populace.results.spreadsheets import write_csv

File = str | os.PathLike[str]

FORMATS = ("csv", "xlsx")


def export(
    results: Results | File,
    *,
    out: File | None = None,
    format: str | None = None,
    tables: str | Iterable[str] | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write tables for spreadsheets, and return the files.

    `out` is a workbook, a folder for CSV files, or one CSV file for one table. By default it is
    `tables.xlsx` or `csv` in the results folder. Beside the run's tables there are `regions`, with
    their names, `measures`, which says what columns mean, and `about`,
    with the notes and credits.
    """
    suffix = Path(out or "").suffix.lower().removeprefix(".")
    format = (format or (suffix if suffix in FORMATS else "csv")).lower()
    if format not in FORMATS:
        raise InputError(f"there is no format {format!r}", "Choose csv or xlsx.", place="format")
    if out is None:
        if isinstance(results, Results):
            raise InputError("these results have no folder to export into", "Name one as out.")
        out = Path(results) / ("tables.xlsx" if format == "xlsx" else "csv")
    elif suffix != format and (format == "xlsx" or suffix in (*FORMATS, "xls", "ods", "parquet")):
        remedy = "End it in .xlsx." if format == "xlsx" else "Name a folder, or a .xlsx workbook."
        raise InputError(f"this name does not fit the format {format}", remedy, file=out)

    stored = _Tables(results)
    names, inputs = stored.chosen(tables), files_behind(results)
    if format == "xlsx":
        from populace.results import workbook

        files.check_destination(Path(out), overwrite=overwrite, inputs=inputs)
        sheets = {name: stored.read(name) for name in names}
        with files.whole_file(Path(out), overwrite=overwrite) as draft:
            workbook.write(sheets, draft)
        note_derived(results, [Path(out)])
        return [Path(out)]

    if suffix == "csv" and len(names) > 1:
        raise InputError(
            "a CSV file holds one table", "Name a folder, or choose one with --table.", file=out
        )
    paths = [Path(out)] if suffix == "csv" else [Path(out) / f"{name}.csv" for name in names]
    for path in paths:
        files.check_destination(path, overwrite=overwrite, inputs=inputs)
    # No file takes its name until all are written.
    with contextlib.ExitStack() as drafts:
        for name, path in zip(names, paths, strict=True):
            draft = drafts.enter_context(files.whole_file(path, overwrite=overwrite))
            try:
                write_csv(stored.read(name), draft)
            except pl.exceptions.ComputeError as error:  # How polars reports a full disk.
                raise OSError(f"{path} could not be written: {error}") from error
            if suffix != "csv" and path.exists():
                _check_exported(path, files.header_of(draft))
    note_derived(results, paths)
    return paths


def _check_exported(path: Path, columns: list[str]) -> None:
    """The user named only the folder. An earlier export may lack columns that came later."""
    found = set(files.header_of(path))
    is_data = (path.parent / "manifest.json").exists()
    if is_data or not found <= set(columns) or 2 * len(found) <= len(columns):
        raise InputError(
            "this is not an earlier export of this table, and would be replaced",
            "Move it, or choose another --out.",
            file=path,
        )


class _Tables:
    """Reads a folder's tables only when they are wanted."""

    def __init__(self, results: Results | File) -> None:
        self._results = results
        manifest = manifest_of(results)
        self._own: list[str] = list(manifest["tables"])
        self._added = _descriptions(manifest)

    def chosen(self, wanted: str | Iterable[str] | None) -> list[str]:
        known = list(dict.fromkeys([*self._own, *self._added]))
        names = list(dict.fromkeys([wanted] if isinstance(wanted, str) else wanted or known))
        for name in names:
            if name not in known:
                remedy = suggest(name, known, otherwise=f"The tables are: {', '.join(known)}.")
                raise InputError(f"these results have no table {name!r}", remedy)
        return names

    def read(self, name: str) -> pl.DataFrame:
        return table_of(self._results, name) if name in self._own else self._added[name]


def _descriptions(manifest: Mapping[str, Any]) -> dict[str, pl.DataFrame]:
    scenario = manifest["scenario"]
    about = [
        *((key, str(scenario[key])) for key in ("start", "end", "seed", "scale")),
        *(("note", note) for note in manifest["notes"]),
        *(("credit", credit) for credit in manifest["credits"]),
    ]
    columns = dict.fromkeys(("region", "name", "parent"), pl.String)
    described = ("table", "column", "kind", "title", "unit")
    measures = [[getattr(it, key) for key in described] for it in Measures.stored(manifest)]
    return {
        **({"measures": pl.DataFrame(measures, described, orient="row")} if measures else {}),
        "regions": pl.DataFrame(manifest["regions"], schema=columns),
        "about": pl.DataFrame(about, schema=["item", "text"], orient="row"),
    }
