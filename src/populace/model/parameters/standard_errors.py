"""A table whose values are uncertain, by its column `standard_error`."""

from dataclasses import replace

import numpy as np
import polars as pl

from populace.engine.arrays import Floats
from populace.model import draws
from populace.model.parameters.units import Unit
from populace.results.provenance import Provenance
from populace.tables import Table

COLUMN = "standard_error"


def drawn(
    table: Table, unit: Unit, name: str, draw: draws.Draw | None, provenance: Provenance
) -> Floats:
    """Shares follow a beta distribution, and all else a gamma.

    All rows are at one quantile: a table's errors mostly come from one study, and independent ones
    would cancel.
    """
    column, means = unit.read(table)
    in_its_place = table.cells.with_columns(pl.col(COLUMN).alias(column))
    errors = unit.read(replace(table, cells=in_its_place))[1]
    is_share = unit.highest == 1
    widest = np.sqrt(means * (1 - means)) if is_share else np.where(means > 0, np.inf, 0)
    table.refuse(
        pl.Series((errors > 0) & (errors >= widest)),
        COLUMN,
        "this value cannot have a standard error of {}",
        "Give it in the unit of the value, or 0 for a value that is certain.",
    )
    if draw is None:
        return means
    from scipy import special

    provenance.drawn[name] = float(draws.scores(draw.seed, name, draw.number))
    share, values, varying = special.ndtr(provenance.drawn[name]), means.copy(), errors > 0
    mean, variance = means[varying], errors[varying] ** 2
    if is_share:
        size = mean * (1 - mean) / variance - 1
        values[varying] = special.betaincinv(mean * size, (1 - mean) * size, share)
    else:
        values[varying] = special.gammaincinv(mean**2 / variance, share) * variance / mean
    return values
