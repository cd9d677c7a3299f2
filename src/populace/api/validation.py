"""Checking results against a census or a forecast."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from populace import files
from populace.api.results import Results, files_behind, load, note_derived
from populace.demography.validation import GROUPINGS, QUANTITIES, Run, compare
from populace.engine import calendar
from populace.errors import InputError, suggest
from populace.model.keys.tables import TablesSection
from populace.results.grouping import without_attributes
from populace.results.spreadsheets import write_csv
from populace.system import forking
from populace.tables import Regions, Spellings, read_data_folders

Folder = str | os.PathLike[str]

BEYOND_CHANCE = 5.0
"""Standard deviations. Among a million normal errors, about one is larger."""


@dataclass(frozen=True)
class Validation:
    cells: pl.DataFrame
    """quantity, by, date, group, simulated, observed, error, noise, input, tolerance, failed."""
    notes: list[str]

    @property
    def passed(self) -> bool:
        return not self.cells["failed"].any()

    @property
    def summary(self) -> pl.DataFrame:
        """`e_min` and `e_max`, and the largest of them in detail, by quantity and grouping."""
        error = pl.col("error")
        worst = pl.col("date", "group", "noise").get(error.abs().arg_max())
        return (
            self.cells.sort("input", descending=True, maintain_order=True)
            .group_by("input", "quantity", "by", maintain_order=True)
            .agg(error.min().alias("e_min"), error.max().alias("e_max"), worst, pl.any("failed"))
        )


def validate(
    results: Results | Folder,
    against: Folder | Iterable[Folder],
    *,
    tolerance: float | Mapping[str, float] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Validation:
    """Compare a run with one or more data folders. Errors and tolerances are fractions.

    A tolerance named `"deaths"` bounds that total, and `"population.region"` each region. One
    with no name, or named `"all"`, bounds every total, and any finer group beyond chance.
    `out` names a CSV file for every comparison.
    """
    forking.check()
    limits = _limits(tolerance)
    folders = [against] if isinstance(against, str | os.PathLike) else list(against)
    if out is not None:
        files.check_destination(Path(out), overwrite=overwrite, inputs=files_behind(results))
    given, results = results, results if isinstance(results, Results) else load(results)
    manifest, scenario = results.manifest, results.manifest["scenario"]
    stated = TablesSection(**scenario.get("tables", {}))
    # The run's own tables need not be there any more.
    spellings = Spellings(**{**dict(stated), "files": stated.layouts()})
    data = read_data_folders(folders, spellings=spellings, require_population=False)
    start, end = calendar.parse_date(scenario["start"]), calendar.parse_date(scenario["end"])
    agents = scenario["demography"].get("model", "agents") == "agents"
    hierarchy = Regions(parents={row["region"]: row["parent"] for row in manifest["regions"]})
    used = pl.concat([results.population["region"].unique(), results.events["region"].unique()])
    regions = sorted(set(used)) or list(hierarchy.leaves)
    weight = 1 / scenario["scale"] if agents else 0.0
    population, events = map(without_attributes, (results.population, results.events))
    run = Run(population, events, weight=weight, regions=regions)
    dates = calendar.counting_dates(scenario["output"]["every"], start, end)
    cells = compare(run, dates, regions, hierarchy, data)
    if cells.is_empty():
        raise InputError(
            f"there is no count here for a date or a whole year of the run, {start} to {end}",
            "Choose data for those years, or run with their dates in output.every.",
            file=", ".join(map(str, folders)),
        )
    notes = [
        f"The table {name} has rates or probabilities, which are not compared."
        for name, table in data.tables.items()
        if (table["measure"] != "count").any()
    ]
    if not scenario["demography"].get("data") and "immigration" in cells["quantity"]:
        notes.append("The UN's migration is a net flow, so it is far below gross counts.")
    cells = _judged(cells.with_columns(input=_was_input(manifest)), limits)
    if out is not None:
        with files.whole_file(Path(out), overwrite=overwrite, inputs=data.files) as draft:
            write_csv(cells, draft)
        note_derived(given, [Path(out)])
    return Validation(cells, notes)


def _was_input(manifest: Mapping[str, object]) -> pl.Expr:
    """Whether the run's own data folders reached that far."""
    scenario, year = manifest["scenario"], manifest.get("first_projected_year")
    assert isinstance(scenario, Mapping)
    if not scenario["demography"].get("data") or not isinstance(year, int):
        return pl.lit(False)
    date, end = pl.col("date"), pl.date(year, 1, 1)
    first = date == calendar.parse_date(scenario["start"])
    counted = (date <= end) | (first & (date.dt.year() == year))
    return pl.when(pl.col("quantity") == "population").then(counted).otherwise(date < end)


def _limits(tolerance: float | Mapping[str, float] | None) -> dict[str, float]:
    if tolerance is None:
        return {}
    limits = dict(tolerance) if isinstance(tolerance, Mapping) else {"all": tolerance}
    known = ["all", *QUANTITIES, *(f"{name}.{by}" for name in QUANTITIES for by in GROUPINGS)]
    for name, limit in limits.items():
        if name not in known:
            shape = f"Name one of {', '.join(QUANTITIES)}, or add .{' .'.join(GROUPINGS[1:])}."
            raise InputError(
                f"nothing is compared under the name {name!r}",
                suggest(name, known, otherwise=shape),
                place="tolerance",
            )
        if not 0 <= limit < float("inf"):
            raise InputError(f"{limit} is not a size", "Write 0.02 or 2%.", place="tolerance")
    return {f"{name}.total" if name in QUANTITIES else name: at for name, at in limits.items()}


def _judged(cells: pl.DataFrame, limits: dict[str, float]) -> pl.DataFrame:
    name = pl.concat_str("quantity", "by", separator=".")
    general = pl.lit(limits.pop("all", None), pl.Float64)
    if absent := sorted(limits.keys() - set(cells.select(name).to_series())):
        raise InputError(
            f"the results and the data have no {absent[0].removesuffix('.total')} in common",
            "Remove this tolerance, or add such counts to the data.",
            place="tolerance",
        )
    own = name.replace_strict(limits, default=None, return_dtype=pl.Float64)
    size = pl.col("error").abs()
    strict = own.is_not_null() | (pl.col("by") == "total")
    cells = cells.with_columns(tolerance=pl.coalesce(own, general))
    failed = (size > pl.col("tolerance")) & (strict | (size > BEYOND_CHANCE * pl.col("noise")))
    return cells.with_columns(failed=failed.fill_null(False))
