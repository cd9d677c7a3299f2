"""The report's page, and what a notebook shows, from results in memory."""

import contextlib
import dataclasses
import datetime
import html
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import polars as pl

from populace import files
from populace.api.record import Record
from populace.errors import InputError
from populace.report import page as rendering
from populace.report.contents import ReportWarning, gather
from populace.report.sections import validation
from populace.report.source import Source

File = str | os.PathLike[str]

REPORT = "report.html"

_MOST_ROWS_COMPARED = 2_000_000


def page(results: Record, against: File | Iterable[File] | None = None) -> str:
    return rendering.render(results.manifest, with_validation(results, against))


def page_or_apology(results: Record) -> str:
    """Results are written whole or not at all, so a fault in the page must not be an error."""
    try:
        return page(results)
    except Exception as error:
        text = (
            f"The report could not be made ({error!r}). The tables are whole: try populace report."
        )
        warnings.warn(text, ReportWarning, stacklevel=2)
        return f'<!doctype html><html lang="en"><meta charset="utf-8"><p>{html.escape(text)}</html>'


def summary(results: Record) -> str:
    """What a notebook shows for results."""
    return rendering.render_summary(gather(Source(results.manifest, results.tables)))


def figures(results: Record) -> pl.DataFrame:
    shown = gather(Source(results.manifest, results.tables)).figures
    schema = dict.fromkeys(("figure", "value", "uncertainty", "context"), pl.String)
    return pl.DataFrame([*map(dataclasses.astuple, shown)], schema, orient="row")


def with_validation(
    results: Record, against: File | Iterable[File] | None = None
) -> Mapping[str, pl.DataFrame]:
    """The tables, and their comparison with these data folders or else with the run's own."""
    run = Source(results.manifest, results.tables)
    own = run.scenario["demography"].get("data")
    worthwhile = own and run.kind == "run" and (run.end - run.start).days >= 365
    if against is None and not (worthwhile and _unchanged(results, own)):
        return results.tables
    from populace.api.against_data import compared

    if against is not None:
        if run.kind not in ("run", "ensemble", "calibration"):
            raise InputError(f"a {run.kind} has no one population to compare", "Drop --against.")
        return {**results.tables, validation.TABLE: compared(results, against).cells}
    # A run that shares no date with its data has nothing to be compared with.
    with contextlib.suppress(InputError):
        cells = compared(_data_years(results), own).cells
        if cells["date"].n_unique() > 1:
            return {**results.tables, validation.TABLE: cells}
    return results.tables


def _unchanged(results: Record, folders: list[str]) -> bool:
    inputs = {Path(entry["file"]): entry["sha256"] for entry in results.manifest["inputs"]}
    read = [path for path in inputs if any(map(path.is_relative_to, folders))]
    try:
        return bool(read) and all(files.checksum(path) == inputs[path] for path in read)
    except OSError:
        return False


def _data_years(results: Record) -> Record:
    """Large results without their projected years, whose copies would take much memory."""
    year, population = results.manifest.get("first_projected_year"), results.tables["population"]
    if year is None or len(population) <= _MOST_ROWS_COMPARED:
        return results
    early = population.head(population["date"].search_sorted(datetime.date(year, 1, 1), "right"))
    if early.is_empty():
        return results
    end = early["date"][-1]
    events = results.tables["events"].head(
        results.tables["events"]["end"].search_sorted(end, "right")
    )
    scenario = {**results.manifest["scenario"], "end": str(end)}
    manifest = {**results.manifest, "scenario": scenario}
    return Record(manifest, {"population": early, "events": events})
