"""A run's counts beside those of data folders."""

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from populace.api.record import Record
from populace.demography.validation import GROUPINGS, QUANTITIES, Run, compare
from populace.engine import calendar
from populace.errors import InputError, suggest
from populace.model.keys.tables import TablesSection
from populace.results.grouping import without_attributes
from populace.tables import Regions, Spellings, read_data_folders

Folder = str | os.PathLike[str]

BEYOND_CHANCE = 5.0
"""Standard deviations. Among a million normal errors, about one is larger."""


@dataclass(frozen=True)
class Validation:
    cells: pl.DataFrame
    """quantity, by, date, group, simulated, observed, error, noise, input, tolerance, failed."""
    notes: list[str]
    files: Collection[Path] = field(default=(), repr=False)
    """Those that the data were read from."""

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


def compared(
    results: Record, against: Folder | Iterable[Folder], limits: dict[str, float] | None = None
) -> Validation:
    folders = [against] if isinstance(against, str | os.PathLike) else list(against)
    manifest, scenario = results.manifest, results.manifest["scenario"]
    stated = TablesSection(**scenario.get("tables", {}))
    # The run's own tables need not be there any more.
    spellings = Spellings(**{**dict(stated), "files": stated.layouts()})
    data = read_data_folders(folders, spellings=spellings, require_population=False)
    start, end = calendar.parse_date(scenario["start"]), calendar.parse_date(scenario["end"])
    agents = scenario["demography"].get("model", "agents") == "agents"
    hierarchy = Regions(parents={row["region"]: row["parent"] for row in manifest["regions"]})
    used = pl.concat(
        [
            results.tables["population"]["region"].unique(),
            results.tables["events"]["region"].unique(),
        ]
    )
    regions = sorted(set(used)) or list(hierarchy.leaves)
    weight = 1 / scenario["scale"] if agents else 0.0
    population, events = map(
        without_attributes, (results.tables["population"], results.tables["events"])
    )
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
    cells = _judged(cells.with_columns(input=_was_input(manifest)), limits or {})
    return Validation(cells, notes, data.files)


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


def limits_of(tolerance: float | Mapping[str, float] | None) -> dict[str, float]:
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
