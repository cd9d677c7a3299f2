"""A table of net migration, as the immigration and emigration that it stands for."""

import polars as pl

from populace.errors import InputError
from populace.tables.regions import Regions

_SIGNS = {"immigration": 1, "emigration": -1}
_AXES = ("region", "sex", "age")


def as_flows(tables: dict[str, pl.DataFrame], regions: Regions) -> dict[str, pl.DataFrame]:
    """Rows that gain become immigration, and rows that lose emigration."""
    tables = dict(tables)
    net = pl.concat(
        _finest(rows, regions)
        for rows in tables.pop("net_migration").partition_by("year", maintain_order=True)
    )
    for name, sign in _SIGNS.items():
        rows = net.with_columns(value=(sign * pl.col("value")).clip(lower_bound=0) + 0.0)
        if name in tables:
            if both := sorted({*tables[name]["year"]} & {*net["year"]}):
                raise InputError(
                    f"{both[0]} has both net migration and {name}",
                    "Keep immigration and emigration for the years that have both, and otherwise "
                    "only net migration.",
                    file=net["file"][0],
                )
            rows = pl.concat([tables[name], rows], how="diagonal").sort("date", maintain_order=True)
        tables[name] = rows
    return tables


def _finest(rows: pl.DataFrame, regions: Regions) -> pl.DataFrame:
    """Without totals, in which gains and losses have cancelled."""
    named = rows["region"].drop_nulls().unique()
    above = [higher for code in named for higher in regions.ancestors(code)]
    further = rows.columns[rows.columns.index("row") + 1 :]
    is_split = [pl.col(name).is_not_null() for name in ("region", "sex", "age_from", *further)]
    is_finest = pl.all_horizontal(one | ~one.any() for one in is_split)
    finest = rows.filter(is_finest, ~pl.col("region").is_in(above).fill_null(False))
    places = named.filter(~named.is_in(above))
    if finest.is_empty() or not places.is_in(finest["region"].implode()).all():
        raise InputError(
            f"the rows of {rows['year'][0]} are split in different ways, and cannot be crossed",
            f"Give net migration by one set of columns among {', '.join(_AXES)}.",
            file=rows["file"][0],
        )
    return finest
