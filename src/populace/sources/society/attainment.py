"""Barro and Lee's estimates of educational attainment, by sex and ten-year age group."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from populace.sources.countries import Country
from populace.sources.society.series import GITHUB, pinned
from populace.sources.source import Source

_URL = f"{GITHUB}/barrolee/BarroLeeDataSet/ee575b42f659bad7445dfc26d19816ede8000e47/BLData/{{}}"
_FILES = {"male": "BL_v3_M.csv", "female": "BL_v3_F.csv"}
_OLD_CODES = {"ROU": "ROM", "SRB": "SER"}

LEVELS = {"none": "lu", "primary": "lp", "secondary": "ls", "tertiary": "lh"}
"""The highest that someone has attended, whether or not they completed it, and its column."""


def read(paths: Mapping[str, Path], sex: str, country: Country) -> pl.DataFrame:
    """`year`, the group's first `age`, and the percentage at each of `LEVELS`. It may be empty."""
    rows = pl.read_csv(paths[_FILES[sex]], infer_schema=False)
    rows = rows.filter(WBcode=_OLD_CODES.get(country.code, country.code))
    return rows.select(
        year=pl.col("year").cast(pl.Int64),
        age=pl.col("agefrom").cast(pl.Int64),
        **{level: pl.col(name).cast(pl.Float64, strict=False) for level, name in LEVELS.items()},
    ).drop_nulls()


ATTAINMENT = Source(
    name="barro-lee-3",
    topic="society",
    title="Barro and Lee's attainment",
    credit="Attainment: Barro and Lee (2013), Educational Attainment Data, version 3. MIT licence.",
    files=lambda _: [pinned(name, _URL.format(name)) for name in _FILES.values()],
)
