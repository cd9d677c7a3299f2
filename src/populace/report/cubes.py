"""From long tables to the arrays of a map, a slice at a time so that memory stays small."""

import datetime
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from populace.engine.arrays import Floats
from populace.report.parts import Ground, Layer, Map, MapVariable
from populace.report.source import Source, first_age, thinned
from populace.results.grouping import age_labels

MOST_VALUES = 24_000_000
"""In one map. Past it, the map shows fewer dates."""

_BROAD_AGES = (0, 5, 15, 30, 45, 65, 80)
_LARGEST = 2**29  # So that differences between dates still fit in 32 bits.
_MOST_DATES = 400
_ROWS_AT_ONCE = 500_000


def frames(dates: Sequence[datetime.date], layers: int, ground: Ground) -> list[datetime.date]:
    return thinned(dates, max(2, min(_MOST_DATES, MOST_VALUES // (layers * len(ground.lon)))))


def fill(
    table: pl.DataFrame,
    dates: Sequence[datetime.date],
    ground: Ground,
    layers: int,
    *,
    layer: pl.Expr,
    value: pl.Expr,
    date: str = "date",
    since_start: bool = False,
) -> Floats:
    """Sums by date, layer and place. Rows with no layer are left out.

    With `since_start`, each date has the sum of the rows of every date up to it.
    """
    shape = len(dates), layers, len(ground.codes)
    sums = np.zeros(shape)
    days = np.array(dates, "datetime64[D]").astype(np.int32)
    place = pl.col("region").cast(pl.Enum(ground.codes), strict=False).to_physical()
    for part in table.iter_slices(_ROWS_AT_ONCE):
        cells = part.select(
            day=pl.col(date).to_physical(),
            cell=layer.cast(pl.Int64) * shape[2] + place.cast(pl.Int64),
            value=value.cast(pl.Float64),
        ).drop_nulls()
        day, cell, amount = (column.to_numpy() for column in cells)
        frame = np.searchsorted(days, day)
        kept = frame < len(days) if since_start else days.take(frame, mode="clip") == day
        np.add.at(sums.reshape(-1), (frame * layers * shape[2] + cell)[kept], amount[kept])
    return np.cumsum(sums, axis=0, out=sums) if since_start else sums


def layered(
    sums: Floats, labels: Sequence[tuple[str | None, str | None]], weight: float
) -> list[Layer]:
    """Counts of agents stay exact. Means and sums of distances keep two decimals if they fit."""
    layers = []
    for values, (row, column) in zip(sums.swapaxes(0, 1), labels, strict=True):
        agents = values / weight
        unit = weight if np.abs(agents - np.rint(agents)).max() < 1e-4 else 0.01
        unit = max(unit, float(np.abs(values).max()) / _LARGEST)
        layers.append(Layer(row, column, unit, np.rint(values / unit).astype(np.int32)))
    return layers


def position(column: str, labels: Sequence[str]) -> pl.Expr:
    """Each row's place among these labels, or null."""
    return pl.col(column).cast(pl.Enum(labels), strict=False).to_physical().cast(pl.Int64)


def age_group(firsts: Sequence[int], age: pl.Expr) -> pl.Expr:
    return pl.sum_horizontal(pl.lit(0, pl.Int64), *(age >= first for first in firsts[1:]))


def broad_ages(labels: pl.Series) -> tuple[list[str], pl.Expr]:
    """Fewer groups if a table's own are many and fit into them, and each row's group."""
    own = (
        labels.unique().to_frame("age").select("age", first=first_age(pl.col("age"))).sort("first")
    )
    firsts = own["first"].to_list()
    if len(firsts) > len(_BROAD_AGES) and len(kept := sorted({*firsts} & {*_BROAD_AGES})) > 3:
        firsts = kept
    groups = dict(own.select("age", age_group(firsts, pl.col("first"))).rows())
    return age_labels(firsts), pl.col("age").replace_strict(groups, return_dtype=pl.Int64)


def states_map(
    source: Source, name: str, title: str, columns: Mapping[str, tuple[pl.DataFrame, str]]
) -> Map | None:
    """From a table by date, region and age for each column. The first holds all residents."""
    everyone, _ = next(iter(columns.values()))
    codes = everyone["region"].unique().to_list()
    ground = source.outlines.of(codes) if len(codes) > 1 else None
    if ground is None:
        return None
    ages, group = broad_ages(everyone["age"])
    dates = frames(source.dates, len(ages) * len(columns), ground)
    layers = []
    for label, (table, column) in columns.items():
        sums = fill(table, dates, ground, len(ages), layer=group, value=pl.col(column))
        layers += layered(sums, [(age, label) for age in ages], source.weight)
    residents, *states = np.arange(len(columns) * len(ages)).reshape(len(columns), -1).tolist()
    return Map(
        name=name,
        title=title,
        ground=ground,
        dates=dates,
        layers=layers,
        measures=[
            measure
            for label, state in zip(list(columns)[1:], states, strict=True)
            for measure in (
                MapVariable(
                    label=f"{label}, share of residents", of=state, per=residents, percent=True
                ),
                MapVariable(label=f"{label}, people", of=state),
            )
        ],
        note="Shares are not adjusted for age.",
    )
