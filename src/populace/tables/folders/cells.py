"""Checks that the cells of one quantity are neither doubled nor missing.

A series is the rows of one date, place and sex. Offices often leave out cells that are 0, so an
absent count is accepted where 0 is believable: in a file that has counts of 1 and never writes 0,
and beside small counts.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from populace.errors import InputError
from populace.tables.data import SCHEMA
from populace.tables.regions import Regions
from populace.tables.words import OPEN_END, age_label

# Beside counts this large, a true 0 is less likely than a lost row.
LARGE_COUNT = 30

_ABSENT_REMEDY = (
    "Add the missing rows. If absent counts are 0, state absent_is_zero = true under [tables]."
)
_VALUE = pl.col("value")
_USUAL_COLUMNS = {*SCHEMA, "origin", "destination", "series"}

Row = Mapping[str, Any]


def describe(row: Row) -> str:
    date = row["date"]
    parts = [str(date.year) if (date.month, date.day) == (1, 1) else str(date)]
    parts += [f"{key} {row[key]}" for key in ("region", "origin", "destination") if row.get(key)]
    if row.get("sex"):
        parts.append(row["sex"])
    if row.get("age_from") is not None:
        parts.append(f"age {age_label(row['age_from'], row['age_to'])}")
    return ", ".join(parts)


def error_at(row: Row, cause: str, remedy: str) -> InputError:
    return InputError(cause, remedy, file=row["file"], place=f"row {row['row']}")


def attributes_of(frame: pl.DataFrame) -> list[str]:
    return [name for name in frame.columns if name not in _USUAL_COLUMNS]


def without_repeats(frame: pl.DataFrame) -> pl.DataFrame:
    """Refuse doubles among sorted rows. Two files may give one cell the same value."""
    repeated = _same("series", "age_from", "age_to")
    if pair := _first_pair(frame, repeated & (_same("file") | ~_same("measure", "value"))):
        earlier, row = pair
        raise error_at(
            row,
            f"a duplicate: {describe(row)} is {row['value']:.12g} here, "
            f"and {earlier['value']:.12g} in {_where(earlier, row)}",
            "No column tells them apart: remove one, or correct its labels.",
        )
    if frame["file"].n_unique() > 1:
        frame = frame.filter(~repeated)
    if pair := _first_pair(frame, _same("date") & ~_same("measure")):
        earlier, row = pair
        raise error_at(
            row,
            f"{row['date'].year} has a {row['measure']} here, "
            f"and a {earlier['measure']} in {_where(earlier, row)}",
            "Give each year in one measure.",
        )
    end = pl.when(pl.col("age_from").is_not_null()).then(pl.col("age_to").fill_null(OPEN_END))
    if pair := _first_pair(frame, _same("series") & (pl.col("age_from") < end.shift())):
        earlier, row = pair
        raise error_at(
            row,
            f"{describe(row)} overlaps age {age_label(earlier['age_from'], earlier['age_to'])} "
            f"in {_where(earlier, row)}",
            "Remove subtotals. Both ends of a group count, so 0-4 is followed by 5-9.",
        )
    return frame


def check_ages(frame: pl.DataFrame, *, absent_is_zero: bool) -> None:
    """Refuse gaps between ages, and series that start later or end earlier than their like."""
    is_count = pl.col("measure") == "count"
    frame = _where_true(frame, pl.col("age_from").is_not_null() & ~(is_count & absent_is_zero))
    first, end = pl.col("age_from"), pl.col("age_to").fill_null(OPEN_END)
    inside, large = _same("series"), ~is_count | (_VALUE >= LARGE_COUNT)
    gap = inside & (first > end.shift())
    if frame.select(gap.any()).item():
        sparse = _VALUE.min().over("file").is_between(0, 1, closed="right")
        if pair := _first_pair(frame, gap & ((large & large.shift()) | ~sparse)):
            raise _missing_ages(pair[1], pair[0]["age_to"], pair[1]["age_from"])
    if frame.is_empty():
        return
    starts, stops = _runs(frame["series"].to_numpy())
    ends = frame[starts].select("series", "date", "file", first=first, starts_large=large)
    ends = ends.hstack(frame[stops - 1].select(end=end, ends_large=large))
    ends = ends.with_columns(len=pl.Series(stops - starts))
    ends = ends.with_columns(
        earliest=pl.col("first").min().over("file", "date"),
        latest=pl.col("end").max().over("file", "date"),
    ).filter(pl.col("len") > 2)
    for short, index, since, until in (
        (pl.col("starts_large") & (pl.col("first") > pl.col("earliest")), 0, "earliest", "first"),
        (pl.col("ends_large") & (pl.col("end") < pl.col("latest")), -1, "end", "latest"),
    ):
        for series in ends.filter(short).head(1).iter_rows(named=True):
            row = frame.filter(series=series["series"]).row(index, named=True)
            raise _missing_ages(row, series[since], series[until])


def check_series(frame: pl.DataFrame, regions: Regions, *, absent_is_zero: bool) -> None:
    """Refuse a region or sex that is absent on a date on which its siblings have rows."""
    frame = _where_true(frame, (pl.col("measure") != "count") | (not absent_is_zero))
    if frame.is_empty():
        return
    starts, _ = _runs(frame["series"].to_numpy(), frame["age_from"].is_null().to_numpy())
    series = frame[starts].select(
        pl.col("date", "row"),
        pl.col("region", "sex", "measure", "file").cast(pl.String),
        by_age=pl.col("age_from").is_not_null(),
        value=pl.Series(np.add.reduceat(frame["value"].to_numpy(), starts)),
    )
    parents = pl.DataFrame(
        {"region": list(regions.parents), "parent": list(regions.parents.values())},
        schema={"region": pl.String, "parent": pl.String},
    )
    series = series.join(parents, on="region", how="left", maintain_order="left").with_columns(
        by_sex=pl.col("sex").is_not_null(), whole=pl.col("region").is_null()
    )
    like = ["parent", "whole", "by_sex", "by_age", "measure"]
    members = (
        series.group_by(*like, "region", maintain_order=True)
        .agg(_VALUE.min())
        .filter((_VALUE >= LARGE_COUNT) | (pl.col("measure") != "count"))
        .join(series.select(*like, "sex").unique(), on=like, nulls_equal=True)
    )
    occasions = series.unique([*like, "date"], keep="first").select(*like, "date", "file", "row")
    expected = members.join(occasions, on=like, nulls_equal=True)
    absent = expected.join(series, on=["date", "region", "sex"], how="anti", nulls_equal=True)
    # A region may be given at another level on that date: as a total, or through its parts.
    if absent.height:
        dated = series.select("date", "region", "sex").drop_nulls("region").rows()
        covered = {(date, region) for date, region, sex in dated if sex is None}
        covered |= {
            (date, above) for date, region, _ in dated for above in regions.ancestors(region)
        }
        split = {(date, region) for date, region, sex in dated if sex}
        for row in absent.sort("date", "region", "sex").iter_rows(named=True):
            key = (row["date"], row["region"])
            if key not in covered and not (row["sex"] is None and key in split):
                cause = f"{describe(row)} is missing, though others like it are given"
                raise error_at(row, cause, _ABSENT_REMEDY)


def check_attributes(frame: pl.DataFrame, attributes: Sequence[str]) -> None:
    """A count for all values of an attribute is the sum of those given for the same cell."""
    for name in attributes:
        counts = frame.filter(measure="count")
        cell = [one for one in frame.columns if one not in (name, "value", "file", "row", "series")]
        parts = counts.drop_nulls(name).group_by(cell).agg(parts=_VALUE.sum())
        totals = counts.filter(pl.col(name).is_null()).join(parts, on=cell, nulls_equal=True)
        for row in (
            totals.filter((_VALUE - pl.col("parts")).abs() > 0.5).sort("row").iter_rows(named=True)
        ):
            raise error_at(
                row,
                f"margins disagree: {describe(row)} is {row['value']:.12g}, "
                f"but its parts by {name} add up to {row['parts']:.12g}",
                "Correct the total or its parts, or remove the total.",
            )


def _where_true(frame: pl.DataFrame, condition: pl.Expr) -> pl.DataFrame:
    """Without a copy, if it holds everywhere."""
    return frame if frame.select(condition.all()).item() else frame.filter(condition)


def _runs(*columns: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each run of equal rows starts, and where it stops."""
    changes = np.flatnonzero(np.logical_or.reduce([one[1:] != one[:-1] for one in columns])) + 1
    return np.r_[0, changes], np.r_[changes, len(columns[0])]


def _same(*columns: str) -> pl.Expr:
    """Whether a row equals the one before it in these columns."""
    return pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in columns)


def _first_pair(frame: pl.DataFrame, condition: pl.Expr) -> tuple[Row, Row] | None:
    found = frame.select(pl.arg_where(condition)).to_series()
    if found.is_empty():
        return None
    return frame.row(found[0] - 1, named=True), frame.row(found[0], named=True)


def _where(row: Row, seen_from: Row) -> str:
    file = "" if row["file"] == seen_from["file"] else f"{row['file']}, "
    return f"{file}row {row['row']}"


def _missing_ages(row: Row, first: int, end: int) -> InputError:
    ages = age_label(first, None if end == OPEN_END else end)
    return error_at(
        row,
        f"age {ages} is missing for {describe({**row, 'age_from': None})}",
        _ABSENT_REMEDY if row["measure"] == "count" else "Add the missing rows.",
    )
