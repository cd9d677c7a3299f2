"""The report of a results folder."""

import contextlib
import datetime
import html
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import polars as pl

from populace import files
from populace.api.results import Results, files_behind, note_derived
from populace.errors import InputError
from populace.report import page as pages
from populace.report.contents import ReportWarning, gather
from populace.report.sections import validation
from populace.report.source import Source
from populace.results import folder
from populace.system import forking

File = str | os.PathLike[str]

REPORT = "report.html"

_BY_PERSON = ("people", "epidemic_transmissions")
_MOST_ROWS_COMPARED = 2_000_000


def write_report(
    results: File,
    *,
    against: File | Iterable[File] | None = None,
    out: File | None = None,
    overwrite: bool = False,
) -> Path:
    """Make a folder's `report.html` again, or write the page to `out`.

    The run is compared with the data folders `against`, or else with its own.
    """
    forking.check()
    path = Path(results) / REPORT if out is None else Path(out)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError("this is not the name of a web page", "End it in .html.", file=path)
    manifest = folder.read_manifest(Path(results))
    drawn = (name for name in manifest["tables"] if name not in _BY_PERSON)
    loaded = Results(manifest, {name: folder.read_table(Path(results), name) for name in drawn})
    if out is None and not overwrite:
        listed = files.contents(Path(results), folder.KIND, verify=False).own
        overwrite = REPORT in listed or folder.is_report(path)
    files.check_destination(path, overwrite=overwrite, inputs=files_behind(results))
    try:
        text = page(loaded, against)
    except (KeyError, TypeError) as error:
        raise InputError(
            f"run.json is damaged ({error})", "Repeat the run.", file=Path(results)
        ) from error
    with files.whole_file(path, overwrite=overwrite) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    note_derived(results, [path])
    return path


def page(results: Results, against: File | Iterable[File] | None = None) -> str:
    return pages.render(results.manifest, with_validation(results, against))


def page_or_apology(results: Results) -> str:
    """Results are written whole or not at all, so a fault in the page must not be an error."""
    try:
        return page(results)
    except Exception as error:
        text = (
            f"The report could not be made ({error!r}). The tables are whole: try populace report."
        )
        warnings.warn(text, ReportWarning, stacklevel=2)
        return f'<!doctype html><html lang="en"><meta charset="utf-8"><p>{html.escape(text)}</html>'


def summary(results: Results) -> str:
    """What a notebook shows for results."""
    return pages.render_summary(gather(Source(results.manifest, results.tables)))


def with_validation(
    results: Results, against: File | Iterable[File] | None = None
) -> Mapping[str, pl.DataFrame]:
    """The tables, and their comparison with these data folders or else with the run's own."""
    run = Source(results.manifest, results.tables)
    own = run.scenario["demography"].get("data")
    worthwhile = own and run.kind == "run" and (run.end - run.start).days >= 365
    if against is None and not (worthwhile and _unchanged(results, own)):
        return results.tables
    from populace.api.validation import validate

    if against is not None:
        if run.kind not in ("run", "ensemble", "calibration"):
            raise InputError(f"a {run.kind} has no one population to compare", "Drop --against.")
        return {**results.tables, validation.TABLE: validate(results, against).cells}
    # A run that shares no date with its data has nothing to be compared with.
    with contextlib.suppress(InputError):
        cells = validate(_data_years(results), own).cells
        if cells["date"].n_unique() > 1:
            return {**results.tables, validation.TABLE: cells}
    return results.tables


def _unchanged(results: Results, folders: list[str]) -> bool:
    inputs = {Path(entry["file"]): entry["sha256"] for entry in results.manifest["inputs"]}
    read = [path for path in inputs if any(map(path.is_relative_to, folders))]
    try:
        return bool(read) and all(files.checksum(path) == inputs[path] for path in read)
    except OSError:
        return False


def _data_years(results: Results) -> Results:
    """Large results without their projected years, whose copies would take much memory."""
    year, population = results.manifest.get("first_projected_year"), results.population
    if year is None or len(population) <= _MOST_ROWS_COMPARED:
        return results
    early = population.head(population["date"].search_sorted(datetime.date(year, 1, 1), "right"))
    if early.is_empty():
        return results
    end = early["date"][-1]
    events = results.events.head(results.events["end"].search_sorted(end, "right"))
    scenario = {**results.manifest["scenario"], "end": str(end)}
    manifest = {**results.manifest, "scenario": scenario}
    return Results(manifest, {"population": early, "events": events})
