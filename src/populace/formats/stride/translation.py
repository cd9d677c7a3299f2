"""What an import of Stride's files makes: tables, and the keys of `[society]`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from populace.engine.table import SEXES

FOLDER = "society-tables"


def _usual_keys() -> dict[str, Any]:
    """Stride's ages and sizes. Its households never change, and its ages are those at the start."""
    near = {"radius_km": 10}
    # Classes here hold one cohort, so this limit gives about Stride's mean of 20.
    school = {"mean_size": 500, "class_size": 22, **near}
    return {
        "households": {"leaving_home": 0, "pairing": 0, "parting": 0},
        "daycare": {"ages": "0-2", "participation": 0, **near},
        "preschool": {"ages": "3-5", "participation": 0, **near},
        "primary": {"ages": "6-11", **school},
        "secondary": {"ages": "12-17", **school},
        "college": {"ages": "18-25", "class_size": 150, **near},
        "work": {"ages": "18-64"},
        "community": {"mean_size": 2000, **near},
        "leisure": {"mean_size": 2000, **near},
    }


@dataclass
class Translation:
    keys: dict[str, Any] = field(default_factory=_usual_keys)
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    """By path in the folder."""
    population: pl.DataFrame | None = None
    notes: list[str] = field(default_factory=list)

    def table(self, name: str, table: pl.DataFrame) -> str:
        self.tables[path := f"{FOLDER}/{name}.csv"] = table
        return path


def regions_table(cities: pl.DataFrame) -> pl.DataFrame:
    provinces = cities.select(
        region="parent", name="Province " + pl.col("province"), parent=pl.lit(None, pl.String)
    )
    return pl.concat(
        [provinces.unique(maintain_order=True), cities.select("region", "name", "parent")]
    )


def census_table(codes: pl.Series, counts: Any) -> pl.DataFrame:
    """From an array by region, sex and age."""
    region, sex, age = np.indices(counts.shape).reshape(3, -1)
    return pl.DataFrame(
        {"region": codes[region], "sex": pl.Series(SEXES)[sex], "age": age, "count": counts.ravel()}
    )
