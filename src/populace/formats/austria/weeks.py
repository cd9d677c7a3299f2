"""From counts by ISO week to counts by calendar year."""

import calendar
import datetime
from collections import Counter
from collections.abc import Sequence

import polars as pl

from populace.formats.harmonisation.notes import spans
from populace.tables.table import Table

# An ISO year misses at most three days at each end of the calendar year.
_DAYS_MADE_UP = 6


def calendar_years(
    rows: pl.DataFrame, table: Table, column: str, series: Sequence[str]
) -> tuple[pl.DataFrame, list[str]]:
    """A week across New Year is shared out by its days. A year that lacks a week is left out."""
    codes = table.text(column)
    shares = []
    covered: Counter[int] = Counter()
    for code in codes.unique(maintain_order=True):
        digits = code.rpartition("-")[2]
        try:
            days = [
                datetime.date.fromisocalendar(int(digits[:4]), int(digits[4:]), day)
                for day in range(1, 8)
            ]
        except ValueError:
            table.refuse(codes == code, column, "{} is not a calendar week", "Correct it.")
        years = Counter(day.year for day in days)
        covered += years
        shares += [(code, year, number / 7) for year, number in years.items()]
    lengths = {year: 365 + calendar.isleap(year) for year in covered}
    kept = {year for year in covered if lengths[year] - covered[year] <= _DAYS_MADE_UP}
    weights = pl.DataFrame(
        [(code, year, share * lengths[year] / covered[year]) for code, year, share in shares],
        schema={"week": pl.String, "year": pl.Int32, "weight": pl.Float64},
        orient="row",
    ).filter(pl.col("year").is_in(list(kept)))
    yearly = (
        rows.drop("year")
        .with_columns(week=codes)
        .join(weights, on="week", maintain_order="left")
        .group_by("year", *series)
        .agg((pl.col("value") * pl.col("weight")).sum().round(6).round(), pl.col("row").min())
    )
    name = table.path.name
    notes = [f"{name}: weeks across New Year are shared between the years by their days."]
    if short := [year for year in kept if covered[year] < lengths[year]]:
        notes.append(f"{name}: {spans(short)} lacks a few days, which are made up at its average.")
    if partial := [year for year in covered if year not in kept and covered[year] > _DAYS_MADE_UP]:
        notes.append(f"{name}: {spans(partial)} lacks weeks, and is left out.")
    return yearly, notes
