"""Ways to cut up a territory after the run: polygons, or a square grid."""

import math
import re

import numpy as np
import polars as pl
import shapely
from pyproj import CRS

from populace.errors import InputError
from populace.geography import earth, projections
from populace.geography.polygons import polygons_of, split_at_date_line
from populace.geography.reading.boundaries import SWAP, Boundaries
from populace.geography.slices import in_slices
from populace.geography.zones.locator import OUTSIDE, Locator
from populace.interface import Array, Floats, Integers

_SIZE = re.compile(r"(-?\d+(?:[.,]\d+)?)\s*(km|m|)", re.IGNORECASE)
_EUROPE = "EPSG:3035"  # The system of the European statistical grid.
_SHIFT = 1 << 30  # Makes a cell's column and row positive, so that one number holds both.


class Polygons:
    def __init__(self, boundaries: Boundaries) -> None:
        self._boundaries = boundaries
        self._locator = Locator(boundaries.shapes)
        self._overlapping = False

    @property
    def notes(self) -> list[str]:
        overlap = (
            f"{self._boundaries.path.name}: some homes lie in several polygons, and count only "
            "in the smallest."
        )
        return [*self._boundaries.notes, *([overlap] if self._overlapping else [])]

    @property
    def every_zone(self) -> Integers:
        """Those that appear on a map even with nobody in them."""
        return np.arange(len(self._boundaries.codes))

    def fit(self, lon: Floats, lat: Floats) -> None:
        """Refuse polygons that lie elsewhere than these homes."""
        stride = max(len(lon) // 200_000, 1)
        stated, swapped = (
            np.count_nonzero(self._locator.locate(x[::stride], y[::stride])[0] != OUTSIDE)
            for x, y in ((lon, lat), (lat, lon))
        )
        path = self._boundaries.path
        if swapped > 10 * stated:
            raise InputError("latitude and longitude seem to be swapped", SWAP, file=path)
        west, south, east, north = shapely.total_bounds(self._boundaries.shapes)
        if len(lon) and (
            west > lon.max() or east < lon.min() or south > lat.max() or north < lat.min()
        ):
            raise InputError(
                f"the polygons miss every home: they lie near lon {west:.1f}, lat {south:.1f}, "
                f"and the homes near lon {lon[0]:.1f}, lat {lat[0]:.1f}",
                "Check the file and its coordinate system (CRS).",
                file=path,
            )

    def locate(self, lon: Floats, lat: Floats, threads: int | None = None) -> Integers:
        zones, shared = self._locator.locate(lon, lat, threads)
        self._overlapping |= shared > 0
        return zones

    def labels(self, zones: Integers) -> pl.Series:
        """Null for those outside."""
        return pl.Series([*self._boundaries.codes, None], dtype=pl.String).gather(zones)

    def shapes(self, zones: Integers) -> Array:
        shapes: Array = self._boundaries.shapes[zones]
        return shapes


class Grid:
    """Square cells whose corners are multiples of their side, in a projected system."""

    notes: list[str]
    every_zone = np.zeros(0, np.int64)

    def __init__(self, metres: int, crs: str | None = None) -> None:
        self.metres = metres
        self.notes = []
        self._crs = projections.parse_crs(crs) if crs else None
        if self._crs and not self._crs.is_projected:
            raise InputError(
                f"a square grid cannot be in {crs}, which is in degrees",
                f'Name a projected system such as "{_EUROPE}", or leave crs out.',
            )

    @classmethod
    def parse(cls, text: str, crs: str | None = None) -> "Grid | None":
        """From a size such as "1km" or "250 m". Other text gives None."""
        found = _SIZE.fullmatch(text.strip())
        if not found:
            return None
        metres = float(found[1].replace(",", ".")) * (1000 if found[2].lower() == "km" else 1)
        if not found[2] or not 10 <= metres <= 1e6 or abs(metres - round(metres)) > 1e-6:
            raise InputError(
                f"{text!r} is not a size of grid cell",
                "Write whole metres from 10m to 1000km, with the unit: 250m or 1km.",
            )
        return cls(round(metres), crs)

    @property
    def crs(self) -> CRS:
        assert self._crs is not None, "fit chooses it"
        return self._crs

    @property
    def side(self) -> float:
        """In the system's own units."""
        return self.metres / projections.metres_per_unit(self.crs)

    def fit(self, lon: Floats, lat: Floats) -> None:
        """Choose an equal-area system, coarsely enough that runs of one country agree on it."""
        if self._crs is not None:
            return
        stride = max(len(lon) // 200_000, 1)
        x, y, z = earth.in_space(lon[::stride], lat[::stride]).sum(axis=0)
        east, north = math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))
        name = _EUROPE
        if not (-25 < east < 35 and 34.5 < north < 72):
            centre = f"+lat_0={10 * round(north / 10)} +lon_0={10 * round(east / 10)}"
            name = f"+proj=laea {centre} +datum=WGS84"
        self._crs = projections.parse_crs(name)
        self.notes = [f"The grid is in the equal-area system {name}."]

    def locate(self, lon: Floats, lat: Floats, threads: int | None = None) -> Integers:
        zones = np.full(len(lon), OUTSIDE)

        def fill(part: slice) -> None:
            x, y = projections.project(lon[part], lat[part], projections.LON_LAT, self.crs)
            held = np.maximum(np.abs(x), np.abs(y)) < self.side * (_SHIFT - 1)
            column, row = (np.floor(axis[held] / self.side).astype(np.int64) for axis in (x, y))
            zones[part][held] = (row + _SHIFT) * 2 * _SHIFT + column + _SHIFT

        in_slices(fill, len(lon), threads)
        return zones

    def cells(self, zones: Integers) -> tuple[Integers, Integers]:
        """Columns and rows, counted east and north from the system's origin."""
        rows, columns = np.divmod(zones, 2 * _SHIFT)
        return columns - _SHIFT, rows - _SHIFT

    def labels(self, zones: Integers) -> pl.Series:
        """The south-west corner in metres, as in the European grid: N2800000E4600000."""
        east, north = (pl.Series(axis * self.metres).cast(pl.String) for axis in self.cells(zones))
        return ("N" + north + "E" + east).scatter(np.flatnonzero(zones == OUTSIDE), None)

    def shapes(self, zones: Integers) -> Array:
        columns, rows = self.cells(zones)
        # The edges of large cells bend in degrees.
        along = np.linspace(0, 1, min(math.ceil(self.metres / 2000), 20), endpoint=False)
        ones = np.ones(len(along))
        x = columns[:, None] + np.concatenate([along, ones, 1 - along, 0 * ones])
        y = rows[:, None] + np.concatenate([0 * ones, along, ones, 1 - along])
        lon, lat = projections.project(x * self.side, y * self.side, self.crs, projections.LON_LAT)
        return split_at_date_line(polygons_of(shapely.polygons(np.stack([lon, lat], axis=-1))))


Partition = Polygons | Grid
