"""Facilities that open and close, and the distance to the nearest one."""

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from populace.errors import InputError, suggest
from populace.geography import earth
from populace.geography.services.nearest import Nearest
from populace.geography.slices import in_slices
from populace.interface import Flags, Floats, Integers, calendar
from populace.tables import Spellings, read_table
from populace.tables.spellings import USUAL

if TYPE_CHECKING:
    from populace.interface import Group

_COLUMNS = {
    "id": ("code", "facility id"),
    "name": ("facility", "facility name", "bezeichnung"),
    "lon": ("longitude", "long", "lng", "x", "länge", "längengrad"),
    "lat": ("latitude", "y", "breite", "breitengrad"),
    "opens": ("opened", "opening date"),
    "closes": ("closed", "closing date"),
}
_FAR_KM = 200.0
_MOST_SEARCHES = 400
_SWAPPED = "latitude and longitude seem to be swapped"
_SWAP = "Swap the headings of the two columns."


class Facilities:
    """A facility is open from `opens` up to, but without, `closes`."""

    def __init__(self, table: pl.DataFrame) -> None:
        self.table = table
        """`id`, `name`, `lon`, `lat`, `opens`, `closes`, and the `file` and `row` of each."""
        self._points = earth.in_space(table["lon"].to_numpy(), table["lat"].to_numpy())
        self._opens = _times(table["opens"], -math.inf)
        self._closes = _times(table["closes"], math.inf)
        self.changes: list[datetime.date] = sorted({*table["opens"], *table["closes"]} - {None})
        self._eras = np.array([-math.inf, *map(calendar.time_of, self.changes)])
        self._searches: dict[int, tuple[Nearest | None, Integers]] = {}

    @classmethod
    def read(cls, paths: Iterable[Path], *, spellings: Spellings = USUAL) -> "Facilities":
        return cls(pl.concat(_read(path, spellings) for path in paths))

    def __len__(self) -> int:
        return len(self.table)

    def closing(self, dates: Mapping[str, datetime.date]) -> "Facilities":
        """The same facilities, with these closing on a date. Each is an id, or else a name."""
        table = self.table
        for label, date in dates.items():
            column = "id" if label in table["id"] else "name"
            if label not in table[column]:
                known = [*table["id"], *table["name"].drop_nulls()]
                raise InputError(
                    f"there is no facility {label!r} to close",
                    suggest(label, known, otherwise=f"Use an id, such as {known[0]!r}."),
                )
            chosen = pl.col(column) == label
            if table.filter(chosen)["file"].n_unique() > 1:
                raise InputError(
                    f"{label!r} is in several tables", "Give each facility its own id."
                )
            table = table.with_columns(closes=pl.when(chosen).then(date).otherwise("closes"))
        return Facilities(table)

    def open_at(self, time: float) -> Flags:
        return (self._opens <= time) & (time < self._closes)

    def nearest(
        self, lon: ArrayLike, lat: ArrayLike, time: ArrayLike, *, threads: int | None = None
    ) -> tuple[Floats, Integers]:
        """The kilometres to the nearest facility that is open at each time, and its row.

        Times are calendar years. Where none is open, these are infinity and -1.
        """
        lons, lats = earth.as_floats(lon), earth.as_floats(lat)
        eras = np.searchsorted(self._eras, np.atleast_1d(time), side="right") - 1
        searches = {era: self._search(era) for era in np.flatnonzero(np.bincount(eras)).tolist()}
        eras = np.broadcast_to(eras, len(lons))
        km, rows = np.full(len(lons), np.inf), np.full(len(lons), -1)

        def fill(part: slice) -> None:
            for era, (search, members) in searches.items():
                if search:
                    chosen = slice(None) if len(searches) == 1 else eras[part] == era
                    km[part][chosen], found = search.find(lons[part][chosen], lats[part][chosen])
                    rows[part][chosen] = members[found]

        in_slices(fill, len(lons), threads)
        return km, rows

    def distance(self, people: "Group") -> Floats:
        """Each person's kilometres to the nearest open facility, for a hazard or a handler."""
        return self.nearest(people["lon"], people["lat"], people.time, threads=1)[0]

    def check_near(self, lon: Floats, lat: Floats) -> list[str]:
        """Refuse a table that is far from these homes. Returns notes on single far facilities."""
        if not len(lon):
            return []
        stride = max(len(lon) // 50_000, 1)
        homes = KDTree(earth.in_space(lon[::stride], lat[::stride]))
        swapped = earth.in_space(self.table["lat"].to_numpy(), self.table["lon"].to_numpy())
        table = self.table.with_columns(
            km=earth.along_surface(homes.query(self._points)[0]),
            swapped_km=earth.along_surface(homes.query(swapped)[0]),
        )
        notes = []
        for (file,), part in table.group_by("file", maintain_order=True):
            far = part.filter(pl.col("km") > _FAR_KM)
            mirrored = part.filter(pl.col("km") > 25, pl.col("swapped_km") < pl.col("km") / 10)
            # A list of a whole continent can hold a few that look mirrored by chance.
            if len(mirrored) > len(far) / 2 and (len(far) or len(mirrored) > len(part) / 2):
                first = mirrored.row(0, named=True)
                raise InputError(
                    f"{_SWAPPED} for {len(mirrored):,} of {len(part):,} facilities: lon "
                    f"{first['lon']:g}, lat {first['lat']:g} is {first['km']:,.0f} km from homes",
                    _SWAP if len(mirrored) > len(part) / 2 else "Swap the two values.",
                    file=file,
                    place=f"row {first['row']}",
                )
            if len(far) == len(part):
                raise InputError(
                    f"every facility is more than {_FAR_KM:g} km from every home",
                    "Check that this is the right country's table, in degrees.",
                    file=file,
                )
            if len(far):
                notes.append(
                    f"{Path(file).name}: {len(far):,} of the facilities are over {_FAR_KM:g} km "
                    f"from every home, the first in row {far['row'][0]}."
                )
        return notes

    def _search(self, era: int) -> tuple[Nearest | None, Integers]:
        """Among the facilities that are open in an era, with their rows."""
        if era not in self._searches:
            if len(self._searches) > _MOST_SEARCHES:
                self._searches.clear()
            rows = np.flatnonzero(self.open_at(self._eras[era]))
            lon, lat = (self.table[name].to_numpy()[rows] for name in ("lon", "lat"))
            self._searches[era] = Nearest(lon, lat) if len(rows) else None, rows
        return self._searches[era]


def _times(dates: Sequence[datetime.date | None] | pl.Series, otherwise: float) -> Floats:
    return np.array([otherwise if date is None else calendar.time_of(date) for date in dates])


def _read(path: Path, spellings: Spellings) -> pl.DataFrame:
    table = read_table(path, columns=_COLUMNS, required=("lon", "lat"), spellings=spellings)
    degrees = {}
    for column in ("lon", "lat"):
        try:
            # The range also settles whether 16,372 has decimals or thousands.
            degrees[column] = table.numbers(column, minimum=-180, maximum=180)
        except InputError as error:
            if "out of range" in error.cause:
                error = InputError(
                    f"{error.cause}, so it is not in degrees",
                    "Convert the coordinate system (CRS) to longitude and latitude, EPSG:4326.",
                    file=error.file,
                    place=error.place,
                )
            raise error from None
    table.refuse(degrees["lat"].abs() > 90, "lat", f"lat {{}} is past the pole: {_SWAPPED}", _SWAP)
    nothing = pl.Series([None] * len(table), dtype=pl.String)
    name = table.text("name", optional=True) if "name" in table else nothing
    given = table.codes("id", optional=True) if "id" in table else nothing
    opens, closes = (
        table.dates(column, optional=True) if column in table else nothing.cast(pl.Date)
        for column in ("opens", "closes")
    )
    if "opens" in table and "closes" in table:
        early = (closes < opens).fill_null(False)
        table.refuse(early, "closes", "closes {} is before opens", "Correct one of the dates.")
    return pl.DataFrame(
        {"id": given, "name": name, **degrees, "opens": opens, "closes": closes}
    ).with_columns(
        id=pl.coalesce("id", "name", pl.int_range(1, len(table) + 1).cast(pl.String)),
        file=pl.lit(str(path)),
        row=table.rows.cast(pl.Int64),
    )
