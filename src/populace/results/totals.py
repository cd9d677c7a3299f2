"""The headline figures of a run."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from populace.engine import calendar


def population_by_date(manifest: Mapping[str, Any], population: pl.DataFrame) -> pl.DataFrame:
    """date, count, mean_age and share_65_and_over, also on dates when nobody is left."""
    scenario = manifest["scenario"]
    period = calendar.parse_date(scenario["start"]), calendar.parse_date(scenario["end"])
    dates = pl.DataFrame({"date": calendar.counting_dates(scenario["output"]["every"], *period)})
    count = pl.col("count")
    totals = population.group_by("date").agg(
        count.sum(),
        mean_age=((pl.col("age") + 0.5) * count).sum() / count.sum(),
        share_65_and_over=count.filter(pl.col("age") >= 65).sum() / count.sum(),
    )
    return dates.join(totals, on="date", how="left").with_columns(count.fill_null(0)).sort("date")
