"""How far adults went in education, by birth cohort."""

import numpy as np
import polars as pl

from populace.interface import Floats, Integers
from populace.model.ages import AGES
from populace.sources.society.attainment import LEVELS

FIRST_AGE = 25
"""Younger people may not have finished."""

_LAST_AGE, _GROUP = 64, 10


def by_age(rows: pl.DataFrame, years: Integers) -> Floats:
    """Shares by year, age and level, from the nearest estimate in which the cohort is 25 to 64.

    Cohorts before the first and after the last that have one are like those.
    """
    adults = rows.filter(pl.col("age") >= FIRST_AGE).sort("year", "age")
    published = adults["year"].unique().sort().to_numpy()
    shares = adults.select(list(LEVELS)).to_numpy().reshape(len(published), -1, len(LEVELS))
    born = years[:, None] - np.arange(AGES)
    wanted = np.clip(years[:, None], born + FIRST_AGE, born + _LAST_AGE)
    nearest = np.abs(wanted[..., None] - published).argmin(axis=-1)
    group = np.clip((published[nearest] - born - FIRST_AGE) // _GROUP, 0, shares.shape[1] - 1)
    found = shares[nearest, group]
    return np.asarray(found / found.sum(axis=-1, keepdims=True))
