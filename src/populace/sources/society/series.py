"""What these sources have in common: a figure by year, with gaps, in a file at a fixed commit."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from populace.engine.arrays import Floats, Integers
from populace.sources.source import Remote, checksums_in

GITHUB = "https://raw.githubusercontent.com"


class Series(NamedTuple):
    years: Integers
    values: Floats

    def at(self, years: ArrayLike) -> Floats:
        """Linear across gaps, and level before the first year and after the last."""
        return np.asarray(np.interp(np.asarray(years), self.years, self.values))


def pinned(name: str, url: str) -> Remote:
    return Remote(name, url, checksums_in(Path(__file__).with_name("files.sha256"))[name])


def read_series(path: Path, columns: tuple[str, str, str], code: str) -> Series | None:
    """`columns` hold the country, the year and the value."""
    country, year, value = columns
    rows = pl.read_csv(path, columns=list(columns), schema_overrides={value: pl.Float64})
    rows = rows.filter(pl.col(country) == code).drop_nulls().sort(year)
    return Series(rows[year].to_numpy(), rows[value].to_numpy()) if len(rows) else None
