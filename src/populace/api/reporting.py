"""The report of a results folder, and its charts one by one."""

import contextlib
import datetime
import html
import json
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from populace import files
from populace.api.results import Results
from populace.errors import InputError, suggest
from populace.report import page as pages
from populace.report import parts, specs
from populace.report.contents import Contents, ReportWarning, gather
from populace.report.sections import validation
from populace.report.source import Source
from populace.results import folder
from populace.results.spreadsheets import write_csv

File = str | os.PathLike[str]

REPORT = "report.html"

_BY_PERSON = ("people", "epidemic_transmissions")
_IMAGES = (".png", ".svg", ".pdf")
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
    path = Path(results) / REPORT if out is None else Path(out)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError("this is not the name of a web page", "End it in .html.", file=path)
    manifest = folder.read_manifest(Path(results))
    drawn = (name for name in manifest["tables"] if name not in _BY_PERSON)
    loaded = Results(manifest, {name: folder.read_table(Path(results), name) for name in drawn})
    overwrite |= out is None
    files.check_destination(path, overwrite=overwrite)
    try:
        text = page(loaded, against)
    except (KeyError, TypeError) as error:
        raise InputError(
            f"run.json is damaged ({error})", "Repeat the run.", file=Path(results)
        ) from error
    with files.whole_file(path, overwrite=overwrite) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    return path


def page(results: Results, against: File | Iterable[File] | None = None) -> str:
    return pages.render(results.manifest, _with_comparison(results, against))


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


class Chart:
    """One of the report's charts or maps. A notebook shows it as the report does."""

    def __init__(self, part: parts.Chart | parts.Map, contents: Contents) -> None:
        self._part, self._contents = part, contents
        self.title = part.title

    def __repr__(self) -> str:
        return f"<Chart {self._part.name}: {self.title}>"

    def _repr_html_(self) -> str:
        # A frame keeps the notebook's styles and the chart's apart.
        document = html.escape(pages.render_one(self._part, self._contents))
        height, width = (760, 1100) if isinstance(self._part, parts.Map) else (560, 760)
        style = f"width: 100%; max-width: {width}px; height: {height}px; border: 0"
        return f'<div><iframe style="{style}" srcdoc="{document}"></iframe></div>'

    @property
    def data(self) -> pl.DataFrame:
        """`x`, `y`, and where they apply `series`, `view`, `low` and `high`."""
        return self._chart().data

    def vega_lite(self, view: object = None) -> dict[str, Any]:
        """A specification to edit, of the first view or the last date unless one is named."""
        return specs.standalone(self._chart(), view)

    def save(self, path: File, *, view: object = None, overwrite: bool = False) -> None:
        """Write it as .html, .png, .svg, .pdf or .csv."""
        suffix = Path(path).suffix.lower()
        if suffix not in (*_IMAGES, ".html", ".csv"):
            raise InputError(
                "a chart cannot be saved under this name",
                "End it in .html, .png, .svg, .pdf or .csv.",
                file=path,
            )
        with files.whole_file(Path(path), overwrite=overwrite) as draft:
            if suffix == ".html":
                draft.write_text(pages.render_one(self._part, self._contents), encoding="utf-8")
            elif suffix == ".csv":
                write_csv(self.data, draft)
            else:
                draft.write_bytes(_image(json.dumps(self.vega_lite(view)), suffix))

    def _chart(self) -> parts.Chart:
        if isinstance(self._part, parts.Map):
            raise InputError(
                f"{self._part.name} is a map, which only a browser draws",
                "Save it as .html, and download its data or image there.",
            )
        return self._part


class Charts(Mapping[str, Chart]):
    """The charts and maps of some results, by name."""

    def __init__(self, results: Results) -> None:
        contents = gather(Source(results.manifest, _with_comparison(results, None)))
        self._charts = {part.name: Chart(part, contents) for part in contents.drawings}

    def __getitem__(self, name: str) -> Chart:
        if name not in self._charts:
            known = f"The charts are: {', '.join(self)}."
            raise _UnknownChartError(
                f"there is no chart {name!r}", suggest(str(name), self, otherwise=known)
            )
        return self._charts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._charts)

    def __len__(self) -> int:
        return len(self._charts)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {chart.title}" for name, chart in self._charts.items())


class _UnknownChartError(InputError, KeyError):
    """Also a KeyError, so that `in` and `get` work."""

    __str__ = InputError.__str__


def _image(specification: str, suffix: str) -> bytes:
    import vl_convert

    if suffix == ".svg":
        return vl_convert.vegalite_to_svg(specification).encode()
    if suffix == ".pdf":
        return vl_convert.vegalite_to_pdf(specification)
    return vl_convert.vegalite_to_png(specification, scale=2)


def _with_comparison(
    results: Results, against: File | Iterable[File] | None
) -> Mapping[str, pl.DataFrame]:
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
