"""The population section's table of indicators, and their curves by region."""

from collections.abc import Iterator

import polars as pl

from populace.demography.indicators.definitions import INDICATORS
from populace.report import words
from populace.report.parts import Chart, Listing
from populace.report.source import Source, thinned

_MOST_COLUMNS, _MOST_LINES = 6, 10
_BY_REGION = ("median_age", "old_age_dependency", "total_fertility", "life_expectancy")


def parts(source: Source) -> Iterator[Chart | Listing]:
    table = source.tables.get("indicators")
    if table is None or not {"date", "region", "indicator", "value"} <= {*table.columns}:
        return
    source.drawn |= {"indicators", "life_tables"}
    whole = table["region"][0]
    yield _listing(table.filter(region=whole))
    regions = source.hierarchy.children(whole if whole in source.hierarchy.parents else None)
    rows = table.filter(pl.col("region").is_in(regions)).drop_nulls("value")
    if 1 < len(regions) <= _MOST_LINES and rows["date"].n_unique() > 2:
        yield Chart(
            name="indicators-by-region",
            title="Indicators by region",
            unit="In the unit of each",
            data=pl.concat(
                rows.filter(indicator=name).select(
                    x="date",
                    y="value",
                    series=pl.col("region").replace(source.names),
                    view=pl.lit(title(name)),
                )
                for name in _BY_REGION
            ),
            series="region",
            view="indicator",
            from_zero=False,
            projected_from=source.projected_from,
        )


def _listing(table: pl.DataFrame) -> Listing:
    complete = table.filter(indicator="birth_rate")["date"]
    dates = thinned(
        (complete if len(complete) else table["date"].unique().sort()).to_list(), _MOST_COLUMNS
    )
    values = {
        (name, date): value for name, date, value in table["indicator", "date", "value"].rows()
    }
    rows = []
    for name, indicator in INDICATORS.items():
        cells = [values.get((name, date)) for date in dates]
        if any(cell is not None for cell in cells):
            texts = ("" if cell is None else f"{cell:,.{indicator.decimals}f}" for cell in cells)
            rows.append((title(name), *texts))
    note = "Ages and sizes are those at the start of the year. Every year is in indicators.parquet."
    return Listing("Indicators", ("Indicator", *map(words.when, dates)), rows, note=note)


def title(name: str) -> str:
    title, unit, _ = INDICATORS[name]
    return f"{title}, {unit}" if unit else title
