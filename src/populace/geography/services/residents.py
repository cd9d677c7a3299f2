"""Everyone on one date, as the questions about distance need them."""

import datetime
from dataclasses import dataclass

import numpy as np
import polars as pl

from populace.interface import PRESENT, Array, Floats, Keys, World, randomness

_COLUMNS = ("key", "region", "sex", "lon", "lat")


@dataclass(frozen=True, kw_only=True)
class Residents:
    date: datetime.date
    regions: tuple[str, ...]
    region: Array
    sex: Array
    age: Array
    lon: Floats
    lat: Floats
    key: Keys | None = None

    @classmethod
    def of(cls, world: World) -> "Residents":
        present = world.column("status") == PRESENT
        return cls(
            date=world.date,
            regions=world.regions,
            age=(world.time - world.column("birth")[present]).astype(np.int16),
            **{name: world.column(name)[present] for name in _COLUMNS},
        )

    @classmethod
    def from_table(cls, people: pl.LazyFrame, year: int, regions: tuple[str, ...]) -> "Residents":
        """From `people.parquet` of a 1 January, when dates of birth give the engine's ages."""
        table = people.select(
            "lon",
            "lat",
            region=pl.col("region").cast(pl.Enum(regions)).to_physical().cast(pl.Int32),
            sex=(pl.col("sex") == "female").cast(pl.Int8),
            age=(year - 1 - pl.col("birth_date").dt.year()).cast(pl.Int16),
        ).collect()
        columns = {column.name: column.to_numpy(writable=True) for column in table}
        return cls(date=datetime.date(year, 1, 1), regions=regions, **columns)

    def __len__(self) -> int:
        return len(self.lon)

    def lots(self, rows: Array, seed: int) -> Floats:
        """A number between 0 and 1 for each of these people, whatever the order of the rows."""
        stream = randomness.name_key("lots", seed)
        homes = randomness.derive_keys(
            self.lon[rows].view(np.uint64), stream, self.lat[rows].view(np.int64)
        )
        return randomness.uniform(homes, stream, 2 * self.age[rows] + self.sex[rows])
