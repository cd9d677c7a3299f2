"""The last touches to a society's results."""

from collections.abc import Callable

import numpy as np
import polars as pl

from populace.model.measures.measure import Measure, columns
from populace.model.measures.output import Tables
from populace.society.grouping import NONE
from populace.society.module import Society
from populace.society.plan import KINDS, LEVELS, WORK

MEASURES = [
    *columns("society_fit", "stock", "target built"),
    Measure("society_families", "count", "stock"),
    Measure("society_distances", "count", "stock"),
    Measure("society_distances", "mean_km", "ratio", unit="km"),
    Measure("society_households", "count", "stock", title="Households", outcome="households"),
    Measure("society_pupils", "count", "stock", title="Pupils and students", outcome="pupils"),
    Measure("society_workers", "count", "stock", title="Workers", outcome="workers"),
    Measure("society_workers", "residents", "stock"),
]


def finisher(society: Society) -> Callable[[Tables], Tables]:
    """Says what the day pool is, and leaves a cell empty where there is no pool or target."""

    def finish(tables: Tables) -> Tables:
        fit = {
            "society_fit": tables["society_fit"].fill_nan(None),
            "society_sources": society.sources,
        }
        if "people" not in tables:
            return fit
        day, layers = society.day, society.layers.values()
        people = tables["people"].with_columns(pl.col(layers).cast(pl.Int32).replace(NONE, None))
        pool = people["day_pool"]
        first_schools = np.cumsum([0, *(len(society.sites(level).lon) for level in LEVELS)])
        working = pl.Series(day.kind == WORK).gather(pool)
        people = people.with_columns(
            activity=pl.Series(KINDS).gather(pl.Series(day.kind).gather(pool)),
            school=pl.when(~working).then(
                pl.Series(first_schools[day.kind] + day.site).gather(pool)
            ),
            school_class=pl.when(~working).then(pool),
            workplace=pl.when(working).then(pool),
        )
        return fit | {"people": people.drop("day_pool")}

    return finish
