"""The stretches of time over which flows are drawn. A part year is never shown as a whole one."""

import datetime
import itertools
from collections.abc import Sequence

import polars as pl

from populace.engine import calendar

_NEARLY_A_YEAR = 0.98


class Spans:
    """Whole calendar years if they make up most of a run, or else its own periods, as rates."""

    def __init__(self, dates: Sequence[datetime.date]) -> None:
        periods = pl.DataFrame(
            [
                (start, end, calendar.time_of(end) - calendar.time_of(start))
                for start, end in itertools.pairwise(dates)
            ],
            schema=["start", "end", "years"],
            orient="row",
        )
        new_years = {date.year for date in dates if (date.month, date.day) == (1, 1)}
        whole = [year for year in new_years if year + 1 in new_years]
        duration = periods["years"].sum()
        self.calendar_years = 2 * len(whole) >= duration and len(whole) >= min(2, len(periods) - 1)
        self.calendar_years &= bool(whole)
        start = pl.col("start")
        if self.calendar_years:
            kept = periods.filter(start.dt.year().is_in(whole))
            self.periods = kept.with_columns(x=start.dt.year().cast(pl.Int64))
            cut = len(kept) < len(periods)
            self.note = "Part years at the start or end of the run are left out." * cut
        else:
            self.periods = periods.with_columns(x=start)
            self.note = "Each point is the mean over the period that begins on its date."
        self.x = "year" if self.calendar_years else "date"
        yearly = self.calendar_years or duration / len(periods) >= _NEARLY_A_YEAR
        self.per = "per year" if yearly else "per day"
        days = (pl.col("end") - start).dt.total_days()
        self._lengths = self.periods.group_by("x", maintain_order=True).agg(
            length=pl.sum("years").round(6) if yearly else days.sum(),
            whole=pl.sum("years") >= _NEARLY_A_YEAR,
        )

    @property
    def whole(self) -> pl.DataFrame:
        """The `x` of spans long enough for yearly indicators."""
        return self._lengths.filter("whole").select("x")

    def sums(self, table: pl.DataFrame, by: Sequence[str], *columns: str) -> pl.DataFrame:
        """A table with `start`, summed by `x` and `by`. A sum with an unknown part is unknown."""
        joined = table.join(self.periods.select("start", "x"), on="start", maintain_order="left")
        totals = (pl.when(~pl.col(name).has_nulls()).then(pl.sum(name)) for name in columns)
        return joined.group_by("x", *by, maintain_order=True).agg(totals)

    def rates(self, table: pl.DataFrame, by: Sequence[str], *columns: str) -> pl.DataFrame:
        """The same per year or per day, with zeros where a group has no row."""
        sums = self.sums(table, by, *columns)
        grid = self._lengths
        if by:
            grid = sums.select(by).unique(maintain_order=True).join(grid, how="cross")
        filled = grid.join(sums, on=["x", *by], how="left", maintain_order="left")
        return filled.select("x", *by, pl.col(columns).fill_null(0) / pl.col("length"))
