"""Fertility and life expectancy as a statistics office would find them from a run's counts."""

import numpy as np
import polars as pl

from populace.demography.life_table import life_expectancy
from populace.engine.arrays import Floats
from populace.report.spans import Spans

FEWEST_EVENTS = 100
"""Agents' births or deaths in an average year. With fewer, an indicator is mostly chance.

Judging each year by its own count would keep the years in which chance raised it.
"""

_AGES = 101
_FEWEST_IN_OPEN_GROUP = 20


def exposure(population: pl.DataFrame, spans: Spans) -> pl.DataFrame:
    """Person-years by `x`, sex and age, from the mean of each period's two counts."""
    halves = pl.concat(
        spans.periods.join(population, left_on=edge, right_on="date").select(
            "x", "sex", "age", lived=pl.col("count") * pl.col("years") / 2
        )
        for edge in ("start", "end")
    )
    lived = halves.group_by("x", "sex", "age").agg(pl.sum("lived"))
    return lived.join(spans.whole, on="x")


def fertility(lived: pl.DataFrame, births: pl.DataFrame, weight: float) -> pl.DataFrame:
    """The total fertility rate as `y`, and its standard error. `births` is by `x` and age."""
    rate = pl.col("count") / pl.col("lived")
    return (
        births.join(lived.filter(sex="female"), on=["x", "age"])
        .group_by("x")
        .agg(
            y=rate.sum(),
            error=(rate * weight / pl.col("lived")).sum().sqrt(),
            agents=pl.sum("count") / weight,
        )
        .filter(pl.mean("agents") >= FEWEST_EVENTS)
        .sort("x")
        .drop("agents")
    )


def expectancy(lived: pl.DataFrame, deaths: pl.DataFrame, weight: float) -> pl.DataFrame:
    """At birth, by `x` and sex, with its standard error. `deaths` is by `x`, sex and age."""
    spans, sexes = lived["x"].unique().sort(), sorted(lived["sex"].unique())
    schema = {"x": spans.dtype, "sex": pl.String(), "y": pl.Float64(), "error": pl.Float64()}
    if lived.is_empty():
        return pl.DataFrame(schema=schema)

    def by_age(table: pl.DataFrame, column: str) -> Floats:
        """In agents, by `x`, sex and age."""
        sex = pl.col("sex").cast(pl.Enum(sexes), strict=False).to_physical()
        row = pl.lit(spans).search_sorted(pl.col("x")).cast(pl.Int64) * len(sexes) + sex
        cell = row * _AGES + pl.col("age").clip(0, _AGES - 1)
        known = table.filter(pl.col("x").is_in(spans.implode()))
        cells, counts = known.select(cell.alias("cell"), column).drop_nulls().sort("cell", column)
        sums = np.bincount(cells.to_numpy(), counts.to_numpy(), len(spans) * len(sexes) * _AGES)
        return sums.reshape(len(spans), len(sexes), _AGES) / weight

    died, years = by_age(deaths, "count"), by_age(lived, "lived")
    enough = died.sum(axis=2).mean(axis=0) >= FEWEST_EVENTS
    rows = [
        (spans[span], sexes[sex], *found)
        for span, sex in np.argwhere(enough & (died.sum(axis=2) >= _FEWEST_IN_OPEN_GROUP)).tolist()
        if (found := _life_table(died[span, sex], years[span, sex]))
    ]
    return pl.DataFrame(rows, schema=schema, orient="row")


def _life_table(died: Floats, lived: Floats) -> tuple[float, float] | None:
    """None if an age has nobody, as when a run follows a single cohort."""
    top = np.flatnonzero(np.cumsum(died[::-1])[::-1] >= _FEWEST_IN_OPEN_GROUP)[-1]
    died, lived = (np.append(values[:top], values[top:].sum()) for values in (died, lived))
    if not lived.all():
        return None
    # Each row moves one age's rate by its own standard error.
    shifted = life_expectancy((died + np.diag(np.sqrt(died))) / lived)
    value = float(life_expectancy(died / lived))
    return value, float(np.sqrt(((shifted - value) ** 2).sum()))
