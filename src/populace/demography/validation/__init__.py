"""A run beside a data folder: the relative error of every group that both have."""

import datetime
from collections.abc import Iterator

import numpy as np
import polars as pl

from populace.demography.folders.territory import Place, Tree
from populace.demography.moves import sum_by
from populace.demography.validation.observed import Observed, observe, totals_of_moves
from populace.demography.validation.simulated import EVENTS, Run, Simulated
from populace.interface import SEXES, Floats
from populace.results.grouping import age_labels
from populace.tables.data import DataFolders
from populace.tables.regions import Regions

__all__ = ["GROUPINGS", "QUANTITIES", "Run", "compare"]

QUANTITIES = ("population", *EVENTS)
GROUPINGS = ("total", "sex", "age", "sex_age", "region")

_Row = tuple[object, ...]
_SCHEMA = pl.Schema(
    {
        "quantity": pl.String(),
        "by": pl.String(),
        "date": pl.Date(),
        "group": pl.String(),
        "simulated": pl.Float64(),
        "observed": pl.Float64(),
        "variance": pl.Float64(),
    }
)


def compare(
    run: Run, dates: list[datetime.date], regions: list[str], hierarchy: Regions, data: DataFolders
) -> pl.DataFrame:
    """`error` is (simulated - observed) / observed, and `noise` its standard deviation by chance.

    The date of events is the 1 January of their year. Only counts are compared.
    """
    national = len(hierarchy.codes) == 1 and hierarchy.codes[0] not in data.regions.parents
    places: list[Place] = [None] if national else [*regions]
    known = {code: parent for code, parent in hierarchy.parents.items() if parent is not None}
    tree = Tree(Regions(parents={**hierarchy.parents, **data.regions.parents, **known}))
    tables = dict(data.tables)
    if "moves" in tables:
        tables = totals_of_moves(tables["moves"], tree) | tables
    if len(places) == 1:
        tables = {name: table for name, table in tables.items() if not name.startswith("moves")}
    counted = {
        name: table.filter(measure="count").partition_by("date", as_dict=True)
        for name, table in tables.items()
    }
    found: list[_Row] = []
    for simulated in run.tables(dates):
        rows = counted.get(simulated.quantity, {}).get((simulated.date,))
        if rows is not None:
            found += _groups(simulated, observe(rows, tree, places), tree, places)
    simulated_count, observed = pl.col("simulated"), pl.col("observed")
    table = pl.DataFrame(found, schema=_SCHEMA, orient="row")
    # A relative error needs an observation; only a total of 0 is worth a comparison.
    cells = table.filter((observed > 1e-6) | (pl.col("by") == "total"))
    return cells.select(
        pl.exclude("variance"),
        error=((simulated_count - observed) / observed).fill_nan(0.0),
        noise=pl.when(observed > 0).then(pl.col("variance").sqrt() / observed).otherwise(0.0),
    ).sort(
        pl.col("quantity").cast(pl.Enum(QUANTITIES)),
        pl.col("by").cast(pl.Enum(GROUPINGS)),
        maintain_order=True,
    )


def _groups(
    simulated: Simulated, observed: Observed, tree: Tree, regions: list[Place]
) -> Iterator[_Row]:
    holder = tree.positions(regions, observed.places)
    inside, count = holder >= 0, len(observed.places)
    own = simulated.variance_of_whole if inside.all() else simulated.variance
    counts, variance, of_whole = (
        sum_by(values[inside], holder[inside], count)
        for values in (simulated.counts, simulated.variance, own)
    )

    def rows(by: str, labels: list[str], values: Floats) -> Iterator[_Row]:
        found, seen, spread = values.reshape(3, -1)
        # The fitting leaves observed sums a rounding error away from the table's.
        columns = labels, found.tolist(), seen.round(4).tolist(), spread.tolist()
        for cell in zip(*columns, strict=True):
            yield simulated.quantity, by, simulated.date, *cell

    whole = np.stack([counts, observed.counts, of_whole]).sum(axis=1)
    yield from rows("total", ["total"], whole.sum(axis=(1, 2)))
    if observed.by_sex:
        yield from rows("sex", [*SEXES], whole.sum(axis=2))
    if len(observed.ages) > 1:
        by_age = np.add.reduceat(whole.sum(axis=1), observed.ages, axis=-1)
        yield from rows("age", age_labels(observed.ages), by_age)
    if len(observed.ages_by_sex) > 1:
        labels = [f"{sex} {ages}" for sex in SEXES for ages in age_labels(observed.ages_by_sex)]
        yield from rows("sex_age", labels, np.add.reduceat(whole, observed.ages_by_sex, axis=-1))
    if count > 1:
        by_place = np.stack([counts, observed.counts, variance]).sum(axis=(2, 3))
        yield from rows("region", [str(place) for place in observed.places], by_place)
