"""Summing the population or the events over coarser groups."""

import itertools
from collections.abc import Sequence

import polars as pl

from populace.tables.regions import Regions

_LEDGER_LABELS = ("scenario", "date", "start", "end", "event", "region", "sex", "age")


def regroup(
    table: pl.DataFrame,
    *,
    by: Sequence[str],
    ages: Sequence[int] = (),
    level: int | None = None,
    hierarchy: Regions,
) -> pl.DataFrame:
    """`ages` are the first ages of groups. `level` counts down the hierarchy from 1, its top."""
    if level is not None:
        coarser = {code: hierarchy.line(code)[:level][-1] for code in hierarchy.codes}
        table = table.with_columns(pl.col("region").replace(coarser))
    firsts = sorted({0, *ages})
    if ages:
        group = pl.lit(pl.Series(firsts)).search_sorted(pl.col("age"), side="right") - 1
        table = table.with_columns(age=group)
    keys = [name for name in table.columns if name in {"date", "start", "end", "event", *by}]
    summed = table.group_by(keys).agg(pl.col("count").sort().sum()).sort(keys)
    if ages and "age" in by:
        return summed.with_columns(age=pl.Series(age_labels(firsts)).gather(summed["age"]))
    return summed


def age_labels(firsts: Sequence[int]) -> list[str]:
    """Groups as the data folders write them, but with "to", which no spreadsheet makes a date."""
    closed = itertools.pairwise(firsts)
    return [
        *(
            str(first) if after == first + 1 else f"{first} to {after - 1}"
            for first, after in closed
        ),
        f"{firsts[-1]}+",
    ]


def without_attributes(table: pl.DataFrame) -> pl.DataFrame:
    """The population or the events with one row for each region, sex and age."""
    keys = [name for name in table.columns if name in _LEDGER_LABELS]
    numbers = [name for name, kind in table.schema.items() if kind.is_numeric() and name != "age"]
    if len(keys) + len(numbers) == table.width:
        return table
    return table.group_by(keys, maintain_order=True).agg(
        (pl.col(name) ** 2).sum().sqrt() if name.endswith("_error") else pl.sum(name)
        for name in numbers
    )
