"""How many a quantity counts in all, with nobody counted again in a margin."""

import polars as pl

from populace.tables.data import DataFolders
from populace.tables.folders.cells import attributes_of


def totals(data: DataFolders, quantity: str) -> pl.DataFrame:
    """`date` and `value` of the first date that has counts, and of the last.

    A margin agrees with its parts or stands for more than they do, so the larger of the two counts.
    """
    frame = data.tables[quantity].lazy().filter(measure="count")
    date, value = pl.col("date"), pl.col("value")
    frame = frame.filter((date == date.min()) | (date == date.max()))
    axes = ["age_from", "sex", *attributes_of(data.tables[quantity])]
    for at, axis in enumerate(axes):
        is_margin = pl.col(axis).is_null()
        frame = frame.group_by("date", "region", *axes[at + 1 :]).agg(
            pl.max_horizontal(value.filter(is_margin).sum(), value.filter(~is_margin).sum())
        )
    found = []
    for (day,), rows in frame.collect().sort("date").group_by("date", maintain_order=True):
        own = dict(rows.select("region", "value").iter_rows())

        def within(code: str | None, own: dict[str | None, float] = own) -> float:
            return max(own.get(code, 0), sum(map(within, data.regions.children(code))))

        found.append((day, within(None)))
    return pl.DataFrame(found, schema={"date": pl.Date, "value": pl.Float64}, orient="row")
