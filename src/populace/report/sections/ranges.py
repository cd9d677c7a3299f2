"""The fans around a single run's projected years."""

import datetime
from collections.abc import Sequence

import numpy as np
import polars as pl

from populace.engine.arrays import Floats
from populace.engine.calendar import time_of
from populace.report.source import Source

INTERVAL = "80% and 95% ranges"
CAVEAT = (
    "Ranges are from {draws:,} futures of fertility, mortality and migration. They take the "
    "population at the start, and any policy's effect, as known."
)
_COLUMNS = {"low": "q025", "inner_low": "q10", "inner_high": "q90", "high": "q975"}


def bounds(
    source: Source, group: str, dates: Sequence[datetime.date], values: Floats
) -> dict[str, Floats]:
    """A chart's columns around the run's own values, if the run has ranges."""
    ranges = source.manifest.get("ranges")
    if not ranges:
        return {}
    knots = [max(ranges["years"][0], time_of(source.start)), *ranges["years"][1:]]
    times, ratios = [time_of(date) for date in dates], ranges["ratios"][group]
    return {name: values * np.interp(times, knots, ratios[it]) for name, it in _COLUMNS.items()}


def fanned(source: Source, group: str, curve: pl.DataFrame) -> pl.DataFrame:
    return curve.with_columns(**bounds(source, group, curve["x"].to_list(), curve["y"].to_numpy()))


def at_end(source: Source, group: str, value: float, error: float) -> list[float] | None:
    """From the lowest bound to the highest, unless chance, of standard `error`, is the larger."""
    ends = [it[0] for it in bounds(source, group, [source.end], np.array([value])).values()]
    is_larger = ends and ends[-1] - ends[0] > 2 * 1.96 * error * source.by_chance
    return ends if is_larger else None
